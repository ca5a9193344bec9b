// The pack pass: encodes the tone-mapped picture as bytes. Its width is padded to a multiple of 8 pixels, and
// its height to an even number.

// The value of white in a tone-mapped channel. Its ten bits hold four times the final byte, so that rounding
// twice loses next to nothing.
const DISPLAY_ONE = 1020.0;

// Converts linear light to sRGB, with highlights rolled off, and packs it as three channels of ten bits.
fn tone_map(color: vec3f) -> u32 {
    let spill = max(max(max(color.r, color.g), color.b) - 1.0, 0.0) * SPILL;
    let x = clamp(color + spill + SRGB_SHIFT, vec3f(SRGB_SHIFT), vec3f(MAX_LINEAR));
    let encoded = (x * SRGB_FIT[3] + SRGB_FIT[2]) * inverseSqrt(x) + (x * SRGB_FIT[1] + SRGB_FIT[0]);
    let excess = max(encoded - SHOULDER, vec3f(0.0));
    let words = round_to_uint(
        vec4f(encoded - excess * excess * (0.25 / (1.0 - SHOULDER)), 0.0) * DISPLAY_ONE + 0.1
    );
    return words.r | (words.g << 10u) | (words.b << 20u);
}

// The red, green and blue of four pixels, from 0 to 1. Past the picture's edge its last pixels repeat,
// for chroma is the mean of a square of four.
fn four_pixels(group: u32, y: u32) -> mat3x4f {
    let first = pixel_index(8u * (group / 2u), i32(min(y, view.height - 1u)));
    let at = first + (min(4u * group + vec4u(0u, 1u, 2u, 3u), vec4u(view.width - 1u)) & vec4u(7u));
    let words = vec4u(display_at(at.x), display_at(at.y), display_at(at.z), display_at(at.w));
    let mask = vec4u(1023u);
    let red = vec4f(vec4i(words & mask));
    let green = vec4f(vec4i((words >> vec4u(10u)) & mask));
    return mat3x4f(red, green, vec4f(vec4i(words >> vec4u(20u)))) * (1.0 / DISPLAY_ONE);
}

// Rounds four values from 0 to 255, and packs them into a word.
fn pack_bytes(values: vec4f) -> u32 {
    let each = round_to_uint(values);
    return each.x | (each.y << 8u) | (each.z << 16u) | (each.w << 24u);
}

// Each thread packs four pixels.
@compute @workgroup_size(8, GROUP / 8u)
fn pack_rgb(@builtin(global_invocation_id) id: vec3u) {
    load_uniforms();
    let groups = (view.width + 7u) / 8u * 2u;
    if id.y < groups && id.x < view.height {
        let colors = transpose(four_pixels(id.y, id.x) * 255.0);
        let at = 3u * (id.x * groups + id.y);
        packed[at] = pack_bytes(vec4f(colors[0], colors[1].r));
        packed[at + 1u] = pack_bytes(vec4f(colors[1].gb, colors[2].rg));
        packed[at + 2u] = pack_bytes(vec4f(colors[2].b, colors[3]));
    }
}

// Writes the luma of four by two pixels. Returns their two bytes of U in the low half of a word, and their
// two of V in the high half.
fn pack_luma_and_chroma(group: u32, pair: u32, groups: u32) -> u32 {
    let upper = four_pixels(group, 2u * pair);
    let lower = four_pixels(group, 2u * pair + 1u);
    packed[2u * pair * groups + group] = pack_bytes(upper * LUMA * LUMA_RANGE + LUMA_BLACK);
    packed[(2u * pair + 1u) * groups + group] = pack_bytes(lower * LUMA * LUMA_RANGE + LUMA_BLACK);
    let both = upper + lower;
    let blue = both[2] - both * LUMA;
    let red = both[0] - both * LUMA;
    return pack_bytes(
        vec4f(blue.xz + blue.yw, red.xz + red.yw) * (CHROMA_GAIN / (1.0 - LUMA.bbrr)) + CHROMA_ZERO
    );
}

// Each thread packs eight by two pixels.
@compute @workgroup_size(8, GROUP / 8u)
fn pack_yuv(@builtin(global_invocation_id) id: vec3u) {
    load_uniforms();
    let eights = (view.width + 7u) / 8u;
    let pairs = (view.height + 1u) / 2u;
    if id.y < eights && id.x < pairs {
        let left = pack_luma_and_chroma(2u * id.y, id.x, 2u * eights);
        let right = pack_luma_and_chroma(2u * id.y + 1u, id.x, 2u * eights);
        packed[(4u * pairs + id.x) * eights + id.y] = (left & 0xffffu) | (right << 16u);
        packed[(5u * pairs + id.x) * eights + id.y] = (left >> 16u) | (right & 0xffff0000u);
    }
}

// Each thread copies one pixel's depth, turning FAR into the bits of +inf.
@compute @workgroup_size(GROUP)
fn pack_depth(@builtin(global_invocation_id) id: vec3u) {
    load_uniforms();
    if id.x < view.width {
        let depth = depth_at(pixel_index(id.x, i32(id.y)));
        packed_depth[id.y * view.width + id.x] = select(bitcast<u32>(depth), 0x7f800000u, depth >= FAR);
    }
}
