// Picks the lights and the haze that apply to a part of the picture.

// Lists the lights whose range the column's ray passes through, and returns their count. It runs at the end
// of traversal, and each lane tests one light at a time.
fn pick_lights() -> u32 {
    var count = 0u;
    for (var first = 0u; first < view.light_count; first += COLUMN_LANES) {
        let index = first + lane.number;
        let light = lights_at(index);
        let cut = chord(traversal.ray, light.position.xy, light.range);
        let hidden = cut.x - cut.y > traversal.deepest && !(traversal.open && light.position.z > 0.0);
        let picked = lane.inside && index < view.light_count && cut.y > 0.0 && cut.x + cut.y >= 0.0 && !hidden;
        let places = count + count_lanes(picked);
        if picked && places.x < COLUMN_LIGHTS {
            set_column_lights(column_index(traversal.x, places.x, COLUMN_LIGHTS), light);
        }
        count = places.y;
    }
    return min(count, COLUMN_LIGHTS);
}

// The light that a bit of the result of `reaching_lights` stands for.
fn column_light(x: u32, bit: u32) -> Light {
    return column_lights_at(column_index(x, bit, COLUMN_LIGHTS));
}

// Returns a bit for each of the column's lights that reaches some rows of a span, or whose halo lies in front
// of them.
fn reaching_lights(column_ray: ColumnRay, span: Span, first: i32, last: i32) -> u32 {
    let upper = hit(column_ray, span, max(first - 1, span.top));
    let lower = hit(column_ray, span, last);
    let near = select(min(upper.t, lower.t), span.near, span.kind == BALL);
    let far = select(max(upper.t, lower.t), span.far, span.kind == BALL);
    var reaching = 0u;
    var bit = 0u;
    loop {
        let light = column_light(column_ray.x, bit);
        let cut = chord(column_ray.ray, light.position.xy, light.range);
        let halo = chord(column_ray.ray, light.position.xy, HALO_REACH * light.range).y;
        // `apart` is how far the light lies above the first row's ray, or below the last row's.
        let above = (light.position.z - upper.ray.z * cut.x) / length(upper.ray);
        let apart = max(above, (lower.ray.z * cut.x - light.position.z) / length(lower.ray));
        let facing = KIND == PANEL || dot(span.normal, light.position) > span.plane;
        let lights = facing && cut.x - cut.y < far && cut.x + cut.y > near && apart < cut.y;
        let glows = light.halo > 0.0 && halo > 0.0 && cut.x - halo < far && apart < halo;
        reaching |= select(0u, 1u << bit, (lights || glows) && bit < column_ray.lights);
        bit++;
        if bit >= column_ray.lights {
            break;
        }
    }
    return reaching;
}

// The rain's extinction coefficients for column `x`, interpolated between the tabulated bearings.
fn pick_haze(x: u32) -> vec4f {
    // Columns past the picture's edge get this far too, and must stay inside the table.
    let bearing = min((f32(x) + 0.5) / f32(view.width), 0.9999) * f32(HAZE_BEARINGS - 1u);
    return mix(globals.haze[u32(bearing)], globals.haze[u32(bearing) + 1u], fract(bearing));
}
