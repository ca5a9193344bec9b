//! The in-loop deblocking filter (8.7). It filters sixteen pixels along an edge at once.

use super::frame::Frame;
use super::residual::chroma_quantiser;
use super::simd::*;
use super::slice::MacroblockInfo;
use super::tile::{Strides, Tile, join_columns, lane, prefetch_ahead, split_columns};

/// Below this quantiser the filter changes nothing.
pub const FIRST_QUANTISER: u8 = 16;

/// Tables 8-16 and 8-17 from [`FIRST_QUANTISER`] on. Each row holds alpha, beta, and the clipping value tC0
/// for boundary strengths 1 to 3.
#[rustfmt::skip]
const THRESHOLDS: [[u8; 5]; 36] = [
    [4, 2, 0, 0, 0], [4, 2, 0, 0, 1], [5, 2, 0, 0, 1], [6, 3, 0, 0, 1], [7, 3, 0, 0, 1], [8, 3, 0, 1, 1],
    [9, 3, 0, 1, 1], [10, 4, 1, 1, 1], [12, 4, 1, 1, 1], [13, 4, 1, 1, 1], [15, 6, 1, 1, 1], [17, 6, 1, 1, 2],
    [20, 7, 1, 1, 2], [22, 7, 1, 1, 2], [25, 8, 1, 1, 2], [28, 8, 1, 2, 3], [32, 9, 1, 2, 3], [36, 9, 2, 2, 3],
    [40, 10, 2, 2, 4], [45, 10, 2, 3, 4], [50, 11, 2, 3, 4], [56, 11, 3, 3, 5], [63, 12, 3, 4, 6],
    [71, 12, 3, 4, 6], [80, 13, 4, 5, 7], [90, 13, 4, 5, 8], [101, 14, 4, 6, 9], [113, 14, 5, 7, 10],
    [127, 15, 6, 8, 11], [144, 15, 6, 8, 13], [162, 16, 7, 10, 14], [182, 16, 8, 11, 16], [203, 17, 9, 12, 18],
    [226, 17, 10, 13, 20], [255, 18, 11, 15, 23], [255, 18, 13, 17, 25],
];

/// For luma and for chroma, the bit of [`Edge::coded`] that applies to each SIMD lane of a vertical edge. The
/// lanes alternate between rows 0 to 3 and rows 4 to 7 of each half of the tile.
const VERTICAL_BITS: [[i16; 16]; 2] = [
    [1, 2, 1, 2, 1, 2, 1, 2, 256, 512, 256, 512, 256, 512, 256, 512],
    [1, 256, 1, 256, 2, 512, 2, 512, 1, 256, 1, 256, 2, 512, 2, 512],
];

/// The same for a horizontal edge, whose lanes are its pixels from left to right.
const HORIZONTAL_BITS: [[i16; 16]; 2] = [
    [1, 1, 1, 1, 4, 4, 4, 4, 16, 16, 16, 16, 64, 64, 64, 64],
    [1, 1, 4, 4, 16, 16, 64, 64, 1, 1, 4, 4, 16, 16, 64, 64],
];

/// What decides how strongly one 16-pixel edge between blocks is filtered.
#[derive(Clone, Copy, Default)]
struct Edge {
    /// A bit for each 4-pixel part of the edge where a block on either side has coefficients, which gives
    /// boundary strength 2. The bits are the lanes of the first column or row of blocks.
    coded: u16,
    /// The same bits for the parts between motion vectors that differ by a pixel or more, which gives
    /// boundary strength 1.
    moved: u16,
    /// The boundary strength of the whole edge, which is 4 around an intra macroblock and 3 inside one.
    /// Otherwise this is 0, and the bits above decide.
    strength: u8,
    /// The mean quantiser of the two sides, for luma and for chroma.
    quantisers: [u8; 2],
}

