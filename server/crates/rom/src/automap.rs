//! The automap: an image of the map from above, coloured by what each place is.

use glam::Vec2;
use raincast_world::{Region, World};

use crate::layout::{HEIGHT, WIDTH};
use crate::reachable::{Elevation, HEIGHT_TOLERANCE, Reachable};
use crate::weather::Rain;

/// The automap's colours. They are the palette's entries from 1 on, which the constants below name.
pub const COLORS: [[u8; 3]; 8] = [
    [8, 16, 24],
    [32, 40, 56],
    [208, 216, 232],
    [104, 120, 144],
    [112, 88, 64],
    [64, 80, 88],
    [48, 88, 144],
    [248, 200, 72],
];
const OUTSIDE: u8 = 1;
const SOLID: u8 = 2;
const WALL: u8 = 3;
const STEP: u8 = 4;
const ROOFED: u8 = 5;
const DRY: u8 = 6;
const RAINY: u8 = 7;
const DOOR: u8 = 8;

/// The fewest pixels a unit that a map is shrunk to so as to fit the screen. A larger map scrolls.
const MIN_SCALE: f32 = 4.0;
/// The most pixels a unit that a small map is enlarged to.
const MAX_SCALE: f32 = 16.0;
/// The most pixels along the map's longer side. It overrides `MIN_SCALE`, to keep the image near 1 MB.
const MAX_SIDE: f32 = 1100.0;

pub struct Automap {
    pub width: usize,
    pub height: usize,
    /// Pixels a unit.
    pub scale: f32,
    /// The pixel at the map's corner.
    pub origin: Vec2,
    pub pixels: Vec<u8>,
}

impl Automap {
    pub fn new(world: &World, reachable: &Reachable, rain: &Rain) -> Self {
        let bounds = reachable.bounds.grown(1.0);
        let screen = Vec2::new(WIDTH as f32, HEIGHT as f32);
        let extent = bounds.max - bounds.min;
        let fitting = (screen / extent).min_element().clamp(MIN_SCALE, MAX_SCALE);
        let scale = fitting.min(MAX_SIDE / (world.max - world.min).max_element()).floor();
        let size = (extent * scale / 2.0).ceil().max(screen / 2.0) * 2.0;
        let origin = (size / 2.0 - (bounds.min.midpoint(bounds.max) - world.min) * scale).round();
        let (width, height) = (size.x as usize, size.y as usize);
        let regions = world.region_raster(scale);

        let player = &world.map.player;
        let is_open = |region: &&Region| {
            let floor = Elevation::floor(world, region).lowest();
            let has_headroom = region.sky
                || Elevation::ceiling(world, region).highest() - floor >= player.height - HEIGHT_TOLERANCE;
            has_headroom && floor <= reachable.highest_floor + player.step
        };
        let open: Vec<_> = world.regions.iter().map(|region| Some(region).filter(is_open)).collect();
        let place = |pixel: Vec2| world.min + (pixel + 0.5 - origin) / scale;
        let open_at = |pixel: Vec2| regions.get(place(pixel)).and_then(|id| *open.get(id as usize)?);
        let color = |pixel: Vec2| match open_at(pixel) {
            None if [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y]
                .iter()
                .any(|&off| open_at(pixel + off).is_some()) =>
            {
                WALL
            }
            None if regions.get(place(pixel)).is_some_and(|id| id != u32::MAX) => SOLID,
            None => OUTSIDE,
            Some(region) if region.door.is_some() => DOOR,
            Some(region) => {
                let is_step = |off| {
                    open_at(pixel + off).is_some_and(|next| next.door.is_none() && next.floor != region.floor)
                };
                match region.sky {
                    _ if is_step(Vec2::X) || is_step(Vec2::Y) => STEP,
                    true if rain.falls_at(place(pixel)) => RAINY,
                    true => DRY,
                    false => ROOFED,
                }
            }
        };
        let pixels = (0..height)
            .flat_map(|y| (0..width).map(move |x| Vec2::new(x as f32, y as f32)))
            .map(color)
            .collect();
        Self { width, height, scale, origin, pixels }
    }
}
