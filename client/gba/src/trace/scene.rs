//! The lists that tracing fills and drawing empties. Their entries are in the arena, and last for `'frame`.

use core::mem::offset_of;

use super::clip::Area;
use crate::layout::WIDTH;
use crate::map::{PlaneTexture, Surface, Thing};
use crate::view::Projection;

/// The screen's columns are taken in groups of this many, both to clip rain and to index visplanes.
pub const GROUP_WIDTH: i32 = 4;
pub const GROUPS: usize = WIDTH / GROUP_WIDTH as usize;
/// Each halo and its glint take two of the hardware sprites that the rain leaves free.
pub const MAX_HALOS: usize = 8;
/// Sprites are sorted into buckets half a unit deep. The last bucket also holds all that is further.
pub const DEPTH_BUCKETS: usize = 48;

/// A singly linked list.
pub type List<'frame, T> = Option<&'frame mut T>;

/// A visible piece of floor, ceiling or sky, with one height and one texture.
#[repr(C)]
pub struct Visplane<'frame> {
    pub area: Area,
    pub next: List<'frame, Self>,
    pub texture: PlaneTexture,
    /// Its height above the eye.
    pub rise: i32,
}

/// A visible piece of an upright face.
#[repr(C)]
pub struct Face {
    pub surface: &'static Surface,
    /// The height of the surface's v = 0 above the eye.
    pub rise: i32,
    /// Its distances along the face are the surface's u.
    pub projection: Projection,
    pub area: Area,
}

// faces.s loads the fields in this order.
const _: () = assert!(offset_of!(Face, projection) == 8 && offset_of!(Face, area) == 32);

#[repr(C)]
pub struct Wall<'frame> {
    pub face: Face,
    pub next: List<'frame, Self>,
}

/// A visible piece of a billboard, card or quad.
#[repr(C)]
pub struct Sprite<'frame> {
    pub face: Face,
    pub next: List<'frame, Self>,
    /// The depth of the thing's centre in 20.12, which decides the order of drawing.
    pub depth: i32,
    pub thing: &'static Thing,
}

/// The glow round a visible lamp.
#[derive(Clone, Copy, Default)]
pub struct Halo {
    pub column: i16,
    pub row: i16,
    /// The row of the lamp's reflection in wet ground, or 0 if it has none.
    pub glint_row: i16,
    /// In pixels.
    pub radius: u8,
    pub hue: u8,
}

/// Where rain can be seen in one group of columns. Hardware sprites have no depth test, so this stands
/// in for one.
#[derive(Clone, Copy, Default)]
#[repr(C, align(4))]
pub struct RainClip {
    /// The rows `top..bottom` look outdoors.
    pub top: u8,
    pub bottom: u8,
    /// The first row of the wall at eye level.
    pub wall_top: u8,
    /// That wall's pixels a unit, up to 255. A drop with a smaller scale is behind it.
    pub wall_scale: u8,
}

impl RainClip {
    /// A clip whose first `rows` look outdoors, with no wall in the way.
    #[inline(always)]
    pub fn open_down_to(rows: i32) -> Self {
        Self { bottom: rows as u8, ..Self::default() }
    }
}

#[repr(C)]
pub struct Scene<'frame> {
    /// Whether any ray got outdoors.
    pub outdoors: bool,
    pub walls: List<'frame, Wall<'frame>>,
    pub halo_count: usize,
    /// They are listed by the group of their first column, so that drawing can find and join neighbours.
    pub visplanes: [List<'frame, Visplane<'frame>>; GROUPS],
    /// The nearest bucket is first, and each list runs from far to near.
    pub sprites: [List<'frame, Sprite<'frame>>; DEPTH_BUCKETS],
    pub rain_clips: [RainClip; GROUPS],
    pub halos: [Halo; MAX_HALOS],
}

/// The clip and the middle column of each group whose middle column is in `from..to`.
#[inline(always)]
pub fn rain_clips_in(
    clips: &mut [RainClip; GROUPS],
    from: i32,
    to: i32,
) -> impl Iterator<Item = (&mut RainClip, i32)> {
    const SIZE: usize = GROUP_WIDTH as usize;
    let index = |column: i32| ((column as usize + SIZE / 2 - 1) / SIZE).min(GROUPS);
    let (from, to) = (index(from), index(to));
    let mut column = from as i32 * GROUP_WIDTH - GROUP_WIDTH / 2;
    clips[from.min(to)..to].iter_mut().map(move |clip| {
        column += GROUP_WIDTH;
        (clip, column)
    })
}
