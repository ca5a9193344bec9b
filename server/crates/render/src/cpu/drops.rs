//! The first step of the rain pass: finds where a batch's drops and splashes are, and which of them can be
//! seen.
//!
//! Only about one drop in fifteen can. The drops that pass each test are packed into a queue, so that the
//! next test wastes no lanes and nothing branches on a single drop.

use glam::Vec2;

use super::context::Context;
use super::occlusion::Occlusion;
use super::queue::Queue;
use super::shadow::{ground_index, ground_texel};
use super::simd::*;
use crate::layout::*;
use crate::tuning::*;

/// Eight drops, as the ends of their streaks.
#[derive(Clone, Copy)]
pub struct Drops<S: Simd> {
    pub head: V3<S>,
    pub tail: V3<S>,
    /// The opacity from 0 to 1, with which a drop fades in and out.
    pub strength: F<S>,
    /// The 24 random bits that decide everything about a drop but its position.
    pub random_bits: U<S>,
}

impl<S: Simd> Drops<S> {
    /// The drops in the form that a [`Queue`] stores.
    #[inline(always)]
    pub fn fields(&self) -> [F<S>; 8] {
        let Self { head, tail, strength, random_bits } = *self;
        [head.x, head.y, head.z, tail.x, tail.y, tail.z, strength, random_bits.bitcast()]
    }

    #[inline(always)]
    pub fn from_fields([x, y, z, tx, ty, tz, strength, random_bits]: [F<S>; 8]) -> Self {
        Self {
            head: V3 { x, y, z },
            tail: V3 { x: tx, y: ty, z: tz },
            strength,
            random_bits: random_bits.bitcast(),
        }
    }
}

/// Projects a point to its screen x and y, and its depth.
#[inline(always)]
pub fn project<S: Simd>(view: &View, p: V3<S>) -> V3<S> {
    let depth = p.x.mul_add(view.forward.x, p.y * view.forward.y);
    let scale = view.focal / depth.max(MIN_DROP_DEPTH);
    let aside = p.y.mul_add(view.forward.x, p.x * -view.forward.y);
    V3 { x: aside.mul_add(scale, 0.5 * view.width as f32), y: (-p.z).mul_add(scale, view.horizon), z: depth }
}

/// The height relative to the eye at which rain stops over a point, and the rain's intensity there from 0 to
/// 255.
#[inline(always)]
fn shelter<S: Simd>(s: S, cx: &Context, at: V3<S>) -> (F<S>, F<S>) {
    let (x, y) = ground_texel(cx.view, at.x, at.y, 0.0);
    let word = gather(s, &cx.scene.maps, ground_index(cx.view, x, y) + cx.view.shelter as i32);
    ((word & !0xff).bitcast::<F<S>>() - cx.view.eye.z, bits(word, 0, 8))
}

/// The first test: a conservative one against the view frustum, with no division and no lookup.
pub struct FrustumCull {
    /// The sideways shift for each unit above the spawn's floor. A splash has none: it lands where its
    /// drop's path crosses that floor, which saves a search along the path.
    shear: Vec2,
    /// The slopes of the frustum's sides, top and bottom.
    slopes: [f32; 3],
    /// How far outside each of those a drop may be while its streak or splash still shows.
    slack: [f32; 3],
    /// The least and the greatest height of a drop, relative to the eye.
    heights: [f32; 2],
    reach: f32,
}

