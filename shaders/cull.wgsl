// The end of pass 1: which lights and how much haze a column and each of its spans have.

// The depths between which the column's ray is within a light's range, and whether it passes its halo.
fn light_stretch(light: Light) -> vec3f {
    let cut = chord(light.position.xy, light.range);
    let halo = light.halo > 0.0 && chord(light.position.xy, HALO_REACH * light.range).y > 0.0;
    return vec3f(cut.x - cut.y, cut.x + cut.y, f32(halo));
}

fn pick_lights() {
    var count = 0u;
    for (var i = 0u; i < view.light_count && count < COLUMN_LIGHTS; i++) {
        let stretch = light_stretch(lights[i]);
        let hidden = stretch.x > walk.deepest && !(walk.open && lights[i].position.z > 0.0);
        if stretch.x < stretch.y && stretch.y >= 0.0 && !hidden {
            columns[walk.x].lights[count] = i;
            count++;
        }
    }
    for (var i = 0u; i < walk.opaque + walk.overlays && count > 0u; i++) {
        let overlay = i >= walk.opaque;
        let span = &spans[span_index(walk.x, select(i, MAX_OPAQUE + i - walk.opaque, overlay))];
        let plane = vec4f((*span).normal, (*span).plane);
        let depth = vec2f((*span).near, (*span).far);
        var reaching = vec2u(0u);
        for (var bit = 0u; bit < count; bit++) {
            let light = lights[columns[walk.x].lights[bit]];
            let stretch = light_stretch(light);
            let facing = overlay || dot(plane.xyz, light.position) > plane.w;
            let reaches = vec2(facing && stretch.y > depth.x, stretch.z > 0.0) & vec2(stretch.x < depth.y);
            reaching |= select(vec2u(0u), vec2u(1u << bit), reaches);
        }
        (*span).lights = reaching.x;
        (*span).halos = reaching.y;
    }
}

fn pick_haze(x: u32) -> vec4f {
    let bearing = (f32(x) + 0.5) / f32(view.width) * f32(HAZE_BEARINGS - 1u);
    return mix(view.haze[u32(bearing)], view.haze[u32(bearing) + 1u], fract(bearing));
}
