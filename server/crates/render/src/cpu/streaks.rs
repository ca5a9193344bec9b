//! The second step of the rain pass: lights each visible drop, and turns it into a tiny streak, one piece or
//! four pieces, by its length.

use std::f32::consts::PI;

use glam::Vec3;

use super::context::Context;
use super::drops::{Drops, project};
use super::rain::{Piece, Shape, StreakBins, pack_halves};
use super::shadow::{ShadowLookup, cone, falloff, sun_shadow};
use super::simd::*;
use crate::layout::*;
use crate::tuning::*;

/// What one light adds to eight drops.
#[derive(Clone, Copy, Default)]
struct Contribution {
    /// The index of the atlas image, as the bits of an integer.
    image: Stored,
    /// This is -1 where the image is mirrored, and otherwise 1.
    side: Stored,
    /// The image's mean radiance. Until the image is known, a lamp keeps its falloff here.
    mean: Stored,
    /// The colour that multiplies the image. Until the image is known, a lamp keeps the drop's unshadowed
    /// strength in the red channel.
    color: [Stored; 3],
    /// For a spot, where the streak's tail and head lie in its cone.
    ends: Option<[Stored; 2]>,
    /// A lamp's index in the frame's lights.
    lamp: usize,
    shadow_lookup: ShadowLookup,
}

/// Working memory for lighting eight drops.
#[derive(Default)]
pub struct Lighting {
    contributions: Vec<Contribution>,
}

/// The angles from which eight drops are seen.
struct DropView<S: Simd> {
    /// The unit vector up the streak.
    axis: V3<S>,
    /// The unit vector from the drop to the eye.
    to_eye: V3<S>,
    /// The first image of the drop's oscillation set and view.
    images: F<S>,
    /// A random offset from 0 to 1, added to angles before they are rounded to an image.
    dither: F<S>,
}

impl Lighting {
    /// Lights the drops in the `active` lanes, and adds their streaks to `out`. Either all of them are `TINY`
    /// or none is.
    #[inline(always)]
    pub fn light_streaks<S: Simd, const TINY: bool>(
        &mut self,
        cx: &Context,
        diameter: f32,
        active: M<S>,
        drops: &Drops<S>,
        out: &mut StreakBins,
    ) {
        let s = drops.strength.simd;
        let view = cx.view;
        let (a, b) = (project(view, drops.tail), project(view, drops.head));
        let top = a.y.min(b.y);
        let length = (b.y - a.y).abs().max(1.0);
        let slant = ((b.x - a.x) / length.copysign(b.y - a.y)).max(-MAX_SLANT).min(MAX_SLANT);
        let x = a.y.simd_lt(b.y).select(a.x, b.x);
        let depth = (a.z + b.z) * 0.5;
        let middle = (drops.head + drops.tail) * splat(s, 0.5);
        let distance = middle.dot(middle).sqrt();
        let size = bits(drops.random_bits, SIZE_BIT, 8).mul_add(DROP_SIZE_RANGE / 256.0, MIN_DROP_SIZE)
            * (diameter * view.focal);
        let width = size * distance.mul_add(view.metres_per_unit / STREAK_DOUBLING, 1.0) / depth;
        // A streak thinner than a pixel is drawn a pixel wide, and dimmer.
        let drawn = width.max(1.0).max(slant.abs());
        let strength = drops.strength * (width / drawn) * (distance * view.fog_density).exp_neg();
        let contributions = self.light_drop(s, cx, drops, middle, strength);
        let active = active.to_bitmask() as u32;

        if TINY {
            let color = mean_color(s, contributions);
            return out.add_tiny_streaks(active, [top, length, x, slant], depth, drawn * 0.5, color);
        }
        let long = length.simd_ge(LONG_STREAK);
        let table = &*cx.scene.streaks;
        let length = long.select(length * 0.25, length);
        let identity = drops.random_bits.bitcast::<I<S>>() << 3;
        let is_long = long;
        let long = active & long.to_bitmask() as u32;
        let highlight_range = ((width - 1.0).max(0.0) * 0.5).to_array();
        for quarter in 0..if long == 0 { 1 } else { 4 } {
            let down = length * quarter as f32;
            let shapes = Shape::from_lanes(
                view,
                [top + down, length, down.mul_add(slant, x), slant],
                depth,
                drawn * 0.5,
                is_long.select(identity + (quarter + 1), identity),
            );
            for lane in set_bits(if quarter == 0 { active & !long } else { 0 }).map(|lane| lane & 7) {
                let (color, _) = sum_contributions(contributions, lane, (lanes(s) + 0.5) / 8.0, |image| {
                    &table.short[image]
                });
                out.add_piece(Piece { shape: shapes[lane], samples: pack_samples(color, splat(s, 0.0)) });
            }
            for lane in set_bits(long).map(|lane| lane & 7) {
                let along = (lanes(s) + (8.0 * quarter as f32 + 0.5)) / 32.0;
                let (color, moment) = sum_contributions(contributions, lane, along, |image| {
                    &table.long[image][quarter as usize]
                });
                let aside =
                    moment * highlight_range[lane] * (color.x + color.y + color.z + EPSILON).recip_fast();
                out.add_piece(Piece { shape: shapes[lane], samples: pack_samples(color, aside) });
            }
        }
    }

