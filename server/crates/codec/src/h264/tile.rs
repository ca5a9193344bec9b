//! Tiles: the luma of one macroblock, or its two chroma planes, held in SIMD vectors.

use fearless_simd::u16x16;

use super::simd::*;

/// How a tile's rows are spaced in a plane.
#[derive(Clone, Copy)]
pub struct Strides {
    /// Bytes from a row to the next.
    pub stride: u32,
    /// Bytes from the upper eight rows to the lower eight. For chroma that is from U to V.
    pub gap: u32,
}

impl Strides {
    #[inline(always)]
    pub fn luma(stride: usize) -> Self {
        Self { stride: stride as u32, gap: 8 * stride as u32 }
    }

    /// Bytes from the start of a tile to just past its end.
    #[inline(always)]
    pub fn span(self) -> usize {
        self.row(7) + self.gap as usize + 16
    }

    /// The offset of a row from the start of the tile.
    #[inline(always)]
    pub fn row(self, row: usize) -> usize {
        row * self.stride as usize
    }
}

/// 16x16 pixels, where vector `r` holds row `r` and then row `r + 8`. A chroma tile has U in its top left
/// quadrant and V below that.
#[derive(Clone, Copy)]
pub struct Tile<S: Simd>(pub [Bytes<S>; 8]);

/// A tile's sixteen 4x4 blocks side by side. Vector `4 * y + x` holds that pixel or coefficient of every
/// block, each in the block's [`lane`]. In this layout the transform needs no shuffles.
pub type Blocks<S> = [Words<S>; 16];

/// The SIMD lane of the block in this column and row of a tile. Each group of four lanes is an 8x8 quadrant.
pub const fn lane(column: usize, row: usize) -> usize {
    8 * (row / 2) + 2 * column + row % 2
}

impl<S: Simd> Tile<S> {
    /// A tile whose pixels all have one value.
    #[inline(always)]
    pub fn flat(s: S, value: u8) -> Self {
        Self([Bytes::splat(s, value); 8])
    }

    /// Reads the tile that starts at offset `at`. It checks the bounds once for all sixteen rows.
    #[inline(always)]
    pub fn load(s: S, plane: &[u8], at: usize, strides: Strides) -> Self {
        let start = plane[at..][..strides.span()].as_ptr();
        let mut tile = Self::flat(s, 0);
        for (row, vector) in tile.0.iter_mut().enumerate() {
            // SAFETY: `row` is at most 7, so both rows lie within the span that was sliced above.
            let (upper, lower) = unsafe {
                let upper = start.add(strides.row(row));
                (upper.cast::<[u8; 16]>().read(), upper.add(strides.gap as usize).cast::<[u8; 16]>().read())
            };
            *vector = from_halves(s, upper, lower);
        }
        tile
    }

    /// Writes the tile at offset `at`, with one bounds check likewise.
    #[inline(always)]
    pub fn store(&self, plane: &mut [u8], at: usize, strides: Strides) {
        let start = plane[at..][..strides.span()].as_mut_ptr();
        for (row, vector) in self.0.iter().enumerate() {
            let (upper, lower) = vector.split();
            // SAFETY: `row` is at most 7, so both rows lie within the span that was sliced above.
            unsafe {
                start.add(strides.row(row)).cast::<[u8; 16]>().write(upper.into());
                start.add(strides.row(row) + strides.gap as usize).cast::<[u8; 16]>().write(lower.into());
            }
        }
    }

    /// Zeroes the eight columns that chroma does not use.
    #[inline(always)]
    pub fn left_half(mut self) -> Self {
        let keep = u128::from(u64::MAX).to_le_bytes();
        for vector in &mut self.0 {
            *vector &= from_halves(vector.simd, keep, keep);
        }
        self
    }

    #[inline(always)]
    pub fn average(mut self, other: &Self) -> Self {
        for row in 0..8 {
            self.0[row] = average(self.0[row], other.0[row]);
        }
        self
    }

    /// The sum of absolute differences (SAD) between two tiles.
    #[inline(always)]
    pub fn sad(&self, other: &Self) -> u32 {
        let mut sums = u16x16::splat(self.0[0].simd, 0);
        for row in 0..8 {
            sums += partial_sads(self.0[row], other.0[row]);
        }
        sum_partial_sads(sums)
    }

    /// Estimates [`Tile::sad`] from every other row. Once this is inlined, the other rows are never
    /// loaded.
    #[inline(always)]
    pub fn estimated_sad(&self, other: &Self) -> u32 {
        let mut sums = u16x16::splat(self.0[0].simd, 0);
        for row in [0, 2, 4, 6] {
            sums += partial_sads(self.0[row], other.0[row]);
        }
        2 * sum_partial_sads(sums)
    }

    /// Row `y` of every block, as in [`Blocks`].
    #[inline(always)]
    pub fn block_row(&self, y: usize) -> [Words<S>; 4] {
        split_columns(self.0[y], self.0[y + 4])
    }

    /// Undoes [`Tile::block_row`], clamping each pixel to a byte.
    #[inline(always)]
    pub fn set_block_row(&mut self, y: usize, pixels: [Words<S>; 4]) {
        [self.0[y], self.0[y + 4]] = join_columns(pixels);
    }
}

/// Splits two rows of pixels by their column within a 4x4 block. Vector `x` of the result holds byte `x` of
/// every group of four, with lanes that alternate between `a` and `b`.
#[inline(always)]
pub fn split_columns<S: Simd>(a: Bytes<S>, b: Bytes<S>) -> [Words<S>; 4] {
    let [left, right] = exchange_words(a, b);
    let (left, right) = (deinterleave(left), deinterleave(right));
    [left[0], left[1], right[0], right[1]]
}

/// Undoes [`split_columns`], clamping each word to a byte.
#[inline(always)]
pub fn join_columns<S: Simd>([a, b, c, d]: [Words<S>; 4]) -> [Bytes<S>; 2] {
    exchange_words(interleave(a, b), interleave(c, d))
}

/// Prefetches some rows of the luma and chroma to the right of a macroblock. `column` picks the rows, so that
/// a row of macroblocks asks for each cache line once. The hardware prefetcher does not follow so many rows
/// at a time.
#[inline(always)]
pub fn prefetch_ahead(planes: [&[u8]; 2], at: [usize; 2], tile_strides: [Strides; 2], column: usize) {
    for row in 0..4 {
        prefetch(planes[0], at[0] + tile_strides[0].row(column % 4 * 4 + row) + 128);
    }
    for gap in [0, tile_strides[1].gap as usize] {
        prefetch(planes[1], at[1] + tile_strides[1].row(column % 8) + gap + 96);
    }
}
