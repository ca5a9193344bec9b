// The picture while it is being rendered, in the planes of the `pixels` table.
//
// Planes 0 and 1 hold linear colour and how strongly it reflects, as half floats, from which `compose` makes
// the tone-mapped picture in the `display` table. Where nothing is wet or glossy, shading writes the
// tone-mapped colour to plane 0 at once, and `pixels` is bound in place of `display`.

// The plane that holds depth.
const DEPTHS = 2u;
// The plane that holds the rows that each pixel of floor reflects.
const BLUR_ROWS = 3u;
// Colours are clamped to this, so that they stay finite as half floats.
const MAX_HALF_FLOAT = 60000.0;

// Stores a shaded pixel, and its depth if anything will read that.
fn write_pixel(pixel: u32, color: vec4f, depth: f32) {
    set_color(pixel, color);
    if has(HAS_DEPTH) {
        set_pixels(in_plane(DEPTHS, pixel), bitcast<u32>(depth));
    }
}

fn set_color(pixel: u32, color: vec4f) {
    if has(HAS_SHINE) {
        let bounded = clamp(color, vec4f(0.0), vec4f(MAX_HALF_FLOAT));
        set_pixels(pixel, pack2x16float(bounded.rg));
        set_pixels(in_plane(1u, pixel), pack2x16float(bounded.ba));
    } else {
        set_pixels(pixel, tone_map(color.rgb));
    }
}

fn color_at(pixel: u32) -> vec4f {
    return vec4f(unpack2x16float(pixels_at(pixel)), unpack2x16float(pixels_at(in_plane(1u, pixel))));
}

fn depth_at(pixel: u32) -> f32 {
    return bitcast<f32>(pixels_at(in_plane(DEPTHS, pixel)));
}
