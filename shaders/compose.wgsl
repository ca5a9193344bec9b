// Adds reflections and rain to the shaded picture, and tone-maps it.
//
// This pass has no twin. The CPU adds reflections and rain in place, and tone-maps as it packs.

fn compose_pixel(x: u32, y: i32, rain: vec3f) {
    let pixel = color_at(pixel_index(x, y));
    set_display(pixel_index(x, y), tone_map(pixel.rgb + rain + blur(x, y, pixel.a)));
}

fn compose_four(x: u32, y: i32, rain: mat3x4f) {
    let each = transpose(rain);
    compose_pixel(x, y, each[0]);
    compose_pixel(x + 1u, y, each[1]);
    compose_pixel(x + 2u, y, each[2]);
    compose_pixel(x + 3u, y, each[3]);
}

// Each thread composes one row of a tile, which is eight pixels.
@compute @workgroup_size(GROUP)
fn compose(@builtin(global_invocation_id) id: vec3u) {
    load_uniforms();
    let samples = 2u * globals.max_nodes;
    let y = i32(id.x);
    if id.x >= view.height {
        return;
    }
    var rain: array<mat3x4f, 2>;
    if has(HAS_RAIN) {
        rain = draw_streaks(8u * id.y, y, samples);
    }
    compose_four(8u * id.y, y, rain[0]);
    compose_four(8u * id.y + 4u, y, rain[1]);
}