impl Edge {
    /// A macroblock's four vertical or horizontal edges. `other` is the macroblock beyond the first edge.
    #[inline(always)]
    fn all(here: &MacroblockInfo, other: Option<&MacroblockInfo>, vertical: bool) -> [Self; 4] {
        let line = |info: &MacroblockInfo, index: usize| match vertical {
            true => info.coded >> lane(index, 0) & 0x303,
            false => info.coded >> lane(0, index) & 0x55,
        };
        let quantisers = [here.quantiser, chroma_quantiser(here.quantiser)];
        let mut edges = [Self::default(); 4];
        if let Some(other) = other {
            edges[0] = Self {
                coded: line(other, 3) | line(here, 0),
                moved: Self::moved(other, here, 1, vertical),
                strength: 4 * u8::from(here.intra | other.intra),
                quantisers: [
                    (quantisers[0] + other.quantiser).div_ceil(2),
                    (quantisers[1] + chroma_quantiser(other.quantiser)).div_ceil(2),
                ],
            };
        }
        for index in 1..4 {
            // The edges inside an 8x8 transform block are not filtered.
            let exists = index == 2 || !here.is_8x8;
            edges[index] = Self {
                coded: (line(here, index - 1) | line(here, index)) * u16::from(exists),
                moved: 0,
                strength: 3 * u8::from(here.intra & exists),
                quantisers,
            };
        }
        if here.is_partitioned {
            edges[2].moved = Self::moved(here, here, 0, vertical);
        }
        edges
    }

    /// The bits of [`Edge::moved`] between the quadrants on side `side` of `before` and those on the other
    /// side of `after`. Side 0 is the left or upper one.
    #[inline(always)]
    fn moved(before: &MacroblockInfo, after: &MacroblockInfo, side: usize, vertical: bool) -> u16 {
        let (across, along, halves) = if vertical { (1, 2, [0x003, 0x300]) } else { (2, 1, [0x05, 0x50]) };
        let mut bits = 0;
        for half in 0..2 {
            let a = before.vectors[half * along + side * across];
            let b = after.vectors[half * along + (1 - side) * across];
            bits |= halves[half] * u16::from(a.x.abs_diff(b.x).max(a.y.abs_diff(b.y)) >= 4);
        }
        bits
    }

    /// Whether any part of the edge has a boundary strength above 0.
    #[inline(always)]
    fn needs_filtering(self) -> bool {
        self.coded | self.moved | u16::from(self.strength) != 0
    }

    /// Filters the edge. `p` and `q` are the pixels on its two sides, nearest first, as the standard names
    /// them. The caller must clamp the results to bytes.
    #[inline(always)]
    fn filter<S: Simd, const LUMA: bool>(
        self,
        p: &mut [Words<S>; 4],
        q: &mut [Words<S>; 4],
        bits: [[i16; 16]; 2],
    ) {
        let s = p[0].simd;
        let plane = usize::from(!LUMA);
        let Some(index) = self.quantisers[plane].checked_sub(FIRST_QUANTISER) else { return };
        let [alpha, beta, if_moved, coded, intra] = THRESHOLDS[usize::from(index)].map(i16::from);
        let zero = splat(s, 0);
        let beta = splat(s, beta);
        let step = (p[0] - q[0]).abs();
        let active =
            greater(splat(s, alpha), step) & greater(beta, (p[1] - p[0]).abs().max((q[1] - q[0]).abs()));
        let smooth = [greater(beta, (p[2] - p[0]).abs()), greater(beta, (q[2] - q[0]).abs())];
        if self.strength == 4 {
            let small = if LUMA { active & greater(splat(s, (alpha >> 2) + 2), step) } else { zero };
            (*p, *q) = (strong(*p, *q, active, small & smooth[0]), strong(*q, *p, active, small & smooth[1]));
            return;
        }
        // `limit` is tC0, which grows with the strength. A value of -1 marks strength 0.
        let bits = Words::load_array(s, bits[plane]);
        let has_coded = greater(bits & self.coded as i16, zero);
        let has_moved = greater(bits & self.moved as i16, zero);
        let least = splat(s, if self.strength == 3 { intra } else { -1 });
        let limit = (!has_coded | coded).max(!has_moved | if_moved).max(least);
        let active = active & greater(limit, splat(s, -1));
        let wider = if LUMA { limit - smooth[0] - smooth[1] } else { limit + 1 };
        let delta = clamp_magnitude(round(((q[0] - p[0]) << 2) + p[1] - q[1], 3), wider) & active;
        if LUMA {
            let middle = round(p[0] + q[0], 1);
            p[1] += clamp_magnitude(((p[2] + middle) >> 1) - p[1], limit) & active & smooth[0];
            q[1] += clamp_magnitude(((q[2] + middle) >> 1) - q[1], limit) & active & smooth[1];
        }
        (p[0], q[0]) = (p[0] + delta, q[0] - delta);
    }
}

