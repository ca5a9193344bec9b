//! The greatest depth in each tile of the picture, so that rain behind walls is dropped before it is lit.

use rayon::prelude::*;

use super::simd::*;
use super::strip::STRIP;
use super::traverse::{Column, Tracer};
use crate::layout::View;

#[derive(Default)]
pub struct Occlusion {
    /// Square tiles as wide as a strip, strip by strip.
    tiles: Vec<f32>,
    /// The same with each tile as deep as its eight neighbours.
    spread: Vec<f32>,
    rows: usize,
}

impl Occlusion {
    /// Traces every column. `with_column` lends the calling thread a column to trace into.
    pub fn measure(
        &mut self,
        view: &View,
        tracer: &Tracer,
        with_column: impl Fn(&mut dyn FnMut(&mut Column)) + Sync,
    ) {
        let (strips, rows) = ((view.width as usize).div_ceil(STRIP), (view.height as usize).div_ceil(STRIP));
        self.rows = rows;
        self.tiles.clear();
        self.tiles.resize(strips * rows, 0.0);
        self.tiles.par_chunks_mut(rows).enumerate().for_each(|(strip, tiles)| {
            with_column(&mut |column| {
                for x in (strip * STRIP) as u32..view.width.min(((strip + 1) * STRIP) as u32) {
                    tracer.trace(view, view.column_ray(x), column);
                    for span in &column.opaque {
                        let covered =
                            &mut tiles[span.top as usize / STRIP..=(span.bottom - 1) as usize / STRIP];
                        covered
                            .iter_mut()
                            .for_each(|tile| *tile = if span.far > *tile { span.far } else { *tile });
                    }
                }
            });
        });
        let around = |i: usize, count: usize| [i.saturating_sub(1), i, (i + 1).min(count - 1)];
        self.spread.clear();
        for strip in 0..strips {
            let beside = around(strip, strips).map(|strip| &self.tiles[strip * rows..][..rows]);
            let deepest = |row| {
                beside.iter().flat_map(|tiles| around(row, rows).map(|row| tiles[row])).fold(0.0, f32::max)
            };
            self.spread.extend((0..rows).map(deepest));
        }
    }

    /// Which streaks, given by their ends on the screen, are certainly hidden.
    #[inline(always)]
    pub fn hides<S: Simd>(&self, s: S, view: &View, a: V3<S>, b: V3<S>) -> M<S> {
        const SIDE: f32 = STRIP as f32;
        // Such a streak stays within the tiles round its middle, with room for its width.
        let small = (a.x - b.x).abs().simd_lt(SIDE) & (a.y - b.y).abs().simd_lt(1.5 * SIDE);
        let column = ((a.x + b.x) * 0.5).max(0.0).min(view.width as f32 - 1.0) * (1.0 / SIDE);
        let row = ((a.y + b.y) * 0.5).max(0.0).min(view.height as f32 - 1.0) * (1.0 / SIDE);
        small & gather_f32(s, &self.spread, column.int() * self.rows as i32 + row.int()).simd_lt(a.z.min(b.z))
    }
}