impl FrustumCull {
    pub fn new(view: &View, lattice: &Batch) -> Self {
        let slopes =
            [0.5 * view.width as f32 + STREAK_MARGIN, view.horizon, view.horizon - view.height as f32]
                .map(|edge| edge / view.focal);
        let lowest = view.lowest - view.eye.z;
        if lattice.droplet != 0 {
            let flight = SPLASH_SPEED * SPLASH_LIFE / view.metres_per_unit;
            let buried = lattice.speed * SPLASH_LIFE;
            let slack = [flight * (1.0 + slopes[0]), FAR, FAR];
            let heights = [lowest - buried, 0.0];
            return Self {
                shear: Vec2::ZERO,
                slopes,
                slack,
                heights,
                reach: lattice.reach + flight + buried,
            };
        }
        let length = lattice.speed * EXPOSURE * (1.0 + lattice.drift.length());
        let slack = slopes.map(|slope| length * (1.0 + slope.abs()));
        Self { shear: -lattice.drift, slopes, slack, heights: [lowest, FAR], reach: lattice.reach }
    }

    /// Queues each of a batch's drops that passes. Its record holds its x, y and z, its random number, and
    /// the batch's count less the drop's own number.
    #[inline(always)]
    pub fn cull<S: Simd>(&self, s: S, cx: &Context, batch: &Batch, queue: &mut Queue<5>) {
        let Self { shear, slopes, slack, heights, reach } = *self;
        let Batch { size, shift, .. } = *batch;
        let forward = cx.view.forward;
        let corner = batch.corner + (shear * (cx.view.eye.z - cx.view.spawn_floor)).extend(0.0);
        let vectors = batch.count as usize / 8 + 1;
        let mut remaining = batch.count - lanes(s);
        let [xs, ys, zs, randoms] = &*cx.scene.streaks.drops;
        let mut queue = queue.append(vectors);
        for vector in 0..vectors {
            let at = (batch.first_drop as usize + 8 * vector) % DROP_TABLE as usize;
            let z = (load(s, zs, at) + shift.z).wrap().mul_add(size, corner.z);
            let x = (load(s, xs, at) + shift.x).wrap().mul_add(size, z.mul_add(shear.x, corner.x));
            let y = (load(s, ys, at) + shift.y).wrap().mul_add(size, z.mul_add(shear.y, corner.y));
            let depth = x.mul_add(forward.x, y * forward.y);
            let aside = y.mul_sub(forward.x, x * forward.y);
            let inside = depth.mul_add(slopes[0], slack[0]).simd_gt(aside.abs())
                & depth.mul_add(slopes[1], slack[1]).min(heights[1]).simd_gt(z)
                & depth.mul_add(slopes[2], -slack[2]).max(heights[0]).simd_lt(z)
                & x.mul_add(x, y.mul_add(y, z * z)).simd_lt(reach * reach)
                & remaining.simd_gt(0.0);
            queue.push(inside, [x, y, z, load(s, randoms, at), remaining]);
            remaining -= 8.0;
        }
        queue.finish(s);
    }
}

