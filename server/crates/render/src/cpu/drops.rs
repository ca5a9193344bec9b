//! Pass 4, the start: where a batch's drops and splashes are, and which of them can be seen.

use super::Context;
use super::occlusion::Occlusion;
use super::shadow::on_ground;
use super::simd::*;
use crate::layout::{Batch, DROP_TABLE, SHELTER_HEIGHTS, View};
use crate::tuning::{EXPOSURE, SPLASH_LIFE, SPLASH_SPEED, STREAK_NEAREST};

/// Eight drops, as the ends of their streaks.
pub struct Drops<S: Simd> {
    pub visible: M<S>,
    pub head: V3<S>,
    pub tail: V3<S>,
    /// Where the drop is, or where it landed, and its drift for each unit fallen.
    place: V3<S>,
    drift: [F<S>; 2],
    pub diameter: F<S>,
    /// From 0 to 1, as a drop comes into being or into range.
    pub strength: F<S>,
    /// 24 random bits.
    pub lot: U<S>,
}

/// Where a point is on the screen, and its depth.
#[inline(always)]
pub fn project<S: Simd>(view: &View, p: V3<S>) -> V3<S> {
    let depth = p.x.mul_add(view.forward.x, p.y * view.forward.y);
    let scale = view.focal / depth.max(1e-3);
    let aside = p.y.mul_add(view.forward.x, p.x * -view.forward.y);
    V3 { x: aside.mul_add(scale, 0.5 * view.width as f32), y: (-p.z).mul_add(scale, view.horizon), z: depth }
}

/// The height from the eye at which rain stops, and the rain's intensity from 0 to 255.
#[inline(always)]
fn shelter<S: Simd>(s: S, cx: &Context, at: V3<S>) -> (F<S>, F<S>) {
    let (x, y) = on_ground(cx.view, at.x, at.y, 0.0);
    let word =
        gather(s, &cx.scene.maps, y.int() * cx.view.ground.width as i32 + x.int() + cx.view.shelter as i32);
    ((word & !0xff).bitcast::<F<S>>() - cx.view.eye.z, bits(word, 0, 8))
}

/// Drops `first` to `first + 7` of a batch, unless none of them can be seen.
#[inline(always)]
pub fn drops<S: Simd>(
    s: S,
    cx: &Context,
    occlusion: &Occlusion,
    batch: &Batch,
    first: u32,
) -> Option<Drops<S>> {
    let (view, [xs, ys, zs, lots]) = (cx.view, &cx.scene.streaks.drops);
    let at = ((batch.first_drop + first) % DROP_TABLE) as usize;
    let z = (load(s, zs, at) + batch.shift.z).wrap().mul_add(batch.size, batch.corner.z);
    let x = (load(s, xs, at) + batch.shift.x).wrap().mul_add(batch.size, batch.corner.x);
    let y = (load(s, ys, at) + batch.shift.y).wrap().mul_add(batch.size, batch.corner.y);
    let lot = (load(s, lots, at) * 16_777_216.0).int().bitcast::<U<S>>();
    let upwind = V3::splat(s, (-batch.drift).extend(1.0));
    let (above_spawn, floor) = (z + (view.eye.z - view.spawn_floor), splat(s, view.spawn_floor - view.eye.z));
    let mut head = V3 { x, y, z: floor }.plus(upwind, above_spawn);
    let mut tail = head.plus(upwind, splat(s, batch.speed * EXPOSURE));
    let mut strength = ((batch.count - first as f32) - lanes(s)).saturate();
    let mut place = head;

    if batch.droplet != 0 {
        // It lands where its path crosses the spawn's floor, which saves a search along that path.
        place = V3 { x, y, z: floor };
        let ground = shelter(s, cx, place).0;
        let age = (ground - head.z) * (1.0 / batch.speed);
        let landed = age.simd_gt(0.0) & age.simd_lt(SPLASH_LIFE) & ground.simd_lt(0.0);
        if !landed.any_true() {
            return None;
        }
        strength = landed.select(strength * age.mul_add(-1.0 / SPLASH_LIFE, 1.0), splat(s, 0.0));
        place.z = ground + 0.002;
        let turn = bits(lot, 10, 6).mul_add(1.0 / 64.0, batch.droplet as f32 * 0.37);
        // Triangle waves a quarter turn apart give a direction.
        let spread = V3 {
            x: (turn.wrap() - 0.5).abs().mul_add(2.4, -0.6),
            y: ((turn + 0.25).wrap() - 0.5).abs().mul_add(2.4, -0.6),
            z: (turn * 7.0).wrap().mul_add(0.5, 0.85),
        };
        head = droplet(view, place, spread, age);
        tail = droplet(view, place, spread, (age - EXPOSURE).max(0.0));
    }

    let squared = head.dot(head) + 1e-9;
    let distance = squared * squared.inverse_sqrt();
    let nearest = STREAK_NEAREST / view.metres_per_unit;
    strength *= distance.mul_add(-3.0 / batch.reach, 3.0).saturate()
        * distance.mul_add(1.0 / nearest, -1.0).saturate();
    let (a, b) = (project(view, head), project(view, tail));
    let mut visible = strength.simd_gt(0.0) & a.z.min(b.z).simd_gt(0.5 * nearest);
    visible &= a.x.max(b.x).simd_gt(-4.0) & a.x.min(b.x).simd_lt(view.width as f32 + 4.0);
    visible &= a.y.max(b.y).simd_gt(0.0) & a.y.min(b.y).simd_lt(view.height as f32);
    if visible.any_true() {
        visible &= !occlusion.hides(s, view, a, b);
    }
    if !visible.any_true() {
        return None;
    }
    // Lanes out of view look under the eye, which is in the cache.
    let (stop, intensity) = shelter(s, cx, head * visible.select(splat(s, 1.0), splat(s, 0.0)));
    visible &= head.z.simd_gt(stop) & (bits(lot, 0, 8) * (255.0 / 256.0)).simd_lt(intensity);
    let (drift, diameter) = ([splat(s, batch.drift.x), splat(s, batch.drift.y)], splat(s, batch.diameter));
    visible.any_true().then_some(Drops { visible, head, tail, place, drift, diameter, strength, lot })
}

