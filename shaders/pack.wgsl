// Pass 5: linear light to display bytes. Rows are padded to a multiple of 8 pixels, and to an even count.

// Linear light to sRGB from 0 to 1, with highlights rolled off.
fn display(color: vec3f) -> vec3f {
    let spill = max(max(max(color.r, color.g), color.b) - 1.0, 0.0) * SPILL;
    let root = sqrt(clamp(color + spill + SRGB_SHIFT, vec3f(SRGB_SHIFT), vec3f(2.0)));
    let encoded = (((root * SRGB_FIT[4] + SRGB_FIT[3]) * root + SRGB_FIT[2]) * root + SRGB_FIT[1]) * root + SRGB_FIT[0];
    let excess = max(encoded - SHOULDER, vec3f(0.0));
    return encoded - excess * excess * (0.25 / (1.0 - SHOULDER));
}

// Ten bits hold a channel as four times its byte, so that rounding twice loses nothing.
const DISPLAY_ONE = 1020.0;

fn compose_pixel(x: u32, y: i32, rain: vec3f) -> u32 {
    let pixel = color_at(pixel_index(x, y));
    var color = pixel.rgb + rain;
    if SHINY {
        color += smear(x, y, pixel.a);
    }
    let words = vec3u(vec3i(display(color) * DISPLAY_ONE));
    return words.r | (words.g << 10u) | (words.b << 20u);
}

fn compose_four(x: u32, y: i32, rain: mat3x4f) -> vec4u {
    let each = transpose(rain);
    let a = compose_pixel(x, y, each[0]);
    let c = compose_pixel(x + 2u, y, each[2]);
    // Chroma is the mean of a pair of columns; the last column stands in for its missing partner.
    let b = select(a, compose_pixel(x + 1u, y, each[1]), x + 1u < view.width);
    return vec4u(a, b, c, select(c, compose_pixel(x + 3u, y, each[3]), x + 3u < view.width));
}

// Adds reflections and rain to a tile's row a thread, and keeps it in display terms.
@compute @workgroup_size(8, 4)
fn compose(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) local: vec3u) {
    begin();
    let samples = 2u * globals.max_nodes;
    let tile = 4u * group.x + local.y;
    let y = i32(8u * group.y + local.x);
    if 8u * tile >= view.width || y >= i32(view.height) {
        return;
    }
    var rain: array<mat3x4f, 2>;
    if RAIN {
        rain = rain_on_row(8u * tile, y, samples);
    }
    set_display_pixels(display_index(2u * tile, u32(y)), compose_four(8u * tile, y, rain[0]));
    set_display_pixels(display_index(2u * tile + 1u, u32(y)), compose_four(8u * tile + 4u, y, rain[1]));
}

// Where a group of four pixels is kept.
fn display_index(group: u32, y: u32) -> u32 {
    return min(y, view.height - 1u) * ((view.width + 7u) / 8u * 2u) + group;
}

// The red, green and blue of four pixels, from 0 to 1.
fn four_pixels(group: u32, y: u32) -> mat3x4f {
    let words = display_pixels_at(display_index(group, y));
    let mask = vec4u(1023u);
    let red = vec4f(vec4i(words & mask));
    let green = vec4f(vec4i((words >> vec4u(10u)) & mask));
    return mat3x4f(red + 0.5, green + 0.5, vec4f(vec4i(words >> vec4u(20u))) + 0.5) * (1.0 / DISPLAY_ONE);
}

fn bytes(values: vec4f) -> u32 {
    let whole = vec4u(vec4i(values + 0.5));
    return whole.x | (whole.y << 8u) | (whole.z << 16u) | (whole.w << 24u);
}

// Four pixels a thread.
@compute @workgroup_size(32)
fn pack_rgb(@builtin(global_invocation_id) id: vec3u) {
    begin();
    if id.x < (view.width + 7u) / 8u * 2u {
        let colors = transpose(four_pixels(id.x, id.y) * 255.0);
        let at = 3u * display_index(id.x, id.y);
        packed[at] = bytes(vec4f(colors[0], colors[1].r));
        packed[at + 1u] = bytes(vec4f(colors[1].gb, colors[2].rg));
        packed[at + 2u] = bytes(vec4f(colors[2].b, colors[3]));
    }
}

// Writes the luma of four by two pixels, and returns their two bytes of U under their two of V.
fn pack_luma(group: u32, pair: u32, groups: u32) -> u32 {
    let upper = four_pixels(group, 2u * pair);
    let lower = four_pixels(group, 2u * pair + 1u);
    packed[2u * pair * groups + group] = bytes(upper * LUMA * 219.0 + 16.0);
    packed[(2u * pair + 1u) * groups + group] = bytes(lower * LUMA * 219.0 + 16.0);
    let both = upper + lower;
    let blue = both[2] - both * LUMA;
    let red = both[0] - both * LUMA;
    return bytes(vec4f(blue.xz + blue.yw, red.xz + red.yw) * (28.0 / (1.0 - LUMA.bbrr)) + 128.0);
}

// Eight by two pixels a thread.
@compute @workgroup_size(32)
fn pack_yuv(@builtin(global_invocation_id) id: vec3u) {
    begin();
    let eights = (view.width + 7u) / 8u;
    if id.x < eights {
        let left = pack_luma(2u * id.x, id.y, 2u * eights);
        let right = pack_luma(2u * id.x + 1u, id.y, 2u * eights);
        let plane = eights * ((view.height + 1u) / 2u);
        packed[4u * plane + id.y * eights + id.x] = (left & 0xffffu) | (right << 16u);
        packed[5u * plane + id.y * eights + id.x] = (left >> 16u) | (right & 0xffff0000u);
    }
}

@compute @workgroup_size(32)
fn pack_depth(@builtin(global_invocation_id) id: vec3u) {
    begin();
    if id.x < view.width {
        let depth = depth_at(pixel_index(id.x, i32(id.y)));
        packed_depth[id.y * view.width + id.x] = select(bitcast<u32>(depth), 0x7f800000u, depth >= FAR);
    }
}
