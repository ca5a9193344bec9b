//! A coarse depth buffer, with which rain behind walls is culled before it is lit.

use super::band::{BAND, Band};
use super::simd::*;
use crate::layout::View;

/// The side of a tile, in pixels.
const TILE: usize = 16;

#[derive(Default)]
pub struct Occlusion {
    /// The greatest depth in each tile, column by column.
    tiles: Vec<f32>,
    /// The greatest depth in each tile and its eight neighbours.
    spread: Vec<f32>,
    rows: usize,
}

impl Occlusion {
    /// Resets the tiles. Returns them, and how many of them belong to each band.
    pub fn start(&mut self, view: &View) -> (&mut [f32], usize) {
        self.rows = (view.height as usize).div_ceil(TILE);
        self.tiles.clear();
        self.tiles.resize((view.width as usize).div_ceil(TILE) * self.rows, 0.0);
        (&mut self.tiles, BAND / TILE * self.rows)
    }

    /// Records the depths of a band's opaque spans in its own tiles.
    pub fn measure(view: &View, band: &Band, tiles: &mut [f32]) {
        for (column_rays, tiles) in
            band.column_rays.chunks(TILE).zip(tiles.chunks_mut((view.height as usize).div_ceil(TILE)))
        {
            for span in column_rays.iter().flat_map(|column_ray| &band.spans[column_ray.opaque.clone()]) {
                for tile in &mut tiles[span.top as usize / TILE..=(span.bottom - 1) as usize / TILE] {
                    *tile = deeper(span.far, *tile);
                }
            }
        }
    }

    /// Computes `spread`, once every band has been measured.
    pub fn finish(&mut self) {
        let (rows, columns) = (self.rows, self.tiles.len() / self.rows);
        self.spread.clear();
        for column in 0..columns {
            let [a, b, c] = [column.max(1) - 1, column, (column + 1).min(columns - 1)]
                .map(|x| &self.tiles[x * rows..][..rows]);
            let across = |row: usize| deeper(deeper(a[row], b[row]), c[row]);
            let mut above = 0.0;
            let mut here = across(0);
            self.spread.extend((1..=rows).map(|row| {
                let below = across(row.min(rows - 1));
                deeper(
                    std::mem::replace(&mut above, here),
                    deeper(std::mem::replace(&mut here, below), below),
                )
            }));
        }
    }

    /// Which streaks, given by their ends on the screen, are certainly hidden.
    #[inline(always)]
    pub fn hides<S: Simd>(&self, s: S, view: &View, a: V3<S>, b: V3<S>) -> M<S> {
        const SIDE: f32 = TILE as f32;
        // A streak as small as this stays within the nine tiles round its middle, with room for its width.
        let small = (a.x - b.x).abs().simd_lt(SIDE) & (a.y - b.y).abs().simd_lt(1.5 * SIDE);
        let column = ((a.x + b.x) * 0.5).max(0.0).min(view.width as f32 - 1.0) * (1.0 / SIDE);
        let row = ((a.y + b.y) * 0.5).max(0.0).min(view.height as f32 - 1.0) * (1.0 / SIDE);
        small & gather_f32(s, &self.spread, column.int() * self.rows as i32 + row.int()).simd_lt(a.z.min(b.z))
    }
}

/// The greater of two depths. This is one instruction, whereas `f32::max` takes four to handle NaN.
#[inline(always)]
fn deeper(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