impl<S: Simd> Drops<S> {
    /// Hides the drops that the wind would have carried through a roof or a wall.
    #[inline(always)]
    pub fn keep_unsheltered(&mut self, s: S, cx: &Context) {
        if !(self.drift[0].abs() + self.drift[1].abs()).simd_gt(0.0).any_true() {
            return;
        }
        let upwind = V3 { x: -self.drift[0], y: -self.drift[1], z: splat(s, 1.0) };
        self.visible &= self.tail.z.simd_gt(shelter(s, cx, self.tail).0);
        for height in SHELTER_HEIGHTS {
            let height = cx.view.spawn_floor - cx.view.eye.z + height;
            let climb = height - self.place.z;
            if climb.simd_gt(0.0).any_true() {
                self.visible &=
                    climb.simd_le(0.0) | shelter(s, cx, self.place.plus(upwind, climb)).0.simd_lt(height);
            }
        }
    }
}

/// Visible drops packed together, so that lighting them wastes no lanes.
pub struct Queue {
    fields: [[f32; Self::FULL + 16]; 14],
    pub len: usize,
}

impl Default for Queue {
    fn default() -> Self {
        Self { fields: [[1.0; _]; _], len: 0 }
    }
}

impl Queue {
    const FULL: usize = 57;

    pub fn is_full(&self) -> bool {
        self.len >= Self::FULL
    }

    #[inline(always)]
    pub fn push<S: Simd>(&mut self, drops: &Drops<S>) {
        let Drops { visible, head: h, tail: t, place: p, drift, diameter, strength, lot } = *drops;
        let values = [
            h.x,
            h.y,
            h.z,
            t.x,
            t.y,
            t.z,
            p.x,
            p.y,
            p.z,
            drift[0],
            drift[1],
            diameter,
            strength,
            lot.bitcast(),
        ];
        for (field, value) in self.fields.iter_mut().zip(values) {
            store(value.compress(visible), field, self.len.min(Self::FULL));
        }
        self.len += visible.to_bitmask().count_ones() as usize;
    }

    /// Eight drops from `first`; those past the end are not visible.
    #[inline(always)]
    pub fn get<S: Simd>(&self, s: S, first: usize) -> Drops<S> {
        let mut values = [splat(s, 0.0); 14];
        for (value, field) in values.iter_mut().zip(&self.fields) {
            *value = load(s, field, first.min(Self::FULL));
        }
        let [hx, hy, hz, tx, ty, tz, x, y, z, east, south, diameter, strength, lot] = values;
        Drops {
            visible: lanes(s).simd_lt((self.len - first) as f32),
            head: V3 { x: hx, y: hy, z: hz },
            tail: V3 { x: tx, y: ty, z: tz },
            place: V3 { x, y, z },
            drift: [east, south],
            diameter,
            strength,
            lot: lot.bitcast(),
        }
    }
}

/// A splash's droplet in free flight.
#[inline(always)]
fn droplet<S: Simd>(view: &View, from: V3<S>, spread: V3<S>, age: F<S>) -> V3<S> {
    let flown = from.plus(spread, age * (SPLASH_SPEED / view.metres_per_unit));
    V3 { z: (age * age).mul_add(-4.9 / view.metres_per_unit, flown.z), ..flown }
}
