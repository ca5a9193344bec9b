// How much of a light reaches a point.

// The inverse square, brought smoothly to nothing at the light's range.
fn falloff(light: Light, distance_squared: f32) -> f32 {
    let share = distance_squared * light.inverse_range * light.inverse_range;
    let window = max(1.0 - share * share, 0.0);
    return window * window / (distance_squared + LIGHT_CORE);
}

// Where a unit direction from the light lies between its outer cone, at 0, and its inner cone, at 1.
fn cone(light: Light, outward: vec3f) -> f32 {
    return dot(outward, light.axis) + light.cone_bias;
}

// The share of a lamp's light that reaches a point at `offset` from it, filtered over four texels of its
// shadow map.
fn lamp_shadow(light: Light, offset: vec3f) -> f32 {
    let horizontal = length(offset.xy) + COARSE_EPSILON;
    // The diamond angle stands in for the bearing. It runs from -1 to 3 round the square |x| + |y| = 1, and
    // needs no trigonometry.
    let diamond = offset.y / (abs(offset.x) + abs(offset.y) + EPSILON);
    let angle = select(diamond, 2.0 - diamond, offset.x < 0.0);
    let bearing = (angle * 0.25 + 1.25) * f32(SHADOW_BEARINGS) - 0.5;
    let elevation = clamp(
        (1.0 - offset.z / (abs(offset.z) + horizontal)) * 0.5 * f32(SHADOW_ROWS) - 0.5,
        0.0,
        f32(SHADOW_ROWS) - SHADOW_ROW_MARGIN,
    );
    let at = (u32(i32(bearing)) & (SHADOW_BEARINGS - 1u)) * SHADOW_ROWS + light.shadow + u32(i32(elevation));
    let pairs = vec2u(maps_at(at), maps_at(at + 1u));
    let lit = step(
        vec4f(max(horizontal, abs(offset.z)) * SHADOW_DISTANCE_STEPS * light.inverse_range),
        vec4f(vec4i(vec4u(pairs & vec2u(0xffffu), pairs >> vec2u(16u)))),
    );
    let rows = mix(lit.xy, lit.zw, fract(bearing));
    return mix(rows.x, rows.y, fract(elevation));
}

// The texel coordinates of the ground maps under a point, clamped to the map. `center` is 0.5 for a filtered
// lookup, and 0 for the texel that holds the point.
fn ground_texel(at: vec2f, center: f32) -> vec2f {
    let start = (view.eye.xy - view.ground_origin) * view.ground_scale - center;
    return clamp(at * view.ground_scale + start, vec2f(0.0), view.ground.size - 1.0);
}

// The index, within a ground map, of the texel at these coordinates.
fn ground_index(texel: vec2f) -> u32 {
    return u32(i32(texel.y)) * view.ground_width + u32(i32(texel.x));
}

// The share of a sun's light that reaches a point, filtered over four texels of its map of shadow heights.
fn sun_shadow(sun: Sun, at: vec3f) -> f32 {
    let texel = ground_texel(at.xy, 0.5);
    let first = sun.shadow + ground_index(texel);
    let below = first + view.ground_width;
    let heights = bitcast<vec4f>(
        vec4u(maps_at(first), maps_at(first + 1u), maps_at(below), maps_at(below + 1u))
    );
    let lit = saturate((at.z + view.eye.z - heights) * SUN_SHADOW_SHARPNESS + SUN_SHADOW_BIAS);
    let rows = mix(lit.xz, lit.yw, fract(texel.x));
    return mix(rows.x, rows.y, fract(texel.y));
}
