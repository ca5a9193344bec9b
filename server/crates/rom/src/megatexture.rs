//! Decides whether all the floors, and all the ceilings, get one megatexture each: a flat that covers the
//! whole map without repeating, and so can hold pools of light and shadows.

use glam::Vec2;
use raincast_world::World;

use crate::polygons::{Bounds, Polygons};
use crate::reachable::{Reachable, Space};

/// The most texels that are shaded for the floors' finest mip level, which bounds the time of a bake.
const MAX_SHADED_TEXELS: f32 = 1.2e6;
/// The share of that number that the ceilings may have.
const CEILING_SHARE: f32 = 0.5;
/// The most texels that a finest mip level may store once it is padded to powers of two: 4 MiB of ROM.
const MAX_STORED_TEXELS: f32 = 2048.0 * 2048.0;
/// The densities to try, from 32 texels a unit down to 8. With fewer, repeating textures look better than
/// pools of light.
const DENSITIES: [u32; 3] = [5, 4, 3];

/// The part of the map that a megatexture covers.
#[derive(Clone, Copy)]
pub struct Coverage {
    /// Its corners are on whole units.
    pub bounds: Bounds,
    /// The finest level has 2^`density` texels a unit.
    pub density: u32,
}

impl Coverage {
    /// The units after which the texture would repeat: its size, rounded up to powers of two.
    pub fn period(&self) -> Vec2 {
        (self.bounds.max - self.bounds.min).map(|side| (side as u32).next_power_of_two() as f32)
    }
}

#[derive(Clone, Copy)]
pub struct Megatextures {
    pub floors: Coverage,
    pub ceilings: Option<Coverage>,
}

impl Megatextures {
    /// Returns `None` if the map has no lights to bake, or is too large.
    pub fn new(world: &World, polygons: &Polygons, reachable: &Reachable) -> Option<Self> {
        if world.map.lights.is_empty() {
            return None;
        }
        let spaces =
            || (0..polygons.all.len()).filter_map(|polygon| Space::new(world, polygons, polygon, false));
        let coverage = |spaces: Vec<Space>, share: f32| {
            let polygons = spaces.iter().map(|space| &polygons.all[space.polygon]);
            let area: f32 = polygons.clone().map(|polygon| polygon.area()).sum();
            let Bounds { min, max } = Bounds::of(polygons.flat_map(|polygon| polygon.corners())).grown(1.0);
            let bounds = Bounds { min: min.floor(), max: max.ceil() };
            DENSITIES.map(|density| Coverage { bounds, density }).into_iter().find(|coverage| {
                let each = (1 << (2 * coverage.density)) as f32;
                area > 0.0
                    && area * each <= MAX_SHADED_TEXELS * share
                    && coverage.period().element_product() * each <= MAX_STORED_TEXELS
            })
        };
        let floors =
            coverage(spaces().filter(|space| space.floor.lowest() < reachable.highest_eye).collect(), 1.0)?;
        let roofed: Vec<_> = spaces().filter(|space| space.ceiling.is_some()).collect();
        let ceilings = if roofed.is_empty() { None } else { Some(coverage(roofed, CEILING_SHARE)?) };
        Some(Self { floors, ceilings })
    }
}
