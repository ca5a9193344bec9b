// Pass 5: linear light to display bytes. Rows are padded to a multiple of 8 pixels, and to an even count.

// Linear light to sRGB from 0 to 1, with highlights rolled off. Past the frame's edge, the edge repeats.
fn display(x: u32, y: u32) -> vec3f {
    let color = from_fixed(pixels[min(y, view.height - 1u) * view.width + min(x, view.width - 1u)].rgb);
    let spill = max(max(max(color.r, color.g), color.b) - 1.0, 0.0) * SPILL;
    let root = sqrt(min(color + spill + SRGB_SHIFT, vec3f(2.0)));
    let encoded = (((root * SRGB_FIT[4] + SRGB_FIT[3]) * root + SRGB_FIT[2]) * root + SRGB_FIT[1]) * root + SRGB_FIT[0];
    let excess = max(encoded - SHOULDER, vec3f(0.0));
    return encoded - excess * excess * (0.25 / (1.0 - SHOULDER));
}

fn bytes(values: vec4f) -> u32 {
    let whole = vec4u(vec4i(values + 0.5));
    return whole.x | (whole.y << 8u) | (whole.z << 16u) | (whole.w << 24u);
}

// Four pixels a thread.
@compute @workgroup_size(32)
fn pack_rgb(@builtin(global_invocation_id) id: vec3u) {
    let groups = (view.width + 7u) / 8u * 2u;
    if id.x >= groups {
        return;
    }
    let a = display(4u * id.x, id.y) * 255.0;
    let b = display(4u * id.x + 1u, id.y) * 255.0;
    let c = display(4u * id.x + 2u, id.y) * 255.0;
    let d = display(4u * id.x + 3u, id.y) * 255.0;
    let at = 3u * (id.y * groups + id.x);
    packed[at] = bytes(vec4f(a, b.r));
    packed[at + 1u] = bytes(vec4f(b.gb, c.rg));
    packed[at + 2u] = bytes(vec4f(c.b, d));
}

// Eight by two pixels a thread.
@compute @workgroup_size(32)
fn pack_yuv(@builtin(global_invocation_id) id: vec3u) {
    let groups = (view.width + 7u) / 8u;
    if id.x >= groups {
        return;
    }
    var chroma = vec2u(0u);
    for (var half = 0u; half < 2u; half++) {
        let x = 8u * id.x + 4u * half;
        // The sums over the left and the right square, of blue and of red less luma.
        var differences = vec4f(0.0);
        for (var y = 2u * id.y; y < 2u * id.y + 2u; y++) {
            let colors = mat4x3f(display(x, y), display(x + 1u, y), display(x + 2u, y), display(x + 3u, y));
            let luma = LUMA * colors;
            packed[(y * groups + id.x) * 2u + half] = bytes(luma * 219.0 + 16.0);
            differences += vec4f((colors[0] + colors[1]).br - luma.x - luma.y, (colors[2] + colors[3]).br - luma.z - luma.w);
        }
        let both = bytes(differences.xzyw * (28.0 / (1.0 - LUMA.bbrr)) + 128.0);
        chroma |= vec2u(both & 0xffffu, both >> 16u) << vec2u(16u * half);
    }
    let plane = groups * ((view.height + 1u) / 2u);
    packed[4u * plane + id.y * groups + id.x] = chroma.x;
    packed[5u * plane + id.y * groups + id.x] = chroma.y;
}

@compute @workgroup_size(32)
fn pack_depth(@builtin(global_invocation_id) id: vec3u) {
    if id.x < view.width {
        let index = id.y * view.width + id.x;
        depths[index] = select(pixels[index].w, 0x7f800000u, bitcast<f32>(pixels[index].w) >= FAR);
    }
}
