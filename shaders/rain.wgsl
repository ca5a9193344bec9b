// The last step of the rain pass: bins the pieces of streak by tile, and adds up those of each tile.
//
// Each tile has a linked list, whose nodes are two texels each. The first texel holds the index of the next
// node plus one, the depth, and two words of appearance. The second holds the piece's line: its top, its
// length in rows, its x at the top, and the change in x for each row.
//
// The first word of appearance is the piece's number or, for a tiny streak, its red and green. The second
// holds a tiny streak's blue, and any piece's half width. `pack_halves` packs such pairs.

// The side of a tile, in pixels.
const TILE = 8;
// Marks a tiny streak in the first word of its appearance, where it takes the sign bit of red.
const TINY_FLAG = 0x80000000u;
// Light is added in whole multiples of this, which floats add exactly, so their order does not matter.
const QUANTUM = 1.0 / 65536.0;
// One streak adds at most this to a channel, which is far past white, so that the sums stay exact.
const MAX_STREAK_LIGHT = 8.0;

fn tile_index(tile: vec2i) -> i32 {
    return tile.x * ((i32(view.height) + TILE - 1) / TILE) + tile.y;
}

// Adds a piece to the list of each tile that it touches.
fn bin_streak(appearance: vec2u, line: vec4f, depth: f32, max_nodes: u32) {
    // `reach` is how far the piece can extend from its centre line, the shift of its highlight included.
    let reach = 2.0 * bitcast<f32>(appearance.y << 16u) - 0.5;
    let last_tile = (vec2i(vec2u(view.width, view.height)) - 1) / TILE;
    let first_row = max(i32(floor(line.x / f32(TILE))), 0);
    let last_row = min(i32(floor((line.x + line.y) / f32(TILE))), last_tile.y);
    if first_row > last_row {
        return;
    }
    let across = i32(abs(line.w) * min(line.y / f32(TILE), 1.0) + 2.0 * reach / f32(TILE)) + 2;
    var node = atomicAdd(&counters[1], u32((last_row - first_row + 1) * across));
    var y = first_row;
    loop {
        let ends = line.z
            + line.w * clamp(f32(y * TILE) + vec2f(0.0, f32(TILE)) - line.x, vec2f(0.0), vec2f(line.y));
        var x = max(i32(floor((min(ends.x, ends.y) - reach) / f32(TILE))), 0);
        let last = min(
            min(i32(floor((max(ends.x, ends.y) + reach) / f32(TILE))), last_tile.x),
            x + across - 1,
        );
        loop {
            if x <= last && node < max_nodes {
                let next = atomicExchange(&tiles[tile_index(vec2i(x, y))], node + 1u);
                set_streaks(2u * node, vec4u(next, bitcast<u32>(depth), appearance));
                set_streaks(2u * node + 1u, bitcast<vec4u>(line));
                node++;
            }
            x++;
            if x > last {
                break;
            }
        }
        y++;
        if y > last_row {
            break;
        }
    }
}

// The light of rain on one row of a tile, as red, green and blue for its left and its right half.
fn draw_streaks(left: u32, y: i32, samples: u32) -> array<mat3x4f, 2> {
    var light: array<mat3x4f, 2>;
    var next = atomicLoad(&tiles[tile_index(vec2i(i32(left), y) / TILE)]);
    let behind = array(four_depths(left, y), four_depths(left + 4u, y));
    let columns = vec4f(0.5, 1.5, 2.5, 3.5) + f32(left);
    var node = streaks_at(2u * max(next, 1u) - 2u);
    if next != 0u {
        loop {
            // The next node is read early, so that it arrives while this one is drawn.
            let following = streaks_at(2u * max(node.x, 1u) - 2u);
            let line = bitcast<vec4f>(streaks_at(2u * next - 1u));
            let covered = max(min(f32(y) + 1.0, line.x + line.y) - max(f32(y), line.x), 0.0);
            let down = clamp(f32(y) + 0.5 - line.x, 0.0, line.y);
            let sample = u32(i32(min(down * 8.0 / line.y, 7.0)));
            let tiny = node.z >= TINY_FLAG;
            let pair = streaks_at(select(samples + 4u * node.z + (sample >> 1u), 0u, tiny));
            let words = select(
                select(pair.xy, pair.zw, (sample & 1u) == 1u),
                node.zw & vec2u(~TINY_FLAG, 0xffff0000u),
                tiny,
            );
            let values = bitcast<vec4f>(vec4u(words.x, words.x << 16u, words.y, words.y << 16u));
            let color = min(values.rgb, vec3f(MAX_STREAK_LIGHT)) * (covered / QUANTUM);
            let x = line.z + down * line.w + values.w;
            let shape = bitcast<vec2f>(vec2u(node.w << 16u, node.y));
            light[0] += add_coverage(color, columns - x, shape, behind[0]);
            light[1] += add_coverage(color, columns + 4.0 - x, shape, behind[1]);
            next = node.x;
            node = following;
            if next == 0u {
                break;
            }
        }
    }
    return array(light[0] * QUANTUM, light[1] * QUANTUM);
}

// The light that a piece adds to four pixels, which lie at `offsets` from its centre line and have the depths
// `behind`. `shape` is the piece's half width and depth.
fn add_coverage(color: vec3f, offsets: vec4f, shape: vec2f, behind: vec4f) -> mat3x4f {
    let share = select(vec4f(0.0), saturate(shape.x + 0.5 - abs(offsets)), behind > vec4f(shape.y));
    return mat3x4f(round(share * color.r), round(share * color.g), round(share * color.b));
}

fn four_depths(x: u32, y: i32) -> vec4f {
    let index = pixel_index(x, y);
    return vec4f(depth_at(index), depth_at(index + 1u), depth_at(index + 2u), depth_at(index + 3u));
}

// Packs the top 16 bits of two floats into each word.
fn pack_halves(high: vec4f, low: vec4f) -> vec4u {
    return (bitcast<vec4u>(high) & vec4u(0xffff0000u)) | (bitcast<vec4u>(low) >> vec4u(16u));
}
