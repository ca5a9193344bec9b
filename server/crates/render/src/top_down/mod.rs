//! The top-down view: an orthographic picture of a map, for use as a floor plan.
//!
//! Its lighting is meant to make the layout readable rather than to match the renderer's, and its colours and
//! strengths were chosen by eye. Roofs are left off, so that indoor maps show their rooms.

mod ground;
mod lightmap;
mod markers;
mod regions;
mod window;

use raincast_world::World;
pub use window::Window;

/// Draws a window of the world. Returns sRGB, three bytes a pixel, row by row.
pub fn draw(world: &World, window: Window) -> Vec<u8> {
    let regions = regions::scan(world, window);
    let lightmap = lightmap::Lightmap::new(world, window, &regions);
    let mut pixels = ground::paint(world, window, &regions, &lightmap);
    markers::draw(world, window, &mut pixels);
    pixels
}
