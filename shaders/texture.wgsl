// Texture lookups: crisp texels with smooth edges when near, mipmaps when far.

// How one block reads its texture.
struct Sampler {
    level: Level,
    sharpness: vec2f,
}

struct Texel {
    // From 0 to 1.
    color: vec4f,
    // The nearest texel's place in the level.
    nearest: u32,
}

fn on_screen(v: vec3f) -> f32 {
    return max(abs(dot(v.xy, perp(view.forward))), abs(v.z));
}

// Picks a level by how many of the finest texels a pixel covers at depth `t`.
fn pick_sampler(ray: vec2f, span: Span, repeats: vec2f, t: f32) -> Sampler {
    let material = &materials[span.material];
    let texels = repeats * vec2f(vec2u((*material).levels[0].width, (*material).levels[0].height)) / view.focal;
    let along = abs(vec2f(dot(span.du.xy, ray), dot(span.dv.xy, ray)));
    let grazing = along * on_screen(span.normal) / max(abs(span.plane), 1e-9);
    let flat = vec2f(on_screen(span.du), on_screen(span.dv)) + grazing * t;
    let covered = texels * t * select(flat, vec2f(0.25, 0.5) / max(span.plane, 1e-9), span.kind == BALL);
    // A floor seen at a slant is blurred a little less than its long axis asks for.
    let size = 1.5 * max(min(covered.x, covered.y), 0.62 * max(covered.x, covered.y));
    let level = min(max(bitcast<u32>(size) >> 23u, 127u) - 127u, (*material).last_level);
    return Sampler((*material).levels[level], 1.0 / clamp(covered, vec2f(1e-3), vec2f(1.0)));
}

// Props show one copy of their texture, and panels one copy from top to bottom.
fn sample(source: Sampler, kind: u32, uv: vec2f) -> Texel {
    let size = vec2f(vec2i(vec2u(source.level.width, source.level.height)));
    let once = clamp(uv * size - 0.5, vec2f(0.0), size - 1.0);
    let tiled = min(fract(uv - 0.5 / size) * size, size - 1e-3);
    return filter_texels(source, select(tiled, once, vec2(kind == PROP, kind >= PANEL)));
}

// Blends the four texels round a place, where a texel's centre is a whole number.
fn filter_texels(source: Sampler, at: vec2f) -> Texel {
    let corner = vec2u(vec2i(at));
    let stride = source.level.height + 1u;
    let share = vec2u(vec2i(saturate((fract(at) - 0.5) * source.sharpness + 0.5) * 256.0));
    let index = corner.x * stride + corner.y;
    let first = source.level.offset + index;
    let left = blend(split(texels[first]), split(texels[first + 1u]), share.y);
    let right = blend(split(texels[first + stride]), split(texels[first + stride + 1u]), share.y);
    let both = blend(left, right, share.x);
    let color = vec4f(vec4i(vec4u(both & vec2u(0xffu), both >> vec2u(16u)))) / 255.0;
    return Texel(color, index + select(0u, stride, share.x > 128u) + u32(share.y > 128u));
}

// Red and blue, and green and alpha, each byte in 16 bits.
fn split(texel: u32) -> vec2u {
    return vec2u(texel, texel >> 8u) & vec2u(0xff00ffu);
}

fn blend(a: vec2u, b: vec2u, share: u32) -> vec2u {
    return ((a * (256u - share) + b * share) >> vec2u(8u)) & vec2u(0xff00ffu);
}

fn noise(uv: vec2f) -> vec3f {
    return sample(Sampler(view.noise, vec2f(1.0)), SKY, uv).color.rgb;
}
