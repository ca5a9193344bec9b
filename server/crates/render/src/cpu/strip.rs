//! The pixels of a few neighbouring columns, which stay in cache from the first pass to the last.

use super::simd::*;
use crate::layout::BLOCK;

pub const STRIP: usize = 16;

/// Column by column: red, green, blue and depth, each `rows` long.
#[derive(Default)]
pub struct Strip {
    values: Vec<Block>,
    pub rows: usize,
}

/// Keeps blocks from straddling cache lines.
#[repr(C, align(32))]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
struct Block([f32; 8]);

/// One column, in linear light.
pub struct Pixels<'a> {
    pub color: [&'a mut [f32]; 3],
    pub depth: &'a mut [f32],
}

impl Strip {
    /// Leaves room for a vector that starts at the last row. An odd count of blocks spreads the
    /// columns over the cache's sets.
    pub fn resize(&mut self, height: u32) {
        let blocks = (height.div_ceil(8) as usize + 1) | 1;
        self.rows = 8 * blocks;
        self.values.resize(STRIP * 4 * blocks, Block::default());
    }

    #[inline(always)]
    pub fn column(&mut self, x: usize) -> Pixels<'_> {
        let values: &mut [f32] = bytemuck::cast_slice_mut(&mut self.values);
        let (r, rest) = values[4 * x * self.rows..][..4 * self.rows].split_at_mut(self.rows);
        let (g, rest) = rest.split_at_mut(self.rows);
        let (b, depth) = rest.split_at_mut(self.rows);
        Pixels { color: [r, g, b], depth }
    }
}

impl Pixels<'_> {
    #[inline(always)]
    pub fn depth<S: Simd>(&self, s: S, block: i32) -> F<S> {
        load(s, self.depth, (block * BLOCK) as usize)
    }

    #[inline(always)]
    pub fn color<S: Simd>(&self, s: S, at: usize) -> V3<S> {
        V3 { x: load(s, self.color[0], at), y: load(s, self.color[1], at), z: load(s, self.color[2], at) }
    }

    #[inline(always)]
    pub fn set_color<S: Simd>(&mut self, at: usize, color: V3<S>) {
        store(color.x, self.color[0], at);
        store(color.y, self.color[1], at);
        store(color.z, self.color[2], at);
    }

    #[inline(always)]
    pub fn write<S: Simd>(&mut self, block: i32, rows: M<S>, color: V3<S>, depth: F<S>) {
        let at = (block * BLOCK) as usize;
        store_where(rows, color.x, self.color[0], at);
        store_where(rows, color.y, self.color[1], at);
        store_where(rows, color.z, self.color[2], at);
        store_where(rows, depth, self.depth, at);
    }
}
