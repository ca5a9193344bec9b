//! Where the cartridge's rain falls and stops, what lights it, and its loop of wind and lightning.

use glam::{Vec2, Vec3};
use raincast_rain::{Mask, height_map, lightning_at, physics, wind_at};
use raincast_world::{Raster, World};

use crate::layout::{Ground, MAX_DROPS, WEATHER_STEPS, WEATHER_TICKS, Weather};
use crate::light::Lighting;
use crate::objects::Hues;
use crate::reach::Reach;

/// Vertical blanks a second: 2^24 cycles over 280,896.
pub const TICK_RATE: f32 = 59.7275;
/// The drops that are shown, in millimetres.
const DIAMETER: f32 = 2.0;
/// The rate at which every sprite is in use, in millimetres an hour.
const DOWNPOUR: f32 = 40.0;
/// The engine keeps its drops within this many units of the viewer.
const SIGHT: f32 = 6.0;
/// Texels of the ground's picture: 1 MB.
const TEXELS: f32 = 512.0 * 512.0;
/// A drop takes the hue of a lamp whose light there is brighter than this.
const LIT: f32 = 0.3;

pub struct Rain {
    pub drops: usize,
    /// Units a tick.
    pub fall: f32,
    /// From the map's corner. Empty if it does not rain.
    pub ground: Raster<Ground>,
    pub weather: Vec<Weather>,
}

impl Rain {
    pub fn new(world: &World, reach: &Reach, lighting: &Lighting, hues: &Hues) -> Self {
        let weather = &world.map.weather;
        let per_tick = 1.0 / (world.map.metres_per_unit * TICK_RATE);
        // The count of large drops grows with about the root of the rate.
        let drops = (MAX_DROPS as f32 * (weather.rate / DOWNPOUR).min(1.0).sqrt()).ceil() as usize;
        let step = |step: usize| {
            let time = |tick: u32| f64::from(step as u32 * WEATHER_TICKS + tick) / f64::from(TICK_RATE);
            let flash = (0..WEATHER_TICKS).map(|tick| lightning_at(weather, time(tick))).fold(0.0, f32::max);
            let wind = wind_at(weather, time(0)) * per_tick * 65536.0;
            Weather { wind: wind.to_array().map(|part| part as i16), flash: (flash * 6.0).round() as u16 }
        };
        let empty = Raster { origin: world.min, per_unit: 1.0, width: 0, height: 0, data: Vec::new() };
        Self {
            drops,
            fall: (physics::terminal_velocity(DIAMETER) * per_tick).min(0.5),
            ground: if drops == 0 { empty } else { ground(world, reach, lighting, hues) },
            weather: (0..WEATHER_STEPS).map(step).collect(),
        }
    }

    pub fn falls_at(&self, at: Vec2) -> bool {
        self.ground.get(at).is_some_and(|ground| ground.weight > 0)
    }
}

fn ground(world: &World, reach: &Reach, lighting: &Lighting, hues: &Hues) -> Raster<Ground> {
    let (mask, heights) = rayon::join(|| Mask::new(world), || height_map(world));
    let extent = (reach.bounds.max + SIGHT).min(world.max) - world.min;
    let per_unit =
        (TEXELS / extent.element_product()).sqrt().log2().floor().exp2().min(8.0).min(heights.per_unit);
    let size = (extent * per_unit).ceil();
    let (width, height, block) = (size.x as usize, size.y as usize, (heights.per_unit / per_unit) as usize);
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
            let at =
                Vec3::from((ground.center(column, row), f32::from(ground.data[index].stop) / 64.0 + 0.6));
            let light = lamp.color.max_element() * lamp.strength(at);
            if light > brightest[index] {
                (brightest[index], ground.data[index].palette) = (light, 1 + hue);
            }
        }
    }
    ground
}
