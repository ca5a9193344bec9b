// Which lights and how much haze a column and each of its spans have.

// The end of pass 1: lists the lights that the column passes, and returns their count.
fn pick_lights() -> u32 {
    var count = 0u;
    for (var i = 0u; i < view.light_count && count < COLUMN_LIGHTS; i++) {
        let light = lights_at(i);
        let cut = chord(walk.ray, light.position.xy, light.range);
        let hidden = cut.x - cut.y > walk.deepest && !(walk.open && light.position.z > 0.0);
        if cut.y > 0.0 && cut.x + cut.y >= 0.0 && !hidden {
            set_column_lights(column_index(walk.x, count, COLUMN_LIGHTS), light);
            count++;
        }
    }
    return count;
}

fn column_light(x: u32, bit: u32) -> Light {
    return column_lights_at(column_index(x, bit, COLUMN_LIGHTS));
}

// A bit for each of the column's lights that reaches some rows of a span, or whose halo lies before them.
fn reaching_lights(sight: Sight, span: Span, first: i32, last: i32) -> u32 {
    let upper = hit(sight, span, max(first - 1, span.top));
    let lower = hit(sight, span, last);
    let near = select(min(upper.t, lower.t), span.near, span.kind == BALL);
    let far = select(max(upper.t, lower.t), span.far, span.kind == BALL);
    var reaching = 0u;
    var bit = 0u;
    loop {
        let light = column_light(sight.x, bit);
        let cut = chord(sight.ray, light.position.xy, light.range);
        let halo = chord(sight.ray, light.position.xy, HALO_REACH * light.range).y;
        // How far the light lies above the first row's ray, or below the last's.
        let above = (light.position.z - upper.ray.z * cut.x) / length(upper.ray);
        let apart = max(above, (lower.ray.z * cut.x - light.position.z) / length(lower.ray));
        let facing = KIND == PANEL || dot(span.normal, light.position) > span.plane;
        let lights = facing && cut.x - cut.y < far && cut.x + cut.y > near && apart < cut.y;
        let glows = light.halo > 0.0 && halo > 0.0 && cut.x - halo < far && apart < halo;
        reaching |= select(0u, 1u << bit, (lights || glows) && bit < sight.lights);
        bit++;
        if bit >= sight.lights {
            break;
        }
    }
    return reaching;
}

fn pick_haze(x: u32) -> vec4f {
    let bearing = min((f32(x) + 0.5) / f32(view.width), 0.9999) * f32(HAZE_BEARINGS - 1u);
    return mix(globals.haze[u32(bearing)], globals.haze[u32(bearing) + 1u], fract(bearing));
}
