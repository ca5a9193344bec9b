//! Where the cartridge's rain falls and stops, what lights it, and its loop of wind and lightning.

use glam::{Vec2, Vec3};
use raincast_rain::{Mask, height_map, lightning_at, physics, wind_at};
use raincast_world::{Raster, World};

use crate::layout::{Ground, MAX_DROPS, WEATHER_STEPS, WEATHER_TICKS, Weather};
use crate::light::Lighting;
use crate::oam::Hues;
use crate::reachable::Reachable;

/// Vertical blanks a second: 2^24 cycles over 280,896.
pub const TICK_RATE: f32 = 59.7275;
/// The diameter of the drops that are shown, in millimetres. It decides how fast they fall.
const DIAMETER: f32 = 2.0;
/// The rate at which every sprite is in use, in millimetres an hour.
const DOWNPOUR: f32 = 40.0;
/// The engine keeps its drops within this many units of the viewer.
const SIGHT: f32 = 6.0;
/// The most texels of the rain map, which is 1 MiB of ROM.
const MAX_TEXELS: f32 = 512.0 * 512.0;
/// A drop takes the hue of a lamp whose light there is brighter than this.
const LIT: f32 = 0.3;
/// How far above the ground that light is measured, in units. It was chosen by eye.
const LIT_HEIGHT: f32 = 0.6;
/// The sixteenths of the way to white that the brightest lightning takes the screen. It was chosen by eye.
const FULL_FLASH: f32 = 6.0;
/// The most units that a drop falls in a tick, however small the map's units are.
const MAX_FALL: f32 = 0.5;
/// The most texels a unit of the rain map.
const MAX_TEXELS_PER_UNIT: f32 = 8.0;

pub struct Rain {
    pub drops: usize,
    /// Units a tick.
    pub fall: f32,
    /// The rain map, which starts at the map's corner. It is empty if it does not rain.
    pub ground: Raster<Ground>,
    pub weather: Vec<Weather>,
}

impl Rain {
    pub fn new(world: &World, reachable: &Reachable, lighting: &Lighting, hues: &Hues) -> Self {
        let weather = &world.map.weather;
        let per_tick = 1.0 / (world.map.metres_per_unit * TICK_RATE);
        // The count of large drops grows with about the root of the rate.
        let drops = (MAX_DROPS as f32 * (weather.rate / DOWNPOUR).min(1.0).sqrt()).ceil() as usize;
        let step = |step: usize| {
            let time = |tick: u32| f64::from(step as u32 * WEATHER_TICKS + tick) / f64::from(TICK_RATE);
            let flash = (0..WEATHER_TICKS).map(|tick| lightning_at(weather, time(tick))).fold(0.0, f32::max);
            let wind = wind_at(weather, time(0)) * per_tick * 65536.0;
            Weather {
                wind: wind.to_array().map(|part| part as i16),
                flash: (flash * FULL_FLASH).round() as u16,
            }
        };
        let empty = Raster { origin: world.min, per_unit: 1.0, width: 0, height: 0, data: Vec::new() };
        Self {
            drops,
            fall: (physics::terminal_velocity(DIAMETER) * per_tick).min(MAX_FALL),
            ground: if drops == 0 { empty } else { rain_map(world, reachable, lighting, hues) },
            weather: (0..WEATHER_STEPS).map(step).collect(),
        }
    }

    pub fn falls_at(&self, at: Vec2) -> bool {
        self.ground.get(at).is_some_and(|ground| ground.weight > 0)
    }
}

/// For each texel of ground: the height where rain stops, how much of it falls, and which lamp lights it.
fn rain_map(world: &World, reachable: &Reachable, lighting: &Lighting, hues: &Hues) -> Raster<Ground> {
    let (mask, heights) = rayon::join(|| Mask::new(world), || height_map(world));
    let extent = (reachable.bounds.max + SIGHT).min(world.max) - world.min;
    let per_unit = (MAX_TEXELS / extent.element_product())
        .sqrt()
        .log2()
        .floor()
        .exp2()
        .min(MAX_TEXELS_PER_UNIT)
        .min(heights.per_unit);
    let size = (extent * per_unit).ceil();
    let (width, height) = (size.x as usize, size.y as usize);
    let block = (heights.per_unit / per_unit) as usize;
    let mut ground =
        Raster { origin: world.min, per_unit, width, height, data: Vec::with_capacity(width * height) };
    for (column, row) in (0..height).flat_map(|row| (0..width).map(move |column| (column, row))) {
        // A texel that touches cover is covered.
        let rows = heights.data.chunks(heights.width).skip(row * block).take(block);
        let stop =
            rows.flat_map(|row| row.iter().skip(column * block).take(block)).fold(f32::MIN, |a, &b| a.max(b));
        let weight = mask.weights.get(ground.center(column, row)).unwrap_or(0);
        ground.data.push(Ground { stop: (stop * 64.0).ceil() as i16, weight, palette: 0 });
    }

    let mut brightest = vec![LIT; width * height];
    for (lamp, hue) in lighting.lamps.iter().zip(&hues.of_lamps) {
        let radius = (lamp.color.max_element() / LIT).sqrt().min(lamp.range);
        let [min, max] = [-radius, radius].map(|off| {
            ((lamp.position.truncate() + off - world.min) * per_unit)
                .min(size)
                .to_array()
                .map(|part| part as usize)
        });
        for (column, row) in
            (min[1]..max[1]).flat_map(|row| (min[0]..max[0]).map(move |column| (column, row)))
        {
            let index = row * width + column;
            let at = Vec3::from((
                ground.center(column, row),
                f32::from(ground.data[index].stop) / 64.0 + LIT_HEIGHT,
            ));
            let light = lamp.color.max_element() * lamp.strength(at);
            if light > brightest[index] {
                brightest[index] = light;
                ground.data[index].palette = 1 + hue;
            }
        }
    }
    ground
}
