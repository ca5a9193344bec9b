//! Frame buffers: the padded layout of a reconstructed picture, and loading macroblocks from the source
//! picture.

use std::ops::{Deref, DerefMut, Range};

use super::simd::*;
use super::tile::{Strides, Tile, prefetch_ahead};
use crate::Picture;

/// The luma columns and rows of padding on each side of a frame. They repeat its edge pixels, so that motion
/// vectors may point outside it. Chroma has half as many.
pub const PADDING: [usize; 2] = [32, 20];

const CACHE_LINE: usize = 64;

/// A buffer that starts on a cache line.
pub struct Plane {
    bytes: Vec<u8>,
    start: usize,
}

impl Plane {
    pub fn new(length: usize) -> Self {
        let bytes = vec![0; length + CACHE_LINE];
        Self { start: bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE, bytes }
    }
}

impl Deref for Plane {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

impl DerefMut for Plane {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..]
    }
}

/// Where macroblocks lie in the planes of a [`Frame`].
#[derive(Clone, Copy)]
pub struct Layout {
    /// The width in macroblocks.
    pub columns: usize,
    /// The height in macroblocks.
    pub rows: usize,
    /// Bytes from one row to the next, in both planes. A row of chroma holds a row of U and then a row of V.
    pub stride: usize,
}

impl Layout {
    pub fn new([columns, rows]: [usize; 2]) -> Self {
        // An odd number of cache lines per row spreads a tile's rows over the cache's sets.
        let lines = (16 * columns + 2 * PADDING[0]).div_ceil(CACHE_LINE) | 1;
        Self { columns, rows, stride: lines * CACHE_LINE }
    }

    /// The bytes in a luma plane, with its padding.
    pub fn luma_length(self) -> usize {
        (16 * self.rows + 2 * PADDING[1]) * self.stride
    }

    /// The strides of a luma tile and of a chroma tile.
    #[inline(always)]
    pub fn tile_strides(self) -> [Strides; 2] {
        [Strides::luma(self.stride), Strides { stride: self.stride as u32, gap: self.stride as u32 / 2 }]
    }

    /// The offsets of a macroblock's luma and chroma within a band from [`Frame::bands`].
    #[inline(always)]
    pub fn in_band(self, column: usize, row: usize) -> [usize; 2] {
        let at = PADDING[0] + 16 * (row * self.stride + column);
        [at, at / 2]
    }

    /// The offsets of a macroblock's luma and chroma from the start of their planes.
    #[inline(always)]
    pub fn in_frame(self, column: usize, row: usize) -> [usize; 2] {
        let at = PADDING[1] * self.stride + self.in_band(column, row)[0];
        [at, at / 2]
    }
}

/// A picture as a decoder reconstructs it, rounded up to whole macroblocks and padded.
pub struct Frame {
    pub layout: Layout,
    pub luma: Plane,
    pub chroma: Plane,
}

impl Frame {
    pub fn new(layout: Layout) -> Self {
        Self { layout, luma: Plane::new(layout.luma_length()), chroma: Plane::new(layout.luma_length() / 2) }
    }

    /// Splits the luma and chroma into bands of `rows` rows of macroblocks, one for each slice.
    pub fn bands(&mut self, rows: usize) -> impl Iterator<Item = [&mut [u8]; 2]> {
        let stride = self.layout.stride;
        let top = PADDING[1] * stride;
        let length = 16 * self.layout.rows * stride;
        let luma = self.luma[top..][..length].chunks_mut(16 * rows * stride);
        luma.zip(self.chroma[top / 2..][..length / 2].chunks_mut(8 * rows * stride)).map(Into::into)
    }

