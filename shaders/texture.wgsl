// Texture lookups: crisp texels with smooth edges when near, mipmaps when far.

// The longer of a vector's two extents across the screen: sideways or vertical.
fn on_screen(v: vec3f) -> f32 {
    return max(abs(dot(v.xy, perp(view.forward))), abs(v.z));
}

// Copies of the texture for each unit of a span's coordinates.
fn repeats(span: Span, material: Material) -> vec2f {
    return select(material.scale, vec2f(1.0), span.kind >= PROP);
}

// Picks a level by how many of the finest texels a pixel covers at depth `t`.
fn pick_sampler(ray: vec2f, span: Span, material: Material, t: f32) -> Sampler {
    let density = repeats(span, material) * material.size / view.focal;
    let along = abs(vec2f(dot(span.du.xy, ray), dot(span.dv.xy, ray)));
    let grazing = along * on_screen(span.normal) / max(abs(span.plane), EPSILON);
    let flat = vec2f(on_screen(span.du), on_screen(span.dv)) + grazing * t;
    let covered = density * t
        * select(flat, BALL_TEXTURE_DENSITY / max(span.plane, EPSILON), span.kind == BALL);
    // A floor seen at a slant is blurred a little less than the pixel's long axis would require.
    let size = MIP_BIAS * max(min(covered.x, covered.y), ANISOTROPY_SHARE * max(covered.x, covered.y));
    // A float's exponent is its logarithm, which is the number of the level.
    let level = min(max(bitcast<u32>(size) >> 23u, 127u) - 127u + material.first_level, material.last_level);
    return Sampler(levels_at(level), 1.0 / clamp(covered, vec2f(COARSE_EPSILON), vec2f(1.0)));
}

// Samples a texture. A prop's texture does not repeat sideways, and no overlay's repeats vertically.
fn sample_texture(source: Sampler, kind: u32, uv: vec2f) -> Texel {
    let size = source.level.size;
    let once = clamp(uv * size + 0.5, vec2f(1.0), size);
    return filter_texels(source, select(fract(uv) * size + 0.5, once, vec2(kind == PROP, kind >= PANEL)));
}

// Samples the noise texture. Its three channels run from 0 to 1.
fn noise(uv: vec2f) -> vec3f {
    return sample_texture(Sampler(view.noise, vec2f(1.0)), SKY, uv).color.rgb;
}

// Where a ray meets a span's texture, in copies of the texture.
fn texture_coordinates(span: Span, material: Material, surface: Hit) -> vec2f {
    if KIND == PANEL && span.kind == BALL {
        let outward = (surface.ray * surface.t - span.normal) / span.plane;
        return vec2f(0.5 - bearing_of(outward.xy) / TAU, arccos(outward.z) / PI);
    }
    return (vec2f(span.u0, span.v0) + surface.t * vec2f(dot(span.du, surface.ray), dot(span.dv, surface.ray)))
        * repeats(span, material);
}
