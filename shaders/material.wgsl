// Applies a material: computes a pixel's colour from its texel and the interpolated light, with relief, glow,
// wetness and puddles.

struct Pixel {
    // Linear colour, with the strength of the reflection in alpha.
    color: vec4f,
    // The rows of the mirrored column that it reflects, as `blur_rows` packs them.
    rows: u32,
}

// `stride` is the length of floor, in units, that the pixel's row covers.
fn surface_color(
    column_ray: ColumnRay,
    span: Span,
    material: Material,
    stride: f32,
    lit: LightSample,
    surface: Hit,
    texel: Texel,
    y: i32,
) -> Pixel {
    let tinted = texel.color.rgb * select(vec3f(1.0), unpack4x8unorm(span.tint).rgb, KIND == PANEL);
    let albedo = tinted * tinted;
    let cutout = material.cutout != 0u;
    let tilt = (vec2f(bits(texel.detail, TILT_U_BIT, 8u), bits(texel.detail, TILT_V_BIT, 8u)) - TILT_ZERO)
        * (1.0 / TILT_RANGE);
    let last_byte = bits(texel.detail, RELIEF_BIT, 8u) * (1.0 / 255.0);
    let bump = max(1.0 + dot(tilt, lit.gradient), MIN_BUMP);
    let base = lit.in_scatter
        + albedo * (select(texel.color.a, last_byte, cutout) * lit.transmittance * material.glow);
    if !has(HAS_SHINE) {
        return Pixel(vec4f(base + albedo * lit.diffuse * bump, 0.0), 0u);
    }
    let gloss = bits(texel.detail, GLOSS_BIT, 8u) * (material.gloss * (1.0 / 255.0));
    let relief = select(last_byte, CUTOUT_RELIEF, cutout);
    // Highlights catch the raised, lit side of the relief.
    var shine = max(gloss, lit.wet * (WET_SHINE + WET_SHINE_RELIEF * relief))
        * min(bump * bump, MAX_BUMP_SHINE);
    var diffuse = bump * (1.0 - SOAKED_DARKENING * lit.wet);
    var weight = 0.0;
    var rows = 0u;
    if KIND == FLOOR {
        let water = saturate(lit.puddle * PUDDLE_EDGE_SHARPNESS + PUDDLE_EDGE_BIAS - PUDDLE_RELIEF * relief);
        let wave = ripples(surface.ray.xy * surface.t) * ripple_contrast(stride) * water;
        shine = mix(shine, max(WATER_SHINE + RIPPLE_SHINE * wave, 0.0), water);
        diffuse = mix(
            diffuse,
            (1.0 + RIPPLE_DIFFUSE * wave) * (1.0 - SOAKED_DARKENING - PUDDLE_DARKENING),
            water,
        );
        let film = max(gloss, lit.wet * (FILM_BASE + FILM_RELIEF * relief)) * FILM_REFLECTION;
        weight = lit.fresnel * mix(film, 1.0 + RIPPLE_REFLECTION * wave, water);
        diffuse *= max(1.0 - weight, 0.0);
        rows = blur_rows(
            column_ray.floor_top,
            y,
            dot(tilt, view.forward) * (1.0 - water) + RIPPLE_TILT * wave,
            1.0 - water,
        );
    }
    return Pixel(vec4f(base + albedo * lit.diffuse * diffuse + lit.specular * shine, weight), rows);
}
