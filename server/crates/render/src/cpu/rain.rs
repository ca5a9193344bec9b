//! Pass 4, second half: lights each visible drop, then adds its streak to the picture.

use std::f32::consts::PI;

use glam::Vec3;

use super::drops::{Drops, drops, project};
use super::shadow::{cone, falloff, lamp_shadow, sun_shadow};
use super::simd::*;
use super::strip::{STRIP, Strip};
use super::{Context, set_bits};
use crate::layout::*;
use crate::tuning::{STREAK_AMBIENT_GAIN, STREAK_DOUBLING, STREAK_GAIN};

/// A streak on the screen.
#[derive(Clone, Copy)]
struct Streak {
    top: f32,
    length: f32,
    /// Its x at the top, and the change for each row.
    x: f32,
    slant: f32,
    half_width: f32,
    depth: f32,
    first_glint: u32,
    end_glint: u32,
}

/// One light's share of a streak.
#[derive(Clone, Copy, Default)]
struct Glint {
    color: Vec3,
    /// Where its image starts; the complement of that if it is mirrored.
    image: i32,
    /// The place in the spot's cone at the top, and the change to the bottom.
    cone: [f32; 2],
}

/// The streaks of some batches, sorted into strips.
#[derive(Default)]
pub struct Shower {
    glints: Vec<Glint>,
    strips: Vec<Vec<Streak>>,
    pub count: u32,
}

/// Eight drops on their way to being streaks.
struct Lighting<S: Simd> {
    /// Up the streak, and from the drop to the eye.
    axis: V3<S>,
    to_eye: V3<S>,
    /// The first image of the drop's oscillation set and view.
    images: F<S>,
    dither: F<S>,
    glints: [[Glint; STREAK_LIGHTS as usize + 1]; 8],
    counts: [usize; 8],
}

impl<S: Simd> Lighting<S> {
    /// The image for a light in the unit direction `toward`. Dithering stands in for blending images.
    #[inline(always)]
    fn image(&self, toward: V3<S>) -> I<S> {
        let (light_up, eye_up) = (toward.dot(self.axis), self.to_eye.dot(self.axis));
        let level =
            (light_up.mul_add(-light_up, 1.0) * eye_up.mul_add(-eye_up, 1.0)).max(1e-6).inverse_sqrt();
        let azimuth = (light_up.mul_add(-eye_up, toward.dot(self.to_eye)) * level).acos();
        let column = azimuth.mul_add(9.0 / PI, self.dither - 0.5).max(0.0).min(8.0).floor();
        let row = (-light_up).acos().mul_add(9.0 / PI, self.dither).min(9.0).floor();
        let image = ((row.mul_add(9.0, column) + self.images) * STREAK_IMAGE as f32).int();
        image ^ (toward.x * self.to_eye.y).simd_lt(toward.y * self.to_eye.x).to_vector()
    }

    #[inline(always)]
    fn add(&mut self, lit: M<S>, color: Vec3, amount: F<S>, image: I<S>, cone: [F<S>; 2]) {
        let (amount, image, from, to) =
            (amount.to_array(), image.to_array(), cone[0].to_array(), cone[1].to_array());
        for lane in set_bits(lit.to_bitmask() as u32).map(|lane| lane & 7) {
            if let Some(glint) = self.glints[lane].get_mut(self.counts[lane]) {
                *glint = Glint {
                    color: color * amount[lane],
                    image: image[lane],
                    cone: [from[lane], to[lane] - from[lane]],
                };
                self.counts[lane] += 1;
            }
        }
    }
}

