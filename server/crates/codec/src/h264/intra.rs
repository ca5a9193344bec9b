//! Intra prediction: predicts a whole macroblock from the pixels above it and to its left (8.3.3 and 8.3.4).

use super::simd::*;
use super::tile::{Strides, Tile};

/// The Intra 16x16 prediction modes, in the order of their numbers for luma.
#[derive(Clone, Copy)]
pub enum Mode {
    Vertical,
    Horizontal,
    Dc,
    Plane,
}

impl Mode {
    pub fn luma_code(self) -> u32 {
        self as u32
    }

    /// `intra_chroma_pred_mode`, which numbers the same modes in another order.
    pub fn chroma_code(self) -> u32 {
        [2, 1, 0, 3][self as usize]
    }
}

/// The best prediction found for a tile.
pub struct Prediction<S: Simd> {
    pub mode: Mode,
    pub tile: Tile<S>,
    /// The estimated sum of absolute differences from the source.
    pub sad: u32,
}

impl<S: Simd> Prediction<S> {
    #[inline(always)]
    fn new(mode: Mode, tile: Tile<S>, source: &Tile<S>) -> Self {
        Self { mode, tile, sad: source.estimated_sad(&tile) }
    }

    /// Switches to another mode if its prediction is closer to the source.
    #[inline(always)]
    fn consider(&mut self, mode: Mode, tile: Tile<S>, source: &Tile<S>) {
        let other = Self::new(mode, tile, source);
        if other.sad < self.sad {
            *self = other;
        }
    }
}

/// The reconstructed neighbours of a tile. One that lies outside the slice is `None`.
#[derive(Clone, Copy)]
pub struct Border<'a, S: Simd> {
    pub left: Option<&'a Tile<S>>,
    /// The rest of the plane, starting from the pixel above and to the left of the tile.
    pub above: Option<&'a [u8]>,
}

/// `N` pixels down one column of a tile, starting at row `first`.
#[inline(always)]
fn column<S: Simd, const N: usize>(tile: &Tile<S>, column: usize, first: usize) -> [u8; N] {
    let mut pixels = [0; N];
    for row in first..first + N {
        pixels[row - first] = tile.0[row % 8][row / 8 * 16 + column];
    }
    pixels
}

/// The DC prediction: the rounded mean of whichever edges exist, or mid-grey if neither does.
#[inline(always)]
pub fn mean<const N: usize>(a: Option<[u8; N]>, b: Option<[u8; N]>) -> u8 {
    let sum = |edge: [u8; N]| edge.iter().map(|&pixel| usize::from(pixel)).sum::<usize>();
    match (a, b) {
        (Some(a), Some(b)) => ((sum(a) + sum(b) + N) / (2 * N)) as u8,
        (Some(edge), None) | (None, Some(edge)) => ((sum(edge) + N / 2) / N) as u8,
        (None, None) => 128,
    }
}

/// The horizontal prediction: each row repeats its pixel in the given column of the tile to the left.
#[inline(always)]
fn predict_horizontal<S: Simd>(left: &Tile<S>, column: usize) -> Tile<S> {
    let mut tile = *left;
    for row in &mut tile.0 {
        *row = broadcast_byte(*row, column);
    }
    tile
}

/// The plane prediction: a gradient fitted to `edges`, which are the row above and the column to the left.
#[inline(always)]
fn predict_plane<S: Simd>(s: S, corner: u8, edges: [[u8; 16]; 2]) -> Tile<S> {
    let mut slopes = [0; 2];
    for axis in 0..2 {
        let weights = Words::load_array(s, [-7, -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7, 8]);
        let rise = (widen(s, edges[axis]) * weights).reduce_sum() - 8 * i16::from(corner);
        slopes[axis] = ((5 * i32::from(rise) + 32) >> 6) as i16;
    }
    let [across, down] = slopes;
    let x = Words::load_array(s, [-7, -6, -5, -4, -3, -2, -1, 0, -7, -6, -5, -4, -3, -2, -1, 0]);
    let y = Words::from_slice(s, [[-7; 8], [1; 8]].as_flattened());
    let mut row = x * across + y * down + 16 * (i16::from(edges[0][15]) + i16::from(edges[1][15]) + 1);
    let mut tile = Tile::flat(s, 0);
    for vector in &mut tile.0 {
        *vector = narrow_halves(row >> 5, (row + 8 * across) >> 5);
        row += down;
    }
    tile
}

/// Tries each luma mode that the neighbours allow, and returns the best.
#[inline(always)]
pub fn luma<S: Simd>(s: S, border: Border<S>, source: &Tile<S>) -> Prediction<S> {
    let left = border.left.map(|tile| column(tile, 15, 0));
    let above = border.above.map(|row| first_16(&row[1..]));
    let mut best = Prediction::new(Mode::Dc, Tile::flat(s, mean(left, above)), source);
    if let Some(above) = above {
        best.consider(Mode::Vertical, Tile([from_halves(s, above, above); 8]), source);
    }
    if let Some(left) = border.left {
        best.consider(Mode::Horizontal, predict_horizontal(left, 15), source);
    }
    if let (Some(left), Some(above), Some([corner, ..])) = (left, above, border.above) {
        best.consider(Mode::Plane, predict_plane(s, *corner, [above, left]), source);
    }
    best
}

/// Does the same for both chroma planes together. The plane mode gains too little here to be tried.
#[inline(always)]
pub fn chroma<S: Simd>(s: S, border: Border<S>, strides: Strides, source: &Tile<S>) -> Prediction<S> {
    let above = |at: usize| border.above.map(|row| first_16(&row[at + 1..]));
    let (u, v) = (above(0), above(strides.gap as usize));
    let [u_upper, u_lower] = predict_chroma_dc(border.left.map(|tile| column(tile, 7, 0)), u);
    let [v_upper, v_lower] = predict_chroma_dc(border.left.map(|tile| column(tile, 7, 8)), v);
    let mut tile = Tile([from_halves(s, u_upper, v_upper); 8]);
    tile.0[4..].fill(from_halves(s, u_lower, v_lower));
    let mut best = Prediction::new(Mode::Dc, tile, source);
    if let (Some(u), Some(v)) = (u, v) {
        best.consider(Mode::Vertical, Tile([from_halves(s, u, v); 8]).left_half(), source);
    }
    if let Some(left) = border.left {
        best.consider(Mode::Horizontal, predict_horizontal(left, 7).left_half(), source);
    }
    best
}

/// The DC prediction of an 8x8 chroma plane, as one row of its upper two blocks and one of its lower two. The
/// blocks off the diagonal each use only one edge.
#[inline(always)]
fn predict_chroma_dc(left: Option<[u8; 8]>, above: Option<[u8; 16]>) -> [[u8; 16]; 2] {
    let left = |row: usize| left.map(|edge| edge.as_chunks::<4>().0[row]);
    let above = |column: usize| above.map(|edge| edge.as_chunks::<4>().0[column]);
    let row = |a: u8, b: u8| [a, a, a, a, b, b, b, b, 0, 0, 0, 0, 0, 0, 0, 0];
    [
        row(mean(left(0), above(0)), mean(above(1).or(left(0)), None)),
        row(mean(left(1).or(above(0)), None), mean(left(1), above(1))),
    ]
}