/// Clamps `value` to between `-limit` and `limit`.
#[inline(always)]
fn clamp_magnitude<S: Simd>(value: Words<S>, limit: Words<S>) -> Words<S> {
    value.max(-limit).min(limit)
}

/// Filters side `p` of an edge of strength 4. One pixel changes where `active` is set, and three where `wide`
/// is.
#[inline(always)]
fn strong<S: Simd>(p: [Words<S>; 4], q: [Words<S>; 4], active: Words<S>, wide: Words<S>) -> [Words<S>; 4] {
    let inner = p[1] + p[0] + q[0];
    let narrow = select(active, round(p[1] + p[1] + p[0] + q[1], 2), p[0]);
    [
        select(wide, round(p[2] + inner + inner + q[1], 3), narrow),
        select(wide, round(p[2] + inner, 2), p[1]),
        select(wide, round(((p[3] + p[2]) << 1) + p[2] + inner, 3), p[2]),
        p[3],
    ]
}

/// Takes `set` in the lanes where `mask` is all ones, and `clear` in the others.
#[inline(always)]
fn select<S: Simd>(mask: Words<S>, set: Words<S>, clear: Words<S>) -> Words<S> {
    mask & set | !mask & clear
}

/// A tile transposed into four columns of blocks, so that vertical edges can be filtered across lanes.
struct Columns<S: Simd>([[Bytes<S>; 4]; 2]);

impl<S: Simd> Columns<S> {
    #[inline(always)]
    fn load(s: S, plane: &[u8], at: usize, strides: Strides) -> Self {
        let [a, b, c, d, e, f, g, h] = Tile::load(s, plane, at, strides).0;
        Self([transpose([a, b, c, d]), transpose([e, f, g, h])])
    }

    #[inline(always)]
    fn store(&self, plane: &mut [u8], at: usize, strides: Strides) {
        let [a, b, c, d] = transpose(self.0[0]);
        let [e, f, g, h] = transpose(self.0[1]);
        Tile([a, b, c, d, e, f, g, h]).store(plane, at, strides);
    }

    #[inline(always)]
    fn get(&self, column: usize) -> [Bytes<S>; 2] {
        [self.0[0][column], self.0[1][column]]
    }

    #[inline(always)]
    fn set(&mut self, column: usize, pixels: [Bytes<S>; 2]) {
        [self.0[0][column], self.0[1][column]] = pixels;
    }

    /// Filters the edge between the column `before` and column number `column`, and returns the filtered
    /// `before`.
    #[inline(always)]
    fn filter<const LUMA: bool>(
        &mut self,
        edge: Edge,
        before: [Bytes<S>; 2],
        column: usize,
    ) -> [Bytes<S>; 2] {
        let [a, b, c, d] = split_columns(before[0], before[1]);
        let after = self.get(column);
        let (mut p, mut q) = ([d, c, b, a], split_columns(after[0], after[1]));
        edge.filter::<S, LUMA>(&mut p, &mut q, VERTICAL_BITS);
        self.set(column, join_columns(q));
        join_columns([p[3], p[2], p[1], p[0]])
    }
}

