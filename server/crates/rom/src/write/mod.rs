//! Lays the baked parts out as the records of [`layout`].

mod geometry;
mod textures;

use glam::Vec2;
use raincast_world::World;

use crate::automap::Automap;
use crate::cartridge::Cartridge;
use crate::cells::Cells;
use crate::layout::{self, Header};
use crate::oam::{self, Hues};
use crate::polygons::Polygons;
use crate::reachable::Reachable;
use crate::textures::Textures;
use crate::weather::{Rain, TICK_RATE};
use crate::{Options, RomError};

/// WAITCNT for 3 cycles and then 1, with prefetch: what commercial cartridges use.
const FAST_CARTRIDGE: u16 = 0x4317;
/// Metres a second squared.
const GRAVITY: f32 = 9.81;
/// The longest substep of a walk, as a share of the player's radius. Running doubles it, and it is then still
/// too short to pass through a wall.
const MAX_SUBSTEP: f32 = 0.4;
/// The most substeps in a tick, which bounds the time of collisions. A faster player is slowed down.
const MAX_SUBSTEPS: f32 = 4.0;
/// The vertical blanks that a frame may take at a steady rate on a grid: 30 frames a second.
const GRID_BLANKS: i32 = 2;
/// The vertical blanks that a frame may take at a steady rate on sectors: 20 frames a second.
const SECTOR_BLANKS: i32 = 3;

pub struct Parts<'a> {
    pub world: &'a World,
    pub polygons: &'a Polygons,
    pub reachable: &'a Reachable,
    pub cells: Cells,
    pub textures: Textures,
    pub hues: Hues,
    pub rain: Rain,
    pub automap: Automap,
}

/// A length in 16.16.
fn fixed(length: f32) -> i32 {
    (length * 65536.0).round() as i32
}

fn position(world: &World, at: Vec2) -> [i32; 2] {
    (at - world.min).to_array().map(fixed)
}

impl Parts<'_> {
    pub fn write(self, options: &Options) -> Result<Vec<u8>, RomError> {
        let Self { world, reachable, rain, automap, textures, .. } = &self;
        let mut rom = Cartridge::new(options.engine, &world.map.name);
        let addresses = textures::write(&mut rom, world, textures);
        let (cell, doors) = geometry::write(&mut rom, &self, &addresses);

        let player = &world.map.player;
        let strides =
            (player.speed / TICK_RATE / (MAX_SUBSTEP * player.radius)).ceil().clamp(1.0, MAX_SUBSTEPS);
        let palettes = [&textures.palette.colors[..], self.hues.palettes().as_flattened()].concat();
        let mut add_sky = |sky: &Vec<_>| {
            rom.add(&sky.iter().map(|&color| textures.palette.index(color)).collect::<Vec<_>>())
        };
        let sky = add_sky(&textures.sky);
        let sky = [textures.backdrop.as_ref().map_or(sky, add_sky), sky];
        let header = Header {
            magic: layout::MAGIC,
            version: layout::VERSION,
            wait_states: if options.safe_timing { 0 } else { FAST_CARTRIDGE },
            player: layout::Player {
                at: position(world, reachable.spawn),
                yaw: fixed(reachable.yaw / 360.0) as u32,
                cell,
                eye_height: fixed(player.eye_height.min(0.95 * player.height.max(player.eye_height))),
                height: fixed(player.height),
                radius: fixed(player.radius),
                step: fixed(player.step),
                stride: fixed((player.speed / TICK_RATE / strides).min(MAX_SUBSTEP * player.radius)),
                strides: strides as u32,
                gravity: fixed(GRAVITY / world.map.metres_per_unit / TICK_RATE.powi(2)).max(1),
            },
            slowest: if self.polygons.is_grid { GRID_BLANKS } else { SECTOR_BLANKS }
                + i32::from(options.safe_timing),
            doors,
            palettes: rom.add(&palettes),
            object_tiles: rom.add(&oam::tiles()),
            sky,
            rain: layout::Rain {
                drops: rain.drops as u32,
                fall: fixed(rain.fall),
                ground: rom.add(&rain.ground.data),
                shift: (16.0 - rain.ground.per_unit.log2()) as u32,
                width: rain.ground.width as u32,
                height: rain.ground.height as u32,
                weather: rom.add(&rain.weather),
            },
            plan: layout::Plan {
                pixels: rom.add(&automap.pixels),
                width: automap.width as i32,
                height: automap.height as i32,
                scale: fixed(automap.scale),
                origin: automap.origin.to_array().map(|part| part as i32),
            },
        };
        rom.set(layout::HEADER, &header);
        rom.finish()
    }
}
