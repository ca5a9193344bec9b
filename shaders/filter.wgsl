// Bilinear filtering: blends the four texels round a point.

// The mipmap level that one block reads, and how much the edges between its texels are sharpened.
struct Sampler {
    level: MipLevel,
    sharpness: vec2f,
}

struct Texel {
    // The filtered colour word, with each channel from 0 to 1.
    color: vec4f,
    // The detail word of the nearest texel, which is not filtered.
    detail: u32,
}

// Blends the four texels round a point. Texels' centres are at whole numbers, and the border's is at 0.
fn filter_texels(source: Sampler, at: vec2f) -> Texel {
    let integers = round_to_uint(
        vec4f(floor(at), saturate((fract(at) - 0.5) * source.sharpness + 0.5) * 256.0)
    );
    let stride = source.level.stride;
    let share = integers.zw;
    let first = source.level.offset + integers.x * stride + integers.y;
    let left = vec4u(texels_at(first), texels_at(first + 1u));
    let right = vec4u(texels_at(first + stride), texels_at(first + stride + 1u));
    let left_blend = blend(split_channels(left.x), split_channels(left.z), share.y);
    let right_blend = blend(split_channels(right.x), split_channels(right.z), share.y);
    let both = blend(left_blend, right_blend, share.x);
    let nearer = select(left.yw, right.yw, share.x > 128u);
    let color = vec4f(vec4i(vec4u(both & vec2u(0xffu), both >> vec2u(16u)))) * (1.0 / 255.0);
    return Texel(color, select(nearer.x, nearer.y, share.y > 128u));
}

// Widens a texel's bytes to 16 bits, with red and blue in one word and green and alpha in the other.
fn split_channels(texel: u32) -> vec2u {
    return vec2u(texel, texel >> 8u) & vec2u(0xff00ffu);
}

// Interpolates between two split texels. `share` runs from 0 to 256.
fn blend(a: vec2u, b: vec2u, share: u32) -> vec2u {
    return ((a * (256u - share) + b * share + 0x800080u) >> vec2u(8u)) & vec2u(0xff00ffu);
}