    /// Returns the contributions of the sky, of each sun, and of each lamp that lights any of the drops.
    #[inline(always)]
    fn light_drop<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        drops: &Drops<S>,
        middle: V3<S>,
        strength: F<S>,
    ) -> &[Contribution] {
        let view = cx.view;
        let maps = &cx.scene.maps[..];
        let lamps = &cx.setup.lights[..];
        let suns = &cx.scene.suns;
        let drop_view = DropView::new(drops, middle);
        let means = &cx.scene.streaks.tiny[..];
        if self.contributions.len() < 2 + suns.len() + lamps.len() {
            self.contributions.resize(2 + suns.len() + lamps.len(), Contribution::default());
        }
        let (sky, rest) = self.contributions.split_at_mut(1 + suns.len());
        for (index, contribution) in sky.iter_mut().enumerate() {
            let mut image = (drop_view.images + (STREAK_IMAGES - 1) as f32).int();
            let mut side = splat(s, 1.0);
            let mut color = V3::splat(s, view.skylight * STREAK_AMBIENT_GAIN) * strength;
            if let Some(sun) = suns.get(index.wrapping_sub(1)) {
                (image, side) = drop_view.streak_image(V3::splat(s, sun.toward));
                color =
                    V3::splat(s, sun.color * STREAK_GAIN) * (strength * sun_shadow(maps, view, sun, middle));
            }
            contribution.image = image.bitcast::<F<S>>().into();
            contribution.side = side.into();
            contribution.ends = None;
            contribution.mean = gather_f32(s, means, image).into();
            contribution.color = color.into();
        }

        let mut count = 0;
        for (index, light) in lamps.iter().enumerate() {
            let offset = middle - V3::splat(s, light.position);
            rest[count].lamp = index;
            count += usize::from(offset.dot(offset).simd_lt(light.range * light.range).any_true());
        }
        count = count.min(COLUMN_LIGHTS as usize);
        // Working out every address in the shadow maps before reading any lets the cache misses overlap.
        for contribution in &mut rest[..count] {
            let light = &lamps[contribution.lamp];
            let offset = middle - V3::splat(s, light.position);
            contribution.mean = falloff(light, offset.dot(offset)).into();
            contribution.shadow_lookup = ShadowLookup::new(light, offset);
        }
        // Drop the lamps that are in shadow at all eight drops.
        for index in 0..std::mem::take(&mut count) {
            let lamp = rest[index].lamp;
            let reach = rest[index].mean;
            let lit = rest[index].shadow_lookup.lamp_shadow(s, maps);
            rest[count].lamp = lamp;
            rest[count].mean = reach;
            rest[count].color[0] = (lit * strength).into();
            count += usize::from((lit * reach.get(s)).simd_gt(0.0).any_true());
        }
        for contribution in &mut rest[..count] {
            let light = &lamps[contribution.lamp];
            let position = V3::splat(s, lamps[contribution.lamp].position);
            let (image, side) = drop_view.streak_image((position - middle).normalize_or_zero());
            contribution.image = image.bitcast::<F<S>>().into();
            contribution.side = side.into();
            contribution.ends = None;
            if light.cone_bias != 1.0 {
                let (from, to) = (
                    (drops.tail - position).normalize_or_zero(),
                    (drops.head - position).normalize_or_zero(),
                );
                contribution.ends = Some([cone(s, light, from).into(), cone(s, light, to).into()]);
            }
        }
        for contribution in &mut rest[..count] {
            let light = &lamps[contribution.lamp];
            let reach = contribution.mean.get(s);
            let lit = contribution.color[0].get(s);
            let mean = gather_f32(s, means, contribution.image.get(s).bitcast());
            let levelled =
                reach * (reach * mean).mul_add(light.brightness * (1.0 / STREAK_MAX_LIGHT), 1.0).recip_fast();
            contribution.mean = mean.into();
            contribution.color = (V3::splat(s, light.color) * (lit * STREAK_GAIN * levelled)).into();
        }
        &self.contributions[..1 + suns.len() + count]
    }
}

