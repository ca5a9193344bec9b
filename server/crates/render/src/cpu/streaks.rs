//! Pass 4, the middle: lights each visible drop, and makes its streak of one piece or four.

use std::f32::consts::PI;

use glam::Vec3;

use super::drops::{Drops, project};
use super::shadow::{cone, falloff, lamp_shadow, sun_shadow};
use super::simd::*;
use super::{Context, set_bits};
use crate::layout::*;
use crate::tuning::{STREAK_AMBIENT_GAIN, STREAK_DOUBLING, STREAK_GAIN, STREAK_MOST_LIGHT};

/// A stretch of streak on the screen, with eight samples of its colour from top to bottom.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Piece {
    pub top: f32,
    pub length: f32,
    /// Its x at the top, and the change for each row.
    pub x: f32,
    pub slant: f32,
    pub half_width: f32,
    pub depth: f32,
    /// The high halves of floats: red over green, and blue over how far the highlight lies to the right.
    pub samples: [[u32; 8]; 2],
}

/// A streak of one colour that one vector of rows covers.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Speck {
    pub top: f32,
    pub length: f32,
    pub x: f32,
    pub slant: f32,
    pub depth: f32,
    /// Red over green, and blue over the half width.
    pub halves: [u32; 2],
}

/// The light on eight drops.
pub struct Lighting<S: Simd> {
    /// Up the streak, and from the drop to the eye.
    axis: V3<S>,
    to_eye: V3<S>,
    /// The first image of the drop's oscillation set and view.
    images: F<S>,
    dither: F<S>,
    /// The lanes whose streaks have four pieces.
    long: u32,
    /// The lanes whose streaks are specks, and their colours.
    tiny: M<S>,
    specks: V3<S>,
    /// For each lane and piece: colour, and brightness times the highlight's place across the drop.
    sums: [[(V3<S>, F<S>); 4]; 8],
}

impl<S: Simd> Lighting<S> {
    #[inline(always)]
    pub fn new(s: S) -> Self {
        let zero = V3::splat(s, Vec3::ZERO);
        Self {
            axis: zero,
            to_eye: zero,
            images: zero.x,
            dither: zero.x,
            long: 0,
            tiny: M::splat(s, false),
            specks: zero,
            sums: [[(zero, zero.x); 4]; 8],
        }
    }

    /// Hands `emit` the pieces of the visible drops.
    #[inline(always)]
    pub fn streaks(&mut self, s: S, cx: &Context, drops: &Drops<S>, emit: &mut impl Sink) {
        let view = cx.view;
        let (a, b) = (project(view, drops.tail), project(view, drops.head));
        let (top, length) = (a.y.min(b.y), (b.y - a.y).abs().max(1.0));
        let slant = ((b.x - a.x) / length.copysign(b.y - a.y)).max(-3.0).min(3.0);
        let (x, depth) = (a.y.simd_lt(b.y).select(a.x, b.x), (a.z + b.z) * 0.5);
        let middle = (drops.head + drops.tail) * splat(s, 0.5);
        let distance = middle.dot(middle).sqrt();
        let size = bits(drops.lot, 16, 8).mul_add(0.5 / 256.0, 0.75) * drops.diameter * view.focal;
        let width = size * distance.mul_add(view.metres_per_unit / STREAK_DOUBLING, 1.0) / depth;
        // A streak thinner than a pixel is drawn a pixel wide, and dimmer.
        let drawn = width.max(1.0).max(slant.abs());
        let strength = drops.strength * (width / drawn) * (distance * view.fog_density).decay();
        let long = length.simd_ge(LONG_STREAK);
        self.long = long.to_bitmask() as u32;
        (self.tiny, self.specks) = (length.simd_lt(TINY_STREAK), V3::splat(s, Vec3::ZERO));
        self.light(s, cx, drops, middle, strength);

        let (length, half_width, sway) =
            (long.select(length * 0.25, length), drawn * 0.5, (width - 1.0).max(0.0) * 0.5);
        let words = [halves(self.specks.x, self.specks.y), halves(self.specks.z, half_width)];
        for lane in set_bits((drops.visible & self.tiny).to_bitmask() as u32).map(|lane| lane & 7) {
            let halves = [words[0][lane], words[1][lane]];
            emit.speck(Speck {
                top: top[lane],
                length: length[lane],
                x: x[lane],
                slant: slant[lane],
                depth: depth[lane],
                halves,
            });
        }
        for lane in set_bits((drops.visible & !self.tiny).to_bitmask() as u32).map(|lane| lane & 7) {
            let long = self.long >> lane & 1 == 1;
            for (index, &(color, moment)) in self.sums[lane][..if long { 4 } else { 1 }].iter().enumerate() {
                let aside = if long {
                    moment * sway[lane] * (color.x + color.y + color.z + 1e-9).recip_fast()
                } else {
                    moment
                };
                let down = index as f32 * length[lane];
                emit.piece(Piece {
                    top: top[lane] + down,
                    length: length[lane],
                    x: x[lane] + down * slant[lane],
                    slant: slant[lane],
                    half_width: half_width[lane],
                    depth: depth[lane],
                    samples: [halves(color.x, color.y), halves(color.z, aside)],
                });
            }
        }
    }

