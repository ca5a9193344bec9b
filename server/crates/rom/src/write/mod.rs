//! Lays the baked parts out as the records of [`layout`].

mod geometry;
mod pictures;

use glam::Vec2;
use raincast_world::World;

use crate::cartridge::Cartridge;
use crate::cells::Cells;
use crate::layout::{self, Header};
use crate::objects::{self, Hues};
use crate::paint::Pictures;
use crate::plan::Plan;
use crate::reach::Reach;
use crate::tiles::Tiles;
use crate::weather::{Rain, TICK_RATE};
use crate::{Options, RomError};

/// WAITCNT for 3 cycles and then 1, with prefetch: what commercial cartridges use.
const FAST_CARTRIDGE: u16 = 0x4317;
/// Metres a second squared.
const GRAVITY: f32 = 9.81;

pub struct Parts<'a> {
    pub world: &'a World,
    pub tiles: &'a Tiles,
    pub reach: &'a Reach,
    pub cells: Cells,
    pub pictures: Pictures,
    pub hues: Hues,
    pub rain: Rain,
    pub plan: Plan,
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
        let Self { world, reach, rain, plan, pictures, .. } = &self;
        let mut rom = Cartridge::new(options.engine, &world.map.name);
        let addresses = pictures::write(&mut rom, world, pictures);
        let (cell, doors) = geometry::write(&mut rom, &self, &addresses);

        let player = &world.map.player;
        // Even at a run, a stride is under the radius.
        let strides = (player.speed / TICK_RATE / (0.4 * player.radius)).ceil().clamp(1.0, 4.0);
        let palettes = [&pictures.palette.colors[..], self.hues.palettes().as_flattened()].concat();
        let mut add_sky = |sky: &Vec<_>| {
            rom.add(&sky.iter().map(|&color| pictures.palette.index(color)).collect::<Vec<_>>())
        };
        let sky = add_sky(&pictures.sky);
        let sky = [pictures.backdrop.as_ref().map_or(sky, add_sky), sky];
        let header = Header {
            magic: layout::MAGIC,
            version: layout::VERSION,
            wait_states: if options.safe_timing { 0 } else { FAST_CARTRIDGE },
            player: layout::Player {
                at: position(world, reach.spawn),
                yaw: fixed(reach.yaw / 360.0) as u32,
                cell,
                eye_height: fixed(player.eye_height.min(0.95 * player.height.max(player.eye_height))),
                height: fixed(player.height),
                radius: fixed(player.radius),
                step: fixed(player.step),
                stride: fixed((player.speed / TICK_RATE / strides).min(0.4 * player.radius)),
                strides: strides as u32,
                gravity: fixed(GRAVITY / world.map.metres_per_unit / TICK_RATE.powi(2)).max(1),
            },
            slowest: if self.tiles.is_grid { 2 } else { 3 } + i32::from(options.safe_timing),
            doors,
            palettes: rom.add(&palettes),
            object_tiles: rom.add(&objects::tiles()),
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
                pixels: rom.add(&plan.pixels),
                width: plan.width as i32,
                height: plan.height as i32,
                scale: fixed(plan.scale),
                origin: plan.origin.to_array().map(|part| part as i32),
            },
        };
        rom.set(layout::HEADER, &header);
        rom.finish()
    }
}