impl<S: Simd> DropView<S> {
    #[inline(always)]
    fn new(drops: &Drops<S>, middle: V3<S>) -> Self {
        let axis = (drops.tail - drops.head).normalize_or_zero();
        let to_eye = middle * -middle.dot(middle).inverse_sqrt();
        let dither = bits(drops.random_bits, DITHER_BIT, 4).mul_add(1.0 / 16.0, 1.0 / 32.0);
        let elevation = to_eye
            .dot(axis)
            .abs()
            .arccos()
            .mul_add(-ATLAS_STEPS / PI, 0.5 * ATLAS_STEPS + dither)
            .min(ATLAS_VIEWS - 1.0)
            .floor();
        let set = (bits(drops.random_bits, OSCILLATION_BIT, 6) * (ATLAS_SETS / 64.0)).floor();
        Self { axis, to_eye, images: set.mul_add(ATLAS_VIEWS, elevation) * STREAK_IMAGES as f32, dither }
    }

    /// The atlas image for a light in the unit direction `toward`, and -1 where it is to be mirrored or else
    /// 1. Dithering between neighbouring images stands in for blending them.
    #[inline(always)]
    fn streak_image(&self, toward: V3<S>) -> (I<S>, F<S>) {
        let light_up = toward.dot(self.axis);
        let eye_up = self.to_eye.dot(self.axis);
        let inverse_sines = (light_up.mul_add(-light_up, 1.0) * eye_up.mul_add(-eye_up, 1.0))
            .max(COARSE_EPSILON)
            .inverse_sqrt();
        let azimuth = (light_up.mul_add(-eye_up, toward.dot(self.to_eye)) * inverse_sines).arccos();
        let column =
            azimuth.mul_add(ATLAS_STEPS / PI, self.dither - 0.5).max(0.0).min(ATLAS_AZIMUTHS - 1.0).floor();
        // The atlas shows drops from above. For a drop overhead, the light's elevation is flipped.
        let row = eye_up
            .simd_lt(0.0)
            .select(light_up, -light_up)
            .arccos()
            .mul_add(ATLAS_STEPS / PI, self.dither)
            .min(ATLAS_STEPS)
            .floor();
        let side = splat(row.simd, 1.0).copysign(toward.x.mul_sub(self.to_eye.y, toward.y * self.to_eye.x));
        ((row.mul_add(ATLAS_AZIMUTHS, column) + self.images).int(), side)
    }
}

/// Sums the lights over the whole of each of eight streaks.
#[inline(always)]
fn mean_color<S: Simd>(s: S, contributions: &[Contribution]) -> V3<S> {
    let mut color = V3::splat(s, Vec3::ZERO);
    for contribution in contributions {
        let mut radiance = contribution.mean.get(s);
        if let Some([from, to]) = &contribution.ends {
            radiance *= ((from.get(s) + to.get(s)) * 0.5).smoothstep01();
        }
        color = color.add_scaled(V3::get(s, &contribution.color), radiance);
    }
    color
}

/// Sums the lights at eight samples of one drop's streak, which lie `along` it from 0 to 1. Returns their
/// colour, and the first moment of their brightness across the drop.
#[inline(always)]
fn sum_contributions<'a, S: Simd>(
    contributions: &[Contribution],
    lane: usize,
    along: F<S>,
    image: impl Fn(usize) -> &'a [u32; 8],
) -> (V3<S>, F<S>) {
    let s = along.simd;
    let mut color = V3::splat(s, Vec3::ZERO);
    let mut moment = splat(s, 0.0);
    for contribution in contributions {
        let texels = image(contribution.image.0[lane].to_bits() as usize);
        add_contribution(contribution, lane, along, texels, &mut color, &mut moment);
    }
    (color, moment)
}

/// Adds one light's atlas image, whose rows are `texels`, to the samples of the drop in `lane`.
#[inline(always)]
fn add_contribution<S: Simd>(
    contribution: &Contribution,
    lane: usize,
    along: F<S>,
    texels: &[u32; 8],
    color: &mut V3<S>,
    moment: &mut F<S>,
) {
    let s = along.simd;
    let words = U::load_array_ref(s, texels);
    let mut radiance = words.bitcast::<F<S>>();
    let mut aside = (words << 16).bitcast::<F<S>>();
    if let Some([from, to]) = &contribution.ends {
        let inside = splat(s, from.0[lane]).mix(to.0[lane], along).smoothstep01();
        radiance *= inside;
        aside *= inside;
    }
    let rgb = Vec3::new(
        contribution.color[0].0[lane],
        contribution.color[1].0[lane],
        contribution.color[2].0[lane],
    );
    *color = color.add_scaled(V3::splat(s, rgb), radiance);
    *moment = aside.mul_add(rgb.element_sum() * contribution.side.0[lane], *moment);
}

/// Packs eight samples as [`Piece::samples`] describes.
#[inline(always)]
fn pack_samples<S: Simd>(color: V3<S>, aside: F<S>) -> [[u32; 8]; 2] {
    [pack_halves(color.x, color.y).to_array(), pack_halves(color.z, aside).to_array()]
}