/// The second test. Turns the records of [`FrustumCull::cull`] into streaks. Returns which of them lie in the
/// picture and are not behind walls, the streaks, and where each drop is or where it landed.
#[inline(always)]
pub fn locate_drop<S: Simd>(
    cx: &Context,
    occlusion: &Occlusion,
    lattice: &Batch,
    [x, y, z, random_bits, remaining]: [F<S>; 5],
) -> (M<S>, Drops<S>, V3<S>) {
    let s = x.simd;
    let view = cx.view;
    let random_bits = (random_bits * RANDOM_RANGE).int().bitcast::<U<S>>();
    let mut place = V3 { x, y, z };
    let mut strength = remaining.min(1.0);
    let mut head = place;
    let mut tail = head + V3::splat(s, (-lattice.drift).extend(1.0) * (lattice.speed * EXPOSURE));
    if lattice.droplet != 0 {
        let ground = shelter(s, cx, place).0;
        let age = (ground - z) * (1.0 / lattice.speed);
        let landed = age.simd_gt(0.0) & age.simd_lt(SPLASH_LIFE) & ground.simd_lt(0.0);
        strength = landed.select(strength * age.mul_add(-1.0 / SPLASH_LIFE, 1.0), splat(s, 0.0));
        place.z = ground + SPLASH_LIFT;
        let turn =
            bits(random_bits, HEADING_BIT, 6).mul_add(1.0 / 64.0, lattice.droplet as f32 * SPLASH_TURN);
        // Triangle waves a quarter turn apart give a direction.
        let spread = V3 {
            x: (turn.wrap() - 0.5).abs().mul_add(SPLASH_SPREAD_SLOPE, -SPLASH_SPREAD),
            y: ((turn + 0.25).wrap() - 0.5).abs().mul_add(SPLASH_SPREAD_SLOPE, -SPLASH_SPREAD),
            z: (turn * SPLASH_RISE_CYCLES).wrap().mul_add(SPLASH_RISE_RANGE, SPLASH_RISE),
        };
        head = droplet(view, place, spread, age);
        tail = droplet(view, place, spread, (age - EXPOSURE).max(0.0));
    }
    let squared = head.dot(head) + EPSILON;
    let distance = squared * squared.inverse_sqrt();
    let nearest = STREAK_NEAREST / view.metres_per_unit;
    strength *= distance.mul_add(-RING_FADE / lattice.reach, RING_FADE).saturate()
        * distance.mul_add(1.0 / nearest, -1.0).saturate();
    let (a, b) = (project(view, head), project(view, tail));
    let visible = strength.simd_gt(0.0) & is_on_screen(view, a, b) & !occlusion.hides(s, view, a, b);
    (visible, Drops { head, tail, strength, random_bits }, place)
}

/// Which streaks, given by their projected ends, reach into the picture and are not too near the eye.
#[inline(always)]
fn is_on_screen<S: Simd>(view: &View, a: V3<S>, b: V3<S>) -> M<S> {
    a.z.min(b.z).simd_gt(0.5 * (STREAK_NEAREST / view.metres_per_unit))
        & a.x.max(b.x).simd_gt(-STREAK_MARGIN)
        & a.x.min(b.x).simd_lt(view.width as f32 + STREAK_MARGIN)
        & a.y.max(b.y).simd_gt(0.0)
        & a.y.min(b.y).simd_lt(view.height as f32)
}

/// Which drops are above the height at which rain stops, and are kept by the rain mask.
#[inline(always)]
pub fn is_falling<S: Simd>(s: S, cx: &Context, drops: &Drops<S>) -> M<S> {
    let (stop, intensity) = shelter(s, cx, drops.head);
    drops.head.z.simd_gt(stop) & (bits(drops.random_bits, KEEP_BIT, 8) * (255.0 / 256.0)).simd_lt(intensity)
}

/// Which drops the wind would have had to carry through a roof or a wall to bring them to `place`.
#[inline(always)]
pub fn is_sheltered<S: Simd>(s: S, cx: &Context, lattice: &Batch, drops: &Drops<S>, place: V3<S>) -> M<S> {
    if lattice.drift == Vec2::ZERO {
        return M::splat(s, false);
    }
    let upwind = V3::splat(s, (-lattice.drift).extend(1.0));
    let mut open = drops.tail.z.simd_gt(shelter(s, cx, drops.tail).0);
    for height in SHELTER_HEIGHTS {
        let height = cx.view.spawn_floor - cx.view.eye.z + height;
        let climb = height - place.z;
        if climb.simd_gt(0.0).any_true() {
            open &= climb.simd_le(0.0) | shelter(s, cx, place.add_scaled(upwind, climb)).0.simd_lt(height);
        }
    }
    !open
}

/// The position of a splash's droplet after `age` seconds of free flight. `spread` is its velocity in shares
/// of SPLASH_SPEED.
#[inline(always)]
fn droplet<S: Simd>(view: &View, from: V3<S>, spread: V3<S>, age: F<S>) -> V3<S> {
    let flown = from.add_scaled(spread, age * (SPLASH_SPEED / view.metres_per_unit));
    V3 { z: (age * age).mul_add(-HALF_GRAVITY / view.metres_per_unit, flown.z), ..flown }
}
