//! The pixels of a strip of neighbouring columns, which stay in the cache from the first pass to the last.

use super::simd::*;

/// The columns in a strip.
pub const STRIP: usize = 16;

/// A strip's four planes: red, green and blue in linear light, and depth.
pub type Strip = Columns<4>;
/// One column of a [`Strip`].
pub type Pixels<'a> = Planes<'a, 4>;

/// Some columns, each stored as `N` planes of rows.
#[derive(Default)]
pub struct Columns<const N: usize> {
    values: Vec<Stored>,
    blocks: usize,
}

/// The planes of one column.
pub struct Planes<'a, const N: usize> {
    /// Holds exactly `N` times `rows` values, and `rows` is at least 8.
    values: &'a mut [f32],
    rows: usize,
}

impl<const N: usize> Columns<N> {
    /// Leaves room for a vector that starts at the last row. An odd count of blocks spreads the
    /// columns over the cache's sets.
    pub fn resize(&mut self, columns: usize, height: u32) {
        self.blocks = (height.div_ceil(8) as usize + 1) | 1;
        self.values.resize(columns * N * self.blocks, Stored::default());
    }

    #[inline(always)]
    pub fn column(&mut self, x: usize) -> Planes<'_, N> {
        assert!(self.blocks > 0);
        let blocks = &mut self.values[N * x * self.blocks..][..N * self.blocks];
        Planes { values: bytemuck::cast_slice_mut(blocks), rows: 8 * self.blocks }
    }
}

impl<const N: usize> Planes<'_, N> {
    pub fn plane(&mut self, plane: usize) -> &mut [f32] {
        &mut self.values[plane * self.rows..][..self.rows]
    }

    /// Eight rows of one plane. The check does not depend on the plane, so the compiler makes it once for all
    /// of them.
    #[inline(always)]
    fn eight(&mut self, plane: usize, at: usize) -> &mut [f32; 8] {
        assert!(plane < N && at <= self.rows - 8);
        // SAFETY: there are `N` planes of `rows`.
        unsafe { &mut *self.values.as_mut_ptr().add(plane * self.rows + at).cast() }
    }

    #[inline(always)]
    pub fn get<S: Simd>(&mut self, s: S, plane: usize, at: usize) -> F<S> {
        F::load_array_ref(s, self.eight(plane, at))
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, plane: usize, at: usize, value: F<S>) {
        *self.eight(plane, at) = value.to_array();
    }

    /// Sets the first `K` planes of the eight rows from `at`, or of those that the mask `rows` chooses.
    #[inline(always)]
    pub fn write<S: Simd, const K: usize>(&mut self, at: usize, rows: Option<M<S>>, values: [F<S>; K]) {
        let Some(rows) = rows else {
            for (plane, value) in values.into_iter().enumerate() {
                self.set(plane, at, value);
            }
            return;
        };
        // If the compiler saw that the load and the store have one address, it would use a masked store,
        // which is slow on AMD.
        let same = std::hint::black_box(at);
        for (plane, value) in values.into_iter().enumerate() {
            let kept = self.get(value.simd, plane, same);
            self.set(plane, at, rows.select(value, kept));
        }
    }
}

impl Pixels<'_> {
    #[inline(always)]
    pub fn depth_at<S: Simd>(&mut self, s: S, at: usize) -> F<S> {
        self.get(s, 3, at)
    }

    #[inline(always)]
    pub fn color_at<S: Simd>(&mut self, s: S, at: usize) -> V3<S> {
        V3 { x: self.get(s, 0, at), y: self.get(s, 1, at), z: self.get(s, 2, at) }
    }

    /// Prefetches a row's colour. The row may lie past the end.
    #[inline(always)]
    pub fn prefetch(&self, at: usize) {
        (0..3).for_each(|plane| prefetch(self.values.as_ptr().wrapping_add(plane * self.rows + at)));
    }

    /// Sets the colour and depth of the chosen rows of a block, or of all of them.
    #[inline(always)]
    pub fn write_pixel<S: Simd>(&mut self, at: usize, rows: Option<M<S>>, color: V3<S>, depth: F<S>) {
        self.write(at, rows, [color.x, color.y, color.z, depth]);
    }

    #[inline(always)]
    pub fn set_color<S: Simd>(&mut self, at: usize, color: V3<S>) {
        self.write(at, None, [color.x, color.y, color.z]);
    }
}
