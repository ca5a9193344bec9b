//! Fills the table of hardware sprites (OAM), which the display lays over the page at no cost. They show
//! the rain, the halos and the automap's arrow.

use crate::hardware::FIRST_TILE;
use crate::layout::object;
use crate::view::ROWS;

/// The sprites in use: 96 drops, and 8 halos with their glints. The rest of the hardware's 128 are hidden
/// at start-up.
const COUNT: usize = 112;
const MATRICES: usize = COUNT / 4;

const AFFINE: u16 = 1 << 8;
/// Hides a sprite that is not affine.
const HIDDEN: u16 = 1 << 9;
/// On an affine sprite the same bit doubles the area that it may cover.
const DOUBLE_SIZE: u16 = 1 << 9;
const ADDITIVE: u16 = 1 << 10;
const MIRRORED: u16 = 1 << 12;

/// A copy of OAM for the vertical blank to upload. An entry is a sprite's three attributes and one
/// element of an affine matrix.
#[repr(C, align(4))]
pub struct ShadowOam([[u16; 4]; COUNT]);

impl ShadowOam {
    /// Hides every sprite. It writes halfwords, because the table is in video memory, which takes no bytes.
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(|entry| entry[0] = HIDDEN);
    }
}

#[derive(Clone, Copy)]
pub enum Size {
    /// 8x8.
    Small,
    /// 32x32.
    Large,
    /// 16x32.
    Tall,
}

impl Size {
    /// The shape and size fields, and half the width and height.
    #[inline(always)]
    fn parts(self) -> ([u16; 2], [i32; 2]) {
        match self {
            Self::Small => ([0, 0], [4, 4]),
            Self::Large => ([0, 2 << 14], [16, 16]),
            Self::Tall => ([2 << 14, 2 << 14], [8, 16]),
        }
    }
}

/// Fills a table from the front; earlier sprites cover later ones.
pub struct OamWriter<'a> {
    table: &'a mut ShadowOam,
    count: usize,
    matrices: usize,
}

impl<'a> OamWriter<'a> {
    pub fn new(table: &'a mut ShadowOam) -> Self {
        Self { table, count: 0, matrices: 0 }
    }

    #[inline(always)]
    fn put(&mut self, corner: [i32; 2], flags: [u16; 2], tile: u16, palette: u16) {
        if let Some(entry) = self.table.0.get_mut(self.count) {
            entry[0] = corner[1] as u16 & 0xFF | flags[0];
            entry[1] = corner[0] as u16 & 0x1FF | flags[1];
            entry[2] = (FIRST_TILE + tile) | palette << 12;
            self.count += 1;
        }
    }

    /// Adds a sprite that is blended additively. Its `center` must be on or near the screen.
    #[inline(always)]
    pub fn add(&mut self, center: [i32; 2], size: Size, tile: u16, palette: u16, mirrored: bool) {
        let ([shape, size], half) = size.parts();
        let flags = [shape | ADDITIVE, if mirrored { size | MIRRORED } else { size }];
        self.put([center[0] - half[0], center[1] - half[1]], flags, tile, palette);
    }

    /// Adds a 32x32 affine sprite. `matrix` maps pixels to texels in 8.8, and may enlarge it at most twice.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.16.add_affine")]
    pub fn add_affine(&mut self, center: [i32; 2], tile: u16, palette: u16, matrix: &[i16; 4]) {
        let ([shape, size], half) = Size::Large.parts();
        let corner = [center[0] - 2 * half[0], center[1] - 2 * half[1]];
        // Rows wrap at 256, so one far off the screen would come back on it.
        if self.matrices == MATRICES || corner[1] >= ROWS || corner[1] <= -4 * half[1] {
            return;
        }
        for (entry, &part) in
            self.table.0.as_chunks_mut::<4>().0[self.matrices % MATRICES].iter_mut().zip(matrix)
        {
            entry[3] = part as u16;
        }
        let mode = if palette == object::ARROW_PALETTE { 0 } else { ADDITIVE };
        self.put(
            corner,
            [shape | mode | AFFINE | DOUBLE_SIZE, size | (self.matrices as u16) << 9],
            tile,
            palette,
        );
        self.matrices += 1;
    }

    /// Hides the sprites that are left over from the table's last use.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.17.finish_oam")]
    pub fn finish(self) {
        for entry in self.table.0.iter_mut().skip(self.count).take_while(|entry| entry[0] != HIDDEN) {
            entry[0] = HIDDEN;
        }
    }
}
