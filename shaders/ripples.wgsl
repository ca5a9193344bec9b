// Rings spreading on puddles.

fn hash(word: u32) -> u32 {
    var x = (word ^ (word >> 16u)) * 0x9e3779b1u;
    x = (x ^ (x >> 15u)) * 0x85ebca77u;
    return x ^ (x >> 13u);
}

// Whether rings can be made out where a pixel covers `footprint` units; from 0 to 1.
fn ripple_contrast(footprint: f32) -> f32 {
    return saturate(1.4 - footprint * view.metres_per_unit / (RIPPLE_SPACING * RIPPLE_WIDTH * 2.5));
}

// The water's slope along the view axis, from -1 to 1, at a place relative to the eye.
// Each lattice has one site a cell; two of them, out of step, let rings cross.
fn ripples(at: vec2f) -> f32 {
    return ripple_layer(at, 0, 1.0) + ripple_layer(at, 1, 0.77);
}

fn ripple_layer(at: vec2f, layer: i32, stretch: f32) -> f32 {
    let scale = view.metres_per_unit / RIPPLE_SPACING * stretch;
    let p = at * scale + view.eye.xy * scale;
    let cell = vec2i(floor(p));
    let site = hash(u32(cell.x + (cell.y << 15u) + (layer << 30u)));
    let phase = bits(site, 0u, 8u) / 256.0 + view.ripple_phase;
    let drop = hash(site + u32(i32(phase)) + view.ripple_cycle);
    let age = fract(phase);
    let offset = fract(p) - 0.37 - vec2f(bits(drop, 0u, 8u), bits(drop, 8u, 8u)) * (0.26 / 256.0);
    let radius = length(offset) + 1e-4;
    let across = clamp((radius - 0.3 * age) / RIPPLE_WIDTH, -1.0, 1.0);
    let bell = 1.0 - across * across;
    let strength = saturate(8.0 * (view.ripples - bits(drop, 16u, 8u) / 256.0)) * (1.0 - age);
    return across * bell * bell * strength * (dot(offset, view.forward) / radius * 2.6 + 0.9);
}
