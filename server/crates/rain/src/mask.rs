//! The rain mask, which combines a map's mask image and zones, and the sampling of drops from it.

use glam::{DVec2, Vec2};
use image::{GrayImage, Rgba, RgbaImage};
use raincast_world::{Raster, World, images};
use rand_mt::Mt64;

use crate::weight_map::WeightMap;

/// The most texels along the map's longer side.
const RESOLUTION: f32 = 1024.0;

/// One step of `pixelise`, as a share of the map's longer side. A step of `blur` is half of it.
const SOFTENING_STEP: f32 = 1.0 / 512.0;

/// The number of pixels that share one entry of the cumulative distribution, which keeps that small for large
/// images.
const RUN: usize = 32;

/// Drops stay this share of a pixel away from its edges, so that rounding never moves one into the next
/// pixel.
const MARGIN: f64 = 1.0 / 256.0;

/// How hard it rains over each part of a map.
#[derive(Clone, Debug)]
pub struct Mask {
    /// The weight of each texel, from 0 (dry) to 255 (the weather's full rate).
    pub weights: Raster<u8>,
    /// The weights before they were resampled to square texels. These keep the pixel edges of the map's mask
    /// image.
    source: WeightMap,
}

impl Mask {
    /// Paints the map's zones over its mask image, and then pixelises and blurs the result as the map asks.
    pub fn new(world: &World) -> Self {
        let rain = &world.map.rain;
        let extent = world.max - world.min;
        let longest = extent.max_element();
        // A whole number of texels per unit makes their edges line up with a grid's cells.
        let per_unit =
            if longest <= RESOLUTION { (RESOLUTION / longest).floor() } else { RESOLUTION / longest };
        let size = (extent * per_unit).ceil().max(Vec2::ONE);
        let (width, height) = (size.x as usize, size.y as usize);

        // `World::new` refuses a mask that does not decode.
        let image = rain.mask.as_deref().and_then(|uri| images::from_data_uri(uri).ok());
        let edited = !rain.zones.is_empty() || rain.pixelise > 0 || rain.blur > 0;
        let mut source = match image {
            Some(image) if edited => {
                let (across, down) = (image.width() as usize, image.height() as usize);
                weights_of(&image, world).resized(working_size(across, width), working_size(down, height))
            }
            Some(image) => weights_of(&image, world),
            None => {
                let data = vec![if rain.zones.is_empty() { u8::MAX } else { 0 }; width * height];
                WeightMap { origin: world.min, extent, width, height, data }
            }
        };
        for zone in &rain.zones {
            source.paint(zone);
        }
        if rain.pixelise > 0 {
            source.pixelise(f32::from(rain.pixelise) * SOFTENING_STEP * longest);
        }
        if rain.blur > 0 {
            source.blur(f32::from(rain.blur) * SOFTENING_STEP / 2.0 * longest);
        }
        let data = source.resample(width, height, Vec2::splat(per_unit.recip()));
        Self { weights: Raster { origin: world.min, per_unit, width, height, data }, source }
    }

    /// The mask stretched over the map, white dry and black heaviest. A mask image with no zones or
    /// softening comes back at its own size, pixel for pixel.
    pub fn to_image(&self) -> GrayImage {
        let WeightMap { width, height, data, .. } = &self.source;
        GrayImage::from_raw(*width as u32, *height as u32, data.iter().map(|weight| !weight).collect())
            .expect("a weight map has width x height pixels")
    }

    /// Samples `count` ground positions, with a density in proportion to the weights. It returns none if
    /// everywhere is dry. The same seed gives the same drops.
    pub fn drops(&self, count: usize, seed: u64) -> Vec<Vec2> {
        let WeightMap { origin, width, data, .. } = &self.source;
        let mut total = 0;
        let cumulative: Vec<u64> = data
            .chunks(RUN)
            .map(|run| {
                total += run.iter().map(|&weight| u64::from(weight)).sum::<u64>();
                total
            })
            .collect();
        if total == 0 {
            return Vec::new();
        }
        let pixel = self.source.pixel().as_dvec2();
        let mut rng = Mt64::new(seed);
        let sample = |_| {
            let target = ((u128::from(rng.next_u64()) * u128::from(total)) >> 64) as u64;
            let run = cumulative.partition_point(|&sum| sum <= target);
            let mut rest = target - run.checked_sub(1).map_or(0, |before| cumulative[before]);
            let mut index = run * RUN;
            while rest >= u64::from(data[index]) {
                rest -= u64::from(data[index]);
                index += 1;
            }
            let mut jitter =
                || MARGIN + (1.0 - 2.0 * MARGIN) * f64::from(rng.next_u32()) / f64::from(u32::MAX);
            let at = DVec2::new((index % width) as f64 + jitter(), (index / width) as f64 + jitter());
            (origin.as_dvec2() + at * pixel).as_vec2()
        };
        (0..count).map(sample).collect()
    }
}

/// How many pixels one side of a mask image should have while zones are painted on it. That is the whole
/// multiple of its `own` length nearest to `wanted`, which keeps its pixel edges. A very large image is
/// reduced to `wanted`.
fn working_size(own: usize, wanted: usize) -> usize {
    if own > 2 * RESOLUTION as usize { wanted } else { own * ((wanted + own / 2) / own).max(1) }
}

/// Converts a mask image to weights. Darker pixels are heavier, and transparent ones are dry.
fn weights_of(image: &RgbaImage, world: &World) -> WeightMap {
    let weight = |&Rgba(pixel): &Rgba<u8>| {
        let [r, g, b, alpha] = pixel;
        let grey = (images::luma_thousandths([r, g, b]) + 500) / 1000;
        (((255 - grey) * u32::from(alpha) + 127) / 255) as u8
    };
    WeightMap {
        origin: world.min,
        extent: world.max - world.min,
        width: image.width() as usize,
        height: image.height() as usize,
        data: image.pixels().map(weight).collect(),
    }
}
