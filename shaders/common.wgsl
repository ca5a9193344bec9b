// Buffers and small functions that all passes share. The records and constants are generated from
// layout.rs and tuning.rs of the render crate, and each file here has a twin in its cpu folder.

// What traversal found in one column.
struct Column {
    opaque: u32,
    overlays: u32,
    // The first row of floor.
    floor_top: i32,
    // The lights that the bits of its spans stand for.
    lights: array<u32, COLUMN_LIGHTS>,
}

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var<uniform> lights: array<Light, MAX_LIGHTS>;
@group(0) @binding(2) var<storage> regions: array<Region>;
@group(0) @binding(3) var<storage> cells: array<u32>;
@group(0) @binding(4) var<storage> chunks: array<Chunk>;
@group(0) @binding(5) var<storage> walls: array<Wall>;
@group(0) @binding(6) var<storage> materials: array<Material>;
@group(0) @binding(7) var<storage> texels: array<u32>;
@group(0) @binding(8) var<storage> maps: array<u32>;
@group(0) @binding(9) var<storage> drop_table: array<vec4f>;
@group(0) @binding(10) var<storage> streak_images: array<f32>;
@group(0) @binding(11) var<storage> doors: array<f32>;
@group(0) @binding(12) var<storage> props: array<Prop>;
@group(0) @binding(13) var<storage> batches: array<Batch>;
@group(0) @binding(14) var<storage> batch_lights: array<u32>;
@group(0) @binding(15) var<storage, read_write> spans: array<Span>;
@group(0) @binding(16) var<storage, read_write> columns: array<Column>;
// Linear colour in fixed point, so that rain can be added in any order, and the bits of the depth.
@group(0) @binding(17) var<storage, read_write> pixels: array<vec4u>;
@group(0) @binding(18) var<storage, read_write> pixel_words: array<atomic<u32>>;
@group(0) @binding(19) var<storage, read_write> mirrors: array<u32>;
@group(0) @binding(20) var<storage, read_write> sums: array<vec3f>;
// The drops in view, each as its batch and its number in it.
@group(0) @binding(21) var<storage, read_write> visible_drops: array<u32>;
// The workgroups that draw them in x, y and z, and their count.
@group(0) @binding(22) var<storage, read_write> drop_tally: array<atomic<u32>, 4>;
@group(0) @binding(23) var<storage, read_write> drop_count: u32;
@group(0) @binding(24) var<storage, read_write> packed: array<u32>;
@group(0) @binding(25) var<storage, read_write> depths: array<u32>;

const PI = 3.14159265;
const TAU = 6.28318531;
const FIXED_ONE = 65536.0;

fn to_fixed(color: vec3f) -> vec3u {
    return vec3u(vec3i(clamp(color, vec3f(0.0), vec3f(1024.0)) * FIXED_ONE + 0.5));
}

fn from_fixed(color: vec3u) -> vec3f {
    return vec3f(vec3i(color)) / FIXED_ONE;
}

fn pixel_index(x: u32, y: i32) -> u32 {
    return u32(y) * view.width + x;
}

// A column's opaque spans, and from MAX_OPAQUE on its overlays.
fn span_index(x: u32, slot: u32) -> u32 {
    return slot * view.width + x;
}

fn perp(v: vec2f) -> vec2f {
    return vec2f(-v.y, v.x);
}

fn perp_dot(a: vec2f, b: vec2f) -> f32 {
    return a.x * b.y - a.y * b.x;
}

fn ease(x: f32) -> f32 {
    let t = saturate(x);
    return t * t * (3.0 - 2.0 * t);
}

fn normalize_or_zero(v: vec3f) -> vec3f {
    return v * inverseSqrt(max(dot(v, v), 1e-30));
}

// Within 0.0001 radians (Abramowitz and Stegun, 4.4.45); the built-in may be much worse.
fn arccos(cosine: f32) -> f32 {
    let x = min(abs(cosine), 1.0);
    let angle = sqrt(1.0 - x) * (((-0.0187293 * x + 0.074261) * x - 0.2121144) * x + 1.5707288);
    return select(angle, PI - angle, cosine < 0.0);
}

// The angle of a direction from east, from -PI to PI.
fn bearing_of(v: vec2f) -> f32 {
    let angle = arccos(v.x * inverseSqrt(dot(v, v) + 1e-12));
    return select(angle, -angle, v.y < 0.0);
}

fn bits(word: u32, start: u32, count: u32) -> f32 {
    return f32(i32((word >> start) & ((1u << count) - 1u)));
}

fn column_ray(x: u32) -> vec2f {
    return view.forward + perp(view.forward) * ((f32(x) + 0.5 - 0.5 * f32(view.width)) / view.focal);
}

// The first row whose centre lies below a point `rise` above the eye at depth `t`.
fn row(rise: f32, t: f32) -> i32 {
    return i32(ceil(clamp(view.horizon - 0.5 - view.focal * rise / t, 0.0, f32(view.height))));
}

fn slope(y: i32) -> f32 {
    return (view.horizon - 0.5 - f32(y)) / view.focal;
}