    #[inline(always)]
    fn light(&mut self, s: S, cx: &Context, drops: &Drops<S>, middle: V3<S>, strength: F<S>) {
        let (view, maps, fall) = (cx.view, &cx.scene.maps, drops.tail - drops.head);
        self.axis = fall * (fall.dot(fall) + 1e-12).inverse_sqrt();
        self.to_eye = middle * -middle.dot(middle).inverse_sqrt();
        self.dither = bits(drops.lot, 8, 4).mul_add(1.0 / 16.0, 1.0 / 32.0);
        let elevation =
            self.to_eye.dot(self.axis).abs().acos().mul_add(-9.0 / PI, 4.5 + self.dither).min(4.0).floor();
        let set = (bits(drops.lot, 12, 6) * (10.0 / 64.0)).floor();
        self.images = set.mul_add(5.0, elevation) * STREAK_IMAGES as f32;

        let ambient = (self.images + (STREAK_IMAGES - 1) as f32).int();
        self.add::<true>(cx, drops.visible, view.skylight * STREAK_AMBIENT_GAIN, strength, ambient, None);
        for sun in &cx.scene.suns {
            let (amount, image) =
                (strength * sun_shadow(s, maps, view, sun, middle), self.image(V3::splat(s, sun.toward)));
            self.add::<false>(
                cx,
                drops.visible & amount.simd_gt(0.0),
                sun.color * STREAK_GAIN,
                amount,
                image,
                None,
            );
        }
        for light in &cx.plan.lights {
            let position = V3::splat(s, light.position);
            let offset = middle - position;
            let distance_squared = offset.dot(offset) + 1e-9;
            let lit = drops.visible & distance_squared.simd_lt(light.range * light.range);
            if !lit.any_true() {
                continue;
            }
            let (from, to) = (drops.tail - position, drops.head - position);
            let ends = match light.cone_bias == 1.0 {
                true => None,
                false => Some([
                    cone(s, light, from * (from.dot(from) + 1e-9).inverse_sqrt()),
                    cone(s, light, to * (to.dot(to) + 1e-9).inverse_sqrt()),
                ]),
            };
            let image = self.image(offset * -distance_squared.inverse_sqrt());
            let (reach, mean) = (
                falloff(light, distance_squared),
                gather_f32(s, &cx.scene.streaks.tiny, image ^ (image >> 31)),
            );
            let levelled = reach
                * (reach * mean).mul_add(light.color.element_sum() / STREAK_MOST_LIGHT, 1.0).recip_fast();
            let amount = strength
                * levelled
                * lamp_shadow(s, maps, light, offset * lit.select(splat(s, 1.0), splat(s, 0.0)));
            self.add::<false>(cx, lit & amount.simd_gt(0.0), light.color * STREAK_GAIN, amount, image, ends);
        }
    }

