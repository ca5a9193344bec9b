//! The partitions of an inter macroblock: how a decoder predicts their vectors (8.4.1.3), and their motion
//! compensation.
//!
//! A partition is written as a mask of the 8x8 quadrants that it covers, in raster order.

use super::block::set_bits;
use crate::h264::motion::{Neighbours, Vector};
use crate::h264::reference::Predictor;
use crate::h264::simd::*;
use crate::h264::slice::MacroblockInfo;
use crate::h264::tile::Tile;

pub const WHOLE: u8 = 0b1111;
pub const UPPER: u8 = 0b0011;
pub const LOWER: u8 = 0b1100;
pub const LEFT: u8 = 0b0101;
pub const RIGHT: u8 = 0b1010;

/// How a macroblock is divided: not at all, into two of 16x8, into two of 8x16, or into four of 8x8.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Whole,
    Rows,
    Columns,
    Quadrants,
}

impl Shape {
    /// The partitions, in the order in which they are sent.
    #[inline(always)]
    pub fn parts(self) -> &'static [u8] {
        match self {
            Self::Whole => &[WHOLE],
            Self::Rows => &[UPPER, LOWER],
            Self::Columns => &[LEFT, RIGHT],
            Self::Quadrants => &[1, 2, 4, 8],
        }
    }
}

/// The vectors of the quadrants in and around a macroblock.
#[derive(Clone, Copy)]
pub struct VectorGrid {
    /// The macroblock's own quadrants start at row 1 and column 1. One that is intra, outside the slice or
    /// not yet set has no vector.
    cells: [[Option<Vector>; 4]; 3],
    has_above_right: bool,
    /// Whether the slice has macroblocks both to the left and above.
    is_inside: bool,
}

impl VectorGrid {
    /// The surroundings of the macroblock at `column` and `row` of a slice whose macroblocks are `infos`.
    #[inline(always)]
    pub fn new(infos: &[MacroblockInfo], columns: usize, column: usize, row: usize) -> Self {
        let index = row * columns + column;
        let has_above_right = row > 0 && column + 1 < columns;
        let is_inside = row > 0 && column > 0;
        let cell = |exists: bool, back: usize, quadrant: usize| {
            let info = exists.then(|| &infos[index - back])?;
            (!info.intra).then_some(info.vectors[quadrant])
        };
        let above = [
            cell(is_inside, columns + 1, 3),
            cell(row > 0, columns, 2),
            cell(row > 0, columns, 3),
            cell(has_above_right, columns - 1, 2),
        ];
        let beside = |quadrant: usize| [cell(column > 0, 1, quadrant), None, None, None];
        Self { cells: [above, beside(1), beside(3)], has_above_right, is_inside }
    }

    #[inline(always)]
    fn neighbours(&self, part: u8) -> Neighbours {
        let quadrant = part.trailing_zeros() as usize;
        let (x, y) = (quadrant % 2, quadrant / 2 % 2);
        let corner = if part & RIGHT == 0 {
            2
        } else if y == 0 && self.has_above_right {
            3
        } else {
            x
        };
        Neighbours([self.cells[y + 1][x], self.cells[y][x + 1], self.cells[y][corner]])
    }

    /// The vector from which a partition's is sent as a difference. The earlier partitions must have been
    /// set.
    #[inline(always)]
    pub fn predicted(&self, part: u8) -> Vector {
        let neighbours @ Neighbours([left, above, corner]) = self.neighbours(part);
        let preferred = match part {
            UPPER => above,
            LOWER | LEFT => left,
            RIGHT => corner,
            _ => None,
        };
        preferred.unwrap_or_else(|| neighbours.predicted())
    }

    /// The vector that a skipped macroblock gets. `predicted` is that of the whole macroblock.
    #[inline(always)]
    pub fn skipped(&self, predicted: Vector) -> Vector {
        self.neighbours(WHOLE).skipped(self.is_inside, predicted)
    }

    #[inline(always)]
    pub fn set(&mut self, part: u8, vector: Vector) {
        for quadrant in set_bits(part & WHOLE) {
            self.cells[1 + quadrant / 2][1 + quadrant % 2] = Some(vector);
        }
    }
}

/// Predicts the luma and chroma of the macroblock at the offsets `at`, from the vector of each quadrant.
#[inline(never)]
pub fn compensate<S: Simd>(
    s: S,
    predictor: &Predictor,
    at: [usize; 2],
    shape: Shape,
    vectors: [Vector; 4],
    tiles: &mut [Tile<S>; 2],
) {
    vectorized!(s, {
        for &part in shape.parts() {
            let vector = vectors[part.trailing_zeros() as usize % 4];
            let luma = predictor.luma(s, at[0], vector);
            let chroma = predictor.chroma(s, at[1], vector);
            if part & 1 != 0 {
                // The first partition fills everything, and the others then replace their shares.
                *tiles = [luma, chroma];
                continue;
            }
            let luma_mask = from_halves(s, row_mask(part, 8), row_mask(part >> 2, 8));
            for row in 0..8 {
                let half = row_mask(part >> (row / 4 * 2), 4);
                let chroma_mask = from_halves(s, half, half);
                tiles[0].0[row] = luma.0[row] & luma_mask | tiles[0].0[row] & !luma_mask;
                tiles[1].0[row] = chroma.0[row] & chroma_mask | tiles[1].0[row] & !chroma_mask;
            }
        }
    })
}

/// A row of bytes that are all ones within those of two quadrants of this width that the low two bits of
/// `part` name.
#[inline(always)]
fn row_mask(part: u8, width: u32) -> [u8; 16] {
    let left = (1_u128 << (8 * width)) - 1;
    let right = left << (8 * width);
    [0, left, right, left | right][usize::from(part % 4)].to_le_bytes()
}