    /// Fills the padding beside these rows of macroblocks, and above or below them if they are the first or
    /// last.
    #[inline(always)]
    pub fn pad_edges(&mut self, rows: Range<usize>) {
        let Layout { columns, stride, .. } = self.layout;
        let [luma, chroma] = self.layout.in_frame(0, rows.start);
        for row in 0..16 * rows.len() {
            pad_row::<{ PADDING[0] }>(&mut self.luma, luma + row * stride, 16 * columns);
            pad_row::<{ PADDING[0] / 2 }>(&mut self.chroma, chroma + row * stride / 2, 8 * columns);
        }
        for (plane, scale) in [(&mut self.luma, 1), (&mut self.chroma, 2)] {
            let margin = PADDING[1] / scale;
            let height = 16 * self.layout.rows / scale;
            let mut repeat = |from: usize, to: Range<usize>| {
                to.for_each(|to| plane.copy_within(from * stride..(from + 1) * stride, to * stride));
            };
            if rows.start == 0 {
                repeat(margin, 0..margin);
            }
            if rows.end == self.layout.rows {
                repeat(margin + height - 1, margin + height..2 * margin + height);
            }
        }
    }

    /// Copies out the planes of a [`Picture`] of this size.
    pub fn cropped(&self, width: usize, height: usize) -> Vec<u8> {
        let [luma, chroma] = self.layout.in_frame(0, 0);
        let stride = self.layout.stride;
        let planes =
            [(&self.luma[luma..], 1), (&self.chroma[chroma..], 2), (&self.chroma[chroma + stride / 2..], 2)];
        let rows = planes.into_iter().flat_map(|(plane, scale)| {
            plane.chunks(stride).take(height / scale).map(move |row| &row[..width / scale])
        });
        rows.flatten().copied().collect()
    }
}

#[inline(always)]
fn pad_row<const PADDING: usize>(plane: &mut [u8], start: usize, width: usize) {
    let (first, last) = (plane[start], plane[start + width - 1]);
    plane[start - PADDING..start].fill(first);
    plane[start + width..][..PADDING].fill(last);
}

/// Loads a macroblock's luma and chroma from the source picture. Past its edges, the last pixel repeats.
#[inline(always)]
pub fn source<S: Simd>(s: S, picture: Picture, column: usize, row: usize) -> [Tile<S>; 2] {
    let width = picture.width as usize;
    let height = picture.height as usize;
    let pixels = picture.pixels;
    let x = 16 * column;
    let y = 16 * row;
    let area = width * height;
    let luma_at = y * width + x;
    let chroma_at = area + y / 2 * (width / 2) + x / 2;
    let chroma_strides = Strides { stride: picture.width / 2, gap: area as u32 / 4 };
    if x + 16 <= width && y + 16 <= height && chroma_at + chroma_strides.span() <= pixels.len() {
        prefetch_ahead([pixels; 2], [luma_at, chroma_at], [Strides::luma(width), chroma_strides], column);
        let chroma = Tile::load(s, pixels, chroma_at, chroma_strides);
        return [Tile::load(s, pixels, luma_at, Strides::luma(width)), chroma.left_half()];
    }
    let [luma, chroma] = at_edge(picture, x, y);
    [Tile::load(s, &luma, 0, Strides::luma(16)), Tile::load(s, &chroma, 0, Strides::luma(16))]
}

/// The slow path of [`source`], for a macroblock that a whole-tile load would read past the end of.
fn at_edge(picture: Picture, x: usize, y: usize) -> [[u8; 256]; 2] {
    let (width, height) = (picture.width as usize, picture.height as usize);
    let mut tiles = [[0; 256]; 2];
    let area = width * height;
    for (start, scale, first_row) in [(0, 1, 0), (area, 2, 16), (area + area / 4, 2, 24)] {
        let [width, height, x, y, side] = [width, height, x, y, 16].map(|length| length / scale);
        let inside = side.min(width - x);
        for row in 0..side {
            let from = &picture.pixels[start + (y + row).min(height - 1) * width + x..][..inside];
            let to = &mut tiles.as_flattened_mut()[16 * (first_row + row)..][..side];
            to[..inside].copy_from_slice(from);
            to[inside..].fill(from[inside - 1]);
        }
    }
    tiles
}
