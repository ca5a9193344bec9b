//! The part of the map that a top-down picture shows.

use glam::Vec2;

/// The longer side, in pixels, of a picture whose size is not given. A map that is more units long than
/// this gets a pixel a unit, up to twice this size.
const DEFAULT_SIDE: f32 = 1024.0;

/// A rectangle of the ground plan, and the pixels over it.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub(super) origin: Vec2,
    /// Pixels in a unit, along each axis.
    pub(super) scale: Vec2,
    pub width: usize,
    pub height: usize,
}

impl Window {
    /// A window from the corner `min` to the corner `max`, in world coordinates. `size` is the width and
    /// height in pixels; without it, the longer side has about 1024.
    pub fn new([min, max]: [Vec2; 2], size: Option<[u32; 2]>) -> Self {
        let extent = max - min;
        let pixels = size.map_or_else(
            || {
                // A whole number of pixels a unit keeps a grid's cells even.
                let longest = extent.max_element();
                let scale = (DEFAULT_SIDE / longest).floor().max(1.0).min(2.0 * DEFAULT_SIDE / longest);
                (extent * scale).round().max(Vec2::ONE)
            },
            |[width, height]| Vec2::new(width as f32, height as f32),
        );
        Self { origin: min, scale: pixels / extent, width: pixels.x as usize, height: pixels.y as usize }
    }

    pub(super) fn to_pixels(self, at: Vec2) -> Vec2 {
        (at - self.origin) * self.scale
    }

    /// The world's x at the middle of a column.
    pub(super) fn x(self, column: usize) -> f32 {
        self.origin.x + (column as f32 + 0.5) / self.scale.x
    }

    /// The world's y at the middle of a row.
    pub(super) fn y(self, row: usize) -> f32 {
        self.origin.y + (row as f32 + 0.5) / self.scale.y
    }
}