impl Shower {
    /// Replaces its streaks with those of `batches`.
    #[inline(never)]
    pub fn gather<S: Simd>(&mut self, s: S, cx: &Context, batches: &[Batch]) {
        self.glints.clear();
        self.strips.resize_with((cx.view.width as usize).div_ceil(STRIP), Vec::new);
        self.strips.iter_mut().for_each(Vec::clear);
        self.count = 0;
        s.vectorize(
            #[inline(always)]
            || {
                let zero = V3::splat(s, Vec3::ZERO);
                let (glints, counts) = Default::default();
                let lighting = &mut Lighting {
                    axis: zero,
                    to_eye: zero,
                    images: zero.x,
                    dither: zero.x,
                    glints,
                    counts,
                };
                for batch in batches {
                    for first in (0..batch.count as u32 + 1).step_by(8) {
                        if let Some(drops) = drops(s, cx, batch, first) {
                            self.add(s, cx, batch, &drops, lighting);
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn add<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        batch: &Batch,
        drops: &Drops<S>,
        lighting: &mut Lighting<S>,
    ) {
        let view = cx.view;
        let (a, b) = (project(view, drops.tail), project(view, drops.head));
        let (top, length) = (a.y.min(b.y), (b.y - a.y).abs().max(1.0));
        let slant = ((b.x - a.x) / length.copysign(b.y - a.y)).max(-3.0).min(3.0);
        let (x, depth) = (a.y.simd_lt(b.y).select(a.x, b.x), (a.z + b.z) * 0.5);
        let middle = (drops.head + drops.tail) * splat(s, 0.5);
        let distance = middle.dot(middle).sqrt();
        let size = bits(drops.lot, 16, 8).mul_add(0.5 / 256.0, 0.75) * (batch.diameter * view.focal);
        let width = size * distance.mul_add(view.metres_per_unit / STREAK_DOUBLING, 1.0) / depth;
        // A streak thinner than a pixel is drawn a pixel wide, and dimmer.
        let drawn = width.max(1.0).max(slant.abs());
        let strength = drops.strength * (width / drawn) * (distance * view.fog_density).decay();
        light(s, cx, batch, drops, middle, strength, lighting);

        let (shift, half_width) = (slant * length, drawn * 0.5);
        let last_strip = (self.strips.len() - 1) as f32;
        let first =
            ((x + shift.min(0.0) - half_width - 1.0) * (1.0 / STRIP as f32)).max(0.0).min(last_strip).int();
        let last =
            ((x + shift.max(0.0) + half_width + 1.0) * (1.0 / STRIP as f32)).max(0.0).min(last_strip).int();
        for lane in set_bits(drops.visible.to_bitmask() as u32).map(|lane| lane & 7) {
            let first_glint = self.glints.len() as u32;
            for glint in &lighting.glints[lane][..lighting.counts[lane]] {
                self.glints.push(*glint);
            }
            let streak = Streak {
                top: top[lane],
                length: length[lane],
                x: x[lane],
                slant: slant[lane],
                half_width: half_width[lane],
                depth: depth[lane],
                first_glint,
                end_glint: self.glints.len() as u32,
            };
            for strip in &mut self.strips[first[lane] as usize..=last[lane] as usize] {
                strip.push(streak);
            }
            self.count += 1;
        }
    }

    /// Adds its streaks to the strip whose first column is `left`.
    #[inline(never)]
    pub fn draw<S: Simd>(&self, s: S, cx: &Context, strip: &mut Strip, left: usize) {
        s.vectorize(
            #[inline(always)]
            || {
                for streak in &self.strips[left / STRIP] {
                    let glints = &self.glints[streak.first_glint as usize..streak.end_glint as usize];
                    draw(s, cx, &Streak { x: streak.x - left as f32, ..*streak }, glints, strip);
                }
            },
        );
    }
}

#[inline(always)]
fn light<S: Simd>(
    s: S,
    cx: &Context,
    batch: &Batch,
    drops: &Drops<S>,
    middle: V3<S>,
    strength: F<S>,
    out: &mut Lighting<S>,
) {
    let (view, maps, full) = (cx.view, &cx.scene.maps, splat(s, 1.0));
    out.axis = V3::splat(s, (-batch.drift).extend(1.0).normalize());
    out.to_eye = middle * -middle.dot(middle).inverse_sqrt();
    out.dither = bits(drops.lot, 8, 4).mul_add(1.0 / 16.0, 1.0 / 32.0);
    let elevation =
        out.to_eye.dot(out.axis).abs().acos().mul_add(-9.0 / PI, 4.5 + out.dither).min(4.0).floor();
    let set = (bits(drops.lot, 12, 6) * (10.0 / 64.0)).floor();
    out.images = set.mul_add(5.0, elevation) * STREAK_IMAGES as f32;
    out.counts = [0; 8];
    let ambient = ((out.images + (STREAK_IMAGES - 1) as f32) * STREAK_IMAGE as f32).int();
    out.add(drops.visible, view.skylight * STREAK_AMBIENT_GAIN, strength, ambient, [full; 2]);
    for sun in &view.suns[..view.sun_count as usize] {
        let (amount, image) =
            (strength * sun_shadow(s, maps, view, sun, middle), out.image(V3::splat(s, sun.toward)));
        out.add(drops.visible & amount.simd_gt(0.0), sun.color * STREAK_GAIN, amount, image, [full; 2]);
    }
    for &index in &cx.plan.batch_lights[batch.first_light as usize..batch.end_light as usize] {
        let light = &cx.plan.lights[index as usize];
        let position = V3::splat(s, light.position);
        let offset = middle - position;
        let distance_squared = offset.dot(offset) + 1e-9;
        let mut lit = drops.visible & distance_squared.simd_lt(light.range * light.range);
        if !lit.any_true() {
            continue;
        }
        let mut ends = [full; 2];
        if light.cone_bias != 1.0 {
            for (end, at) in ends.iter_mut().zip([drops.tail - position, drops.head - position]) {
                *end = cone(s, light, at * (at.dot(at) + 1e-9).inverse_sqrt());
            }
            lit &= ends[0].max(ends[1]).simd_gt(0.0);
            if !lit.any_true() {
                continue;
            }
        }
        let amount = strength * falloff(light, distance_squared) * lamp_shadow(s, maps, light, offset);
        let image = out.image(offset * -distance_squared.inverse_sqrt());
        out.add(lit & amount.simd_gt(0.0), light.color * STREAK_GAIN, amount, image, ends);
    }
}

/// The streak's colour at `along`, from 0 at its top to 1, from `rows` of each image.
#[inline(always)]
fn radiance<S: Simd>(
    s: S,
    images: &[f32],
    glints: &[Glint],
    along: F<S>,
    rows: I<S>,
    across: Option<i32>,
) -> V3<S> {
    let mut sum = V3::splat(s, Vec3::ZERO);
    for glint in glints {
        let (mirrored, start) = (glint.image >> 31, glint.image ^ (glint.image >> 31));
        let column = across.map_or(0, |across| 32 * (across ^ (mirrored & 3)));
        let mut amount = gather_f32(s, images, rows + (start + column));
        if glint.cone != [1.0, 0.0] {
            amount *= along.mul_add(glint.cone[1], glint.cone[0]).ease();
        }
        sum = sum.plus(V3::splat(s, glint.color), amount);
    }
    sum
}

#[inline(always)]
fn draw<S: Simd>(s: S, cx: &Context, streak: &Streak, glints: &[Glint], strip: &mut Strip) {
    let images = &cx.scene.streaks.images;
    let (bottom, inverse, reach) = (streak.top + streak.length, 1.0 / streak.length, streak.half_width + 0.5);
    let (wide, short) = (streak.half_width > WIDE_STREAK, streak.length < SHORT_STREAK);
    let (first_row, count) = match (wide, short) {
        (true, _) => (0, 32.0),
        (_, true) => (STREAK_SHORT as i32, 8.0),
        _ => (STREAK_MEAN as i32, 32.0),
    };
    let end = bottom.min(cx.view.height as f32);
    let mut at = streak.top.max(0.0) as usize;
    while (at as f32) < end {
        let (from, to) =
            ((at as f32 + 0.5 - streak.top).max(0.0), (at as f32 + 7.5 - streak.top).min(streak.length));
        let (x0, x1) = (streak.x + from * streak.slant, streak.x + to * streak.slant);
        let first = ((x0.min(x1) - streak.half_width) as i32).max(0);
        let last = ((x0.max(x1) + streak.half_width + 1.0) as i32).min(STRIP as i32);
        if first < last {
            let y = lanes(s) + at as f32;
            let covered = ((y + 1.0).min(bottom) - y.max(streak.top)).max(0.0);
            let along = ((y + (0.5 - streak.top)) * inverse).max(0.0).min(0.999);
            let x = along.mul_add(streak.slant * streak.length, streak.x);
            let rows = (along * count).int() + first_row;
            let mut color = radiance(s, images, if wide { &[] } else { glints }, along, rows, None);
            for column in first..last {
                let offset = (column as f32 + 0.5) - x;
                if wide {
                    let across = (offset[4] / streak.half_width).mul_add(2.0, 2.0).clamp(0.0, 3.0);
                    color = radiance(s, images, glints, along, rows, Some(across as i32));
                }
                let mut pixels = strip.column(column as usize);
                let in_front = load(s, pixels.depth, at).simd_gt(streak.depth);
                let share = in_front.select((reach - offset.abs()).saturate() * covered, splat(s, 0.0));
                pixels.set_color(at, pixels.color(s, at).plus(color, share));
            }
        }
        at += 8;
    }
}
