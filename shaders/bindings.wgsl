// The bindings that all passes share, and the addressing of their tables.
//
// The render crate joins all the files in this folder into one module. Most have a twin of the same name in
// its `src/cpu` or `src/trace`. Ahead of them it generates the records and constants of layout.rs, tuning.rs
// and raincast-shading, and the workgroups' shapes of gpu/profile.rs.
// For each table in gpu/tables.rs it also generates a texture `NAME`, with `NAME_at(index)` to read it and
// `set_NAME(index, value)` to write it. No pass does both to one table, because on Metal a thread is not sure
// to see its own writes to a texture.
//
// The shaders have four habits that make lavapipe, Mesa's software driver, several times faster:
// - Tables are textures, because it reads those far faster than storage buffers.
// - Each entry point first copies the uniforms, because it reads them slowly inside branches.
// - A loop with a heavy body tests at the bottom, because it runs the whole body once more when a test at the
//   top fails.
// - Workgroups count down the picture in x, because it gives each core one run of them. The cores then get
//   equal shares of floor and sky, and each reads memory in order.

@group(0) @binding(0) var<uniform> globals: Globals;
// Counts the pieces of streak, the nodes in the tiles' lists of them, and the streaks.
@group(0) @binding(1) var<storage, read_write> counters: array<atomic<u32>, 4>;
// The size of the indirect dispatch that lights the pieces.
@group(0) @binding(2) var<storage, read_write> piece_groups: vec3u;
// For each tile, the index of its list's first node plus one, or 0 if the list is empty.
@group(0) @binding(3) var<storage, read_write> tiles: array<atomic<u32>>;
@group(0) @binding(4) var<storage, read_write> packed: array<u32>;
@group(0) @binding(5) var<storage, read_write> packed_depth: array<u32>;

// The `HAS_` bits that this pipeline is specialised for, so that its compiler can leave out the rest. A general
// pipeline reads them from the uniforms instead.
override FEATURES: u32 = ANY_FEATURES;

var<private> view: View;
var<private> suns: array<Sun, MAX_SUNS>;
var<private> features: u32;

// Every entry point that reads `view`, `suns` or `features` calls this first.
fn load_uniforms() {
    view = globals.view;
    suns = globals.suns;
    features = select(FEATURES, globals.features, FEATURES == ANY_FEATURES);
}

// Whether the frame has the feature that a `HAS_` bit stands for.
fn has(feature: u32) -> bool {
    return (features & feature) != 0u;
}

fn sun_count() -> u32 {
    return features >> SUN_COUNT_BIT;
}

// The texel that holds an element of a table.
fn table_texel(index: u32) -> vec2u {
    return vec2u(index & (TABLE_WIDTH - 1u), index >> countTrailingZeros(TABLE_WIDTH));
}

// The index in `pixels` of a pixel's word in one of the planes.
fn in_plane(plane: u32, pixel: u32) -> u32 {
    return plane * ((view.width + 7u) & ~7u) * (view.height + 1u) + pixel;
}

// The index of one of a column's `entries`. Neighbouring threads work down neighbouring columns, so the
// entries of eight columns are interleaved.
fn column_index(x: u32, entry: u32, entries: u32) -> u32 {
    return ((x >> 3u) * entries + entry) * 8u + (x & 7u);
}

// The index of a pixel. Each column has a spare row, for the last prefix sum of its reflections.
fn pixel_index(x: u32, y: i32) -> u32 {
    return column_index(x, u32(y), view.height + 1u);
}

// The index of a span. A column's opaque spans start at slot 0, and its overlays at MAX_OPAQUE.
fn span_index(x: u32, slot: u32) -> u32 {
    return column_index(x, slot, MAX_OPAQUE + MAX_OVERLAYS);
}