    /// The image for a light in the unit direction `toward`; its complement if it is to be mirrored.
    /// Dithering stands in for blending images.
    #[inline(always)]
    fn image(&self, toward: V3<S>) -> I<S> {
        let (light_up, eye_up) = (toward.dot(self.axis), self.to_eye.dot(self.axis));
        let level =
            (light_up.mul_add(-light_up, 1.0) * eye_up.mul_add(-eye_up, 1.0)).max(1e-6).inverse_sqrt();
        let azimuth = (light_up.mul_add(-eye_up, toward.dot(self.to_eye)) * level).acos();
        let column = azimuth.mul_add(9.0 / PI, self.dither - 0.5).max(0.0).min(8.0).floor();
        // The atlas looks down on its drops; for one overhead, all is upside down.
        let row = eye_up
            .simd_lt(0.0)
            .select(light_up, -light_up)
            .acos()
            .mul_add(9.0 / PI, self.dither)
            .min(9.0)
            .floor();
        let image = (row.mul_add(9.0, column) + self.images).int();
        image ^ (toward.x * self.to_eye.y).simd_lt(toward.y * self.to_eye.x).to_vector()
    }

    /// Adds one light, or starts the sums with it. A spot gives each end's place in its cone.
    #[inline(always)]
    fn add<const FIRST: bool>(
        &mut self,
        cx: &Context,
        lit: M<S>,
        color: Vec3,
        amount: F<S>,
        image: I<S>,
        ends: Option<[F<S>; 2]>,
    ) {
        let (s, table) = (amount.simd, &*cx.scene.streaks);
        let rgb = V3::splat(s, color);
        if (lit & self.tiny).any_true() {
            let inside = match ends {
                Some([from, to]) => ((from + to) * 0.5).ease(),
                None => splat(s, 1.0),
            };
            let radiance = gather_f32(s, &table.tiny, image ^ (image >> 31)) * amount * inside;
            self.specks = self.specks.plus(rgb, lit.select(radiance, splat(s, 0.0)));
        }
        let (amount, image) = (amount.to_array(), image.to_array());
        for lane in set_bits((lit & !self.tiny).to_bitmask() as u32).map(|lane| lane & 7) {
            let (long, mirrored) = (self.long >> lane & 1 == 1, image[lane] >> 31);
            let index = (image[lane] ^ mirrored) as usize;
            let pieces =
                if long { &table.long[index][..] } else { std::slice::from_ref(&table.short[index]) };
            for (piece, (words, sum)) in pieces.iter().zip(&mut self.sums[lane]).enumerate() {
                let (words, mut amount) = (U::load_array_ref(s, words), splat(s, amount[lane]));
                if let Some([from, to]) = ends {
                    let along =
                        (lanes(s) + (8 * piece) as f32 + 0.5) * if long { 1.0 / 32.0 } else { 1.0 / 8.0 };
                    amount *= splat(s, from[lane]).mix(to[lane], along).ease();
                }
                let (radiance, moment) =
                    (words.bitcast::<F<S>>() * amount, (words << 16).bitcast::<F<S>>() * amount);
                let moment = moment * (color.element_sum() * (mirrored | 1) as f32);
                *sum = if FIRST {
                    (rgb * radiance, moment)
                } else {
                    (sum.0.plus(rgb, radiance), sum.1 + moment)
                };
            }
        }
    }
}

/// Takes pieces and specks as they are made.
pub trait Sink {
    fn piece(&mut self, piece: Piece);
    fn speck(&mut self, speck: Speck);
}

#[inline(always)]
fn halves<S: Simd>(high: F<S>, low: F<S>) -> [u32; 8] {
    ((high.bitcast::<U<S>>() & 0xffff_0000) | (low.bitcast::<U<S>>() >> 16)).to_array()
}
