//! A coarse copy of a picture without rain, against which streaks are clipped and weighed.
//!
//! A streak runs down a column, so in the picture itself each of its samples would miss the cache. The copy is stored
//! column by column, and is a fifth of the size.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use crate::tuning::LUMA;
use crate::{Format, Frame};

/// Each cell stands for this many rows of one column, and holds the values of the first.
pub const CELL_ROWS: usize = 4;
/// A cell is a depth, whose lowest bits are replaced by the highest of a luminance.
pub const LUMINANCE_MASK: u32 = 0xfff;
/// Those start below the luminance's sign.
pub const LUMINANCE_SHIFT: u32 = 19;

#[derive(Default)]
pub struct Backdrop {
    pub width: u32,
    pub height: u32,
    cells: Vec<u32>,
}

impl Backdrop {
    /// The cells in each column. There is a whole number for each block of eight rows.
    pub fn rows(height: u32) -> usize {
        height.next_multiple_of(8) as usize / CELL_ROWS
    }

    /// Sets the size, and returns the cells to fill.
    pub fn resize(&mut self, width: u32, height: u32) -> &mut [u32] {
        (self.width, self.height) = (width, height);
        self.cells.resize(width as usize * Self::rows(height), 0);
        &mut self.cells
    }

    /// Fills it from a finished frame and its depth.
    pub fn copy(&mut self, frame: &Frame, depth: &[f32]) {
        // These columns share a cache line of depth.
        const GROUP: usize = 16;
        let rows = Self::rows(frame.height);
        let brightness = |index: usize| match frame.format {
            Format::Yuv420 => f32::from(frame.pixels[index].saturating_sub(16)) / 219.0,
            Format::Rgb => {
                LUMA.dot(Vec3::from_array([0, 1, 2].map(|i| frame.pixels[3 * index + i].into()))) / 255.0
            }
        };
        let groups = self.resize(frame.width, frame.height).par_chunks_mut(GROUP * rows);
        groups.enumerate().for_each(|(group, cells)| {
            for (row, y) in (0..frame.height as usize).step_by(CELL_ROWS).enumerate() {
                for (index, column) in
                    (y * frame.width as usize + GROUP * group..).zip(cells.chunks_mut(rows))
                {
                    // Squaring stands in for the transfer function.
                    let luminance = brightness(index).powi(2).to_bits() >> LUMINANCE_SHIFT;
                    column[row] = depth[index].to_bits() & !LUMINANCE_MASK | luminance;
                }
            }
        });
    }

    /// The depth and the luminance at a point, or at the nearest edge if the point is outside.
    #[inline]
    pub fn at(&self, point: Vec2) -> (f32, f32) {
        let x = (point.x as u32).min(self.width - 1) as usize;
        let y = (point.y as u32).min(self.height - 1) as usize;
        let cell = self.cells[x * Self::rows(self.height) + y / CELL_ROWS];
        (f32::from_bits(cell & !LUMINANCE_MASK), f32::from_bits((cell & LUMINANCE_MASK) << LUMINANCE_SHIFT))
    }
}
