//! Decides whether the whole ground, and all ceilings, get one lit picture each.

use glam::Vec2;
use raincast_world::World;

use crate::reach::{Reach, Space};
use crate::tiles::{Bounds, Tiles};

/// Texels of the ground's finest level that are painted, and that it may take up with its padding.
const PAINTED: f32 = 1.2e6;
const STORED: f32 = 2048.0 * 2048.0;
/// From 32 texels a unit down to 8; with fewer, repeating textures look better than pools of light.
const DENSITIES: [u32; 3] = [5, 4, 3];

/// The part of the plan that a picture covers.
#[derive(Clone, Copy)]
pub struct Cover {
    /// On whole units.
    pub bounds: Bounds,
    /// The finest level has 2^`density` texels a unit.
    pub density: u32,
}

impl Cover {
    /// Units after which the picture repeats.
    pub fn period(&self) -> Vec2 {
        (self.bounds.max - self.bounds.min).map(|side| (side as u32).next_power_of_two() as f32)
    }
}

#[derive(Clone, Copy)]
pub struct Ground {
    pub floors: Cover,
    pub ceilings: Option<Cover>,
}

impl Ground {
    /// Absent if the map has no light to paint, or is too large.
    pub fn new(world: &World, tiles: &Tiles, reach: &Reach) -> Option<Self> {
        if world.map.lights.is_empty() {
            return None;
        }
        let spaces = || (0..tiles.all.len()).filter_map(|tile| Space::new(world, tiles, tile, false));
        let cover = |spaces: Vec<Space>, share: f32| {
            let tiles = spaces.iter().map(|space| &tiles.all[space.tile]);
            let area: f32 = tiles.clone().map(|tile| tile.area()).sum();
            let Bounds { min, max } = Bounds::of(tiles.flat_map(|tile| tile.corners())).grown(1.0);
            let bounds = Bounds { min: min.floor(), max: max.ceil() };
            DENSITIES.map(|density| Cover { bounds, density }).into_iter().find(|cover| {
                let each = (1 << (2 * cover.density)) as f32;
                area > 0.0
                    && area * each <= PAINTED * share
                    && cover.period().element_product() * each <= STORED
            })
        };
        let floors = cover(spaces().filter(|space| space.floor.lowest() < reach.highest_eye).collect(), 1.0)?;
        let roofed: Vec<_> = spaces().filter(|space| space.ceiling.is_some()).collect();
        let ceilings = if roofed.is_empty() { None } else { Some(cover(roofed, 0.5)?) };
        Some(Self { floors, ceilings })
    }
}