/// Filters a row of macroblocks, which also changes the last three rows of pixels above it.
pub fn filter_row<S: Simd>(s: S, frame: &mut Frame, infos: &[MacroblockInfo], row: usize) {
    let layout = frame.layout;
    let luma = &mut *frame.luma;
    let chroma = &mut *frame.chroma;
    let tile_strides = layout.tile_strides();
    vectorized!(s, {
        for column in 0..layout.columns {
            let index = row * layout.columns + column;
            let at = layout.in_frame(column, row);
            prefetch_ahead([luma, chroma], at, tile_strides, column);
            let edges = Edge::all(&infos[index], (column > 0).then(|| &infos[index - 1]), true);
            if edges.iter().any(|edge| edge.needs_filtering()) {
                vertical_luma(s, luma, at[0], tile_strides[0], edges);
                vertical_chroma(s, chroma, at[1], tile_strides[1], edges);
            }
            let edges = Edge::all(&infos[index], (row > 0).then(|| &infos[index - layout.columns]), false);
            for (line, edge) in edges.into_iter().enumerate() {
                if edge.needs_filtering() {
                    horizontal_luma(
                        s,
                        &mut luma[at[0] + tile_strides[0].row(4 * line) - tile_strides[0].row(4)..],
                        tile_strides[0],
                        edge,
                    );
                    if line % 2 == 0 {
                        horizontal_chroma(
                            s,
                            &mut chroma[at[1] + tile_strides[1].row(2 * line) - tile_strides[1].row(2)..],
                            tile_strides[1],
                            edge,
                        );
                    }
                }
            }
        }
    });
}

#[inline(always)]
fn vertical_luma<S: Simd>(s: S, plane: &mut [u8], at: usize, strides: Strides, edges: [Edge; 4]) {
    let mut here = Columns::load(s, plane, at, strides);
    if edges[0].needs_filtering() {
        let mut left = Columns::load(s, plane, at - 16, strides);
        left.set(3, here.filter::<true>(edges[0], left.get(3), 0));
        left.store(plane, at - 16, strides);
    }
    for column in 1..4 {
        if edges[column].needs_filtering() {
            let before = here.filter::<true>(edges[column], here.get(column - 1), column);
            here.set(column - 1, before);
        }
    }
    here.store(plane, at, strides);
}

#[inline(always)]
fn vertical_chroma<S: Simd>(s: S, plane: &mut [u8], at: usize, strides: Strides, edges: [Edge; 4]) {
    // One tile spans this macroblock and the one to its left.
    let mut both = Columns::load(s, plane, at - 8, strides);
    for (column, edge) in [(2, edges[0]), (3, edges[2])] {
        if edge.needs_filtering() {
            let before = both.filter::<false>(edge, both.get(column - 1), column);
            both.set(column - 1, before);
        }
    }
    both.store(plane, at - 8, strides);
}

/// Filters a horizontal luma edge. `rows` starts four rows above it.
#[inline(always)]
fn horizontal_luma<S: Simd>(s: S, rows: &mut [u8], strides: Strides, edge: Edge) {
    let (mut p, mut q) = ([splat(s, 0); 4], [splat(s, 0); 4]);
    for away in 0..4 {
        p[away] = widen(s, first_16(&rows[strides.row(3 - away)..]));
        q[away] = widen(s, first_16(&rows[strides.row(4 + away)..]));
    }
    edge.filter::<S, true>(&mut p, &mut q, HORIZONTAL_BITS);
    for away in 0..3 {
        rows[strides.row(3 - away)..][..16].copy_from_slice(&narrow(p[away]));
        rows[strides.row(4 + away)..][..16].copy_from_slice(&narrow(q[away]));
    }
}

/// Filters a horizontal edge of both chroma planes. `rows` starts two rows above it.
#[inline(always)]
fn horizontal_chroma<S: Simd>(s: S, rows: &mut [u8], strides: Strides, edge: Edge) {
    let mut lines = [splat(s, 0); 4];
    for (row, line) in lines.iter_mut().enumerate() {
        let mut both = [0; 16];
        both[..8].copy_from_slice(&rows[strides.row(row)..][..8]);
        both[8..].copy_from_slice(&rows[strides.row(row) + strides.gap as usize..][..8]);
        *line = widen(s, both);
    }
    let [a, b, c, d] = lines;
    let (mut p, mut q) = ([b, a, a, a], [c, d, d, d]);
    edge.filter::<S, false>(&mut p, &mut q, HORIZONTAL_BITS);
    for (row, both) in [(1, narrow(p[0])), (2, narrow(q[0]))] {
        rows[strides.row(row)..][..8].copy_from_slice(&both[..8]);
        rows[strides.row(row) + strides.gap as usize..][..8].copy_from_slice(&both[8..]);
    }
}
