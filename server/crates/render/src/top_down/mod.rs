//! The view from above: an orthographic plan of either geometry, lit to be read rather than to be true.
//! Roofs are left off, so that indoor maps show their rooms.

mod glow;
mod ground;
mod marks;
mod regions;

use glam::Vec2;
use raincast_world::World;

/// The longer side of a picture whose size is left to us, unless the map has more units than that.
const DEFAULT_SIDE: f32 = 1024.0;

/// A rectangle of the ground plan, and the pixels over it.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    origin: Vec2,
    /// Pixels a unit.
    scale: Vec2,
    pub width: usize,
    pub height: usize,
}

impl Window {
    /// `size` is the width and height in pixels.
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

    fn to_pixels(self, at: Vec2) -> Vec2 {
        (at - self.origin) * self.scale
    }

    /// The world's x at the middle of a column.
    fn x(self, column: usize) -> f32 {
        self.origin.x + (column as f32 + 0.5) / self.scale.x
    }

    fn y(self, row: usize) -> f32 {
        self.origin.y + (row as f32 + 0.5) / self.scale.y
    }
}

/// sRGB, three bytes a pixel.
pub fn draw(world: &World, window: Window) -> Vec<u8> {
    let regions = regions::scan(world, window);
    let glow = glow::Glow::new(world, window, &regions);
    let mut pixels = ground::paint(world, window, &regions, &glow);
    marks::draw(world, window, &mut pixels);
    pixels
}
