// Rings spreading on puddles.

// Mixes the bits of a word, with two rounds of shifting and multiplying.
fn hash(word: u32) -> u32 {
    var x = (word ^ (word >> 16u)) * HASH_MULTIPLIERS[0];
    x = (x ^ (x >> 15u)) * HASH_MULTIPLIERS[1];
    return x ^ (x >> 13u);
}

// The contrast of ripples, from 0 to 1, where a pixel covers `footprint` units. Rings that are too fine to be
// made out would only flicker.
fn ripple_contrast(footprint: f32) -> f32 {
    return saturate(
        RIPPLE_CONTRAST
            - footprint * view.metres_per_unit / (RIPPLE_SPACING * RIPPLE_WIDTH * RIPPLE_FADE_WIDTHS)
    );
}

// The water's slope along the view axis, from about -1 to 1, at a point relative to the eye.
fn ripples(at: vec2f) -> f32 {
    // Two lattices of different sizes let rings cross.
    return ripple_layer(at, 0, 1.0) + ripple_layer(at, 1, RIPPLE_SECOND_SCALE);
}

// The slope of one lattice of ripples. Each cell has one ring at a time, whose place and strength are drawn
// anew for each cycle.
fn ripple_layer(at: vec2f, layer: i32, stretch: f32) -> f32 {
    let scale = view.metres_per_unit / RIPPLE_SPACING * stretch;
    let p = at * scale + view.eye.xy * scale;
    let cell = vec2i(floor(p));
    let site = hash(u32(cell.x + (cell.y << 15u) + (layer << 30u)));
    let phase = bits(site, 0u, 8u) / 256.0 + view.ripple_phase;
    let drop = hash(site + u32(i32(phase)) + view.ripple_cycle);
    let age = fract(phase);
    let offset = fract(p) - RIPPLE_MARGIN
        - vec2f(bits(drop, 0u, 8u), bits(drop, 8u, 8u)) * (RIPPLE_JITTER / 256.0);
    let radius = length(offset) + 1e-4;
    let across = clamp((radius - RIPPLE_RADIUS * age) / RIPPLE_WIDTH, -1.0, 1.0);
    let bell = 1.0 - across * across;
    let strength = saturate(RIPPLE_ONSET * (view.ripples - bits(drop, 16u, 8u) / 256.0)) * (1.0 - age);
    return across * bell * bell * strength
        * (dot(offset, view.forward) / radius * RIPPLE_SLOPE + RIPPLE_SIDE_SLOPE);
}
