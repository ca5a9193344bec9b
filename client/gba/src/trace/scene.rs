//! What the rays met, in the form that drawing takes it.

use super::window::Area;
use crate::layout::{Address, Surface, Thing, WIDTH};
use crate::view::Hits;

/// Columns that share what rain knows of the scene.
pub const STRIP: i32 = 4;
pub const STRIPS: usize = WIDTH / STRIP as usize;
pub const MAX_LAMPS: usize = 8;
pub const LAYERS: usize = 48;

/// Stand-ins for a sheet's address.
pub const SKY: Address = 0;
pub const FOG: Address = 1;

pub type List<T> = Option<&'static mut T>;

/// A piece of floor, ceiling or sky.
#[repr(C)]
pub struct Patch {
    pub area: Area,
    pub next: List<Patch>,
    pub sheet: Address,
    /// Above the eye.
    pub rise: i32,
}

/// A piece of an upright face. faces.s knows these fields.
#[repr(C)]
pub struct Face {
    pub surface: &'static Surface,
    /// How far the surface's v = 0 is above the eye.
    pub rise: i32,
    /// In the surface's own units of u.
    pub hits: Hits,
    pub area: Area,
}

#[repr(C)]
pub struct Wall {
    pub face: Face,
    pub next: List<Wall>,
}

/// A piece of a billboard, card or quad.
#[repr(C)]
pub struct Sprite {
    pub face: Face,
    pub next: List<Sprite>,
    /// In 20.12; the order of drawing.
    pub depth: i32,
    pub thing: &'static Thing,
}

#[derive(Clone, Copy, Default)]
pub struct Lamp {
    pub column: i16,
    pub row: i16,
    /// The row of its reflection in the ground, or 0.
    pub glint_row: i16,
    /// The halo's radius in pixels.
    pub radius: u8,
    pub hue: u8,
}

/// Where rain can be seen in a few columns.
#[derive(Clone, Copy, Default)]
#[repr(C, align(4))]
pub struct Strip {
    /// The rows that look outdoors.
    pub top: u8,
    pub bottom: u8,
    /// The wall at eye level: its first row, and its pixels a unit up to 255.
    pub wall_top: u8,
    pub wall_scale: u8,
}

impl Strip {
    /// With no wall in the way, and so many rows from the top outdoors.
    #[inline(always)]
    pub fn looking_out_at(rows: i32) -> Self {
        Self { bottom: rows as u8, ..Self::default() }
    }
}

#[repr(C)]
pub struct Scene {
    /// Whether any ray got outdoors.
    pub outdoors: bool,
    pub walls: List<Wall>,
    pub lamp_count: usize,
    /// By the strips that they start in, so that those which continue one another are drawn as one.
    pub patches: [List<Patch>; STRIPS],
    /// By half units of depth, and in each from far to near.
    pub sprites: [List<Sprite>; LAYERS],
    pub strips: [Strip; STRIPS],
    pub lamps: [Lamp; MAX_LAMPS],
}

/// The strips whose middle columns are among `from..to`, and those columns.
#[inline(always)]
pub fn strips_of(
    strips: &mut [Strip; STRIPS],
    from: i32,
    to: i32,
) -> impl Iterator<Item = (&mut Strip, i32)> {
    let index = |column: i32| ((column as usize + STRIP as usize / 2 - 1) / STRIP as usize).min(STRIPS);
    let (from, to) = (index(from), index(to));
    let mut column = from as i32 * STRIP - STRIP / 2;
    strips[from.min(to)..to].iter_mut().map(move |strip| {
        column += STRIP;
        (strip, column)
    })
}
