//! Smooth curves through a camera's keyframes.

use std::ops::{Range, RangeInclusive};

use anyhow::{Context, ensure};
use glam::{Vec2, Vec3};
use raincast_render::Camera;
use raincast_world::{World, limits};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::frame_options::{FOV, PITCH};
use crate::invalid::within;

const MAX_KEYFRAMES: usize = 10_000;

/// Keyframes any closer in time would make the slope between them meaningless.
const MIN_SECONDS_APART: f64 = 1e-3;

/// A keyframe's time in seconds. The bound is far beyond the longest film.
const KEYFRAME_TIME: RangeInclusive<f64> = 0.0..=1e6;

/// A heading or a turn in degrees. Beyond these bounds an `f32` is too coarse for a smooth turn.
pub(crate) const YAW: RangeInclusive<f32> = -1e6..=1e6;

#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Keyframe {
    /// Seconds from the start of the film, later than the keyframe before.
    pub time: f64,
    pub x: f32,
    pub y: f32,
    /// The height of the eye; by default that of someone standing there.
    pub z: Option<f32>,
    /// Degrees: 0 east, 90 south. The camera turns the shorter way, unless told to turn by 360 or more.
    pub yaw: f32,
    /// Degrees upwards; 0 by default.
    pub pitch: Option<f32>,
    /// The horizontal field of view in degrees; the film's by default.
    pub fov: Option<f32>,
}

/// The values that are interpolated: x, y, z, yaw, pitch and field of view. Yaw is unwrapped, so that it
/// runs on past 360 degrees instead of jumping.
type Channels = [f64; 6];
const GROUND_CHANNELS: Range<usize> = 0..2;
const YAW_CHANNEL: usize = 3;

/// A spline through knots, each a time and the channels' values then. Jobs store it in this form.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Curve(Vec<(f64, Channels)>);

impl Curve {
    /// `fov` serves for keyframes that give none.
    pub fn new(keyframes: &[Keyframe], fov: f32, world: &World) -> anyhow::Result<Self> {
        within("the number of keyframes", keyframes.len(), 2..=MAX_KEYFRAMES)?;
        let mut knots = Vec::<(f64, Channels)>::new();
        for (index, key) in keyframes.iter().enumerate() {
            let mut values = key.channels(fov, world).with_context(|| format!("keyframe {index}"))?;
            if let Some(&(time, previous)) = knots.last() {
                ensure!(
                    key.time >= time + MIN_SECONDS_APART,
                    "keyframe {index}: its time must be later than the one before, {time}"
                );
                let turn = f64::from(key.yaw) - f64::from(keyframes[index - 1].yaw);
                let is_long_way = turn.abs() > 180.0 && turn.abs() < 360.0;
                let turn = if is_long_way { turn - 360f64.copysign(turn) } else { turn };
                values[YAW_CHANNEL] = previous[YAW_CHANNEL] + turn;
            }
            knots.push((key.time, values));
        }
        Ok(Self(knots))
    }

    /// The time of the last keyframe.
    pub fn seconds(&self) -> f64 {
        self.0.last().map_or(0.0, |knot| knot.0)
    }

    /// Interpolates with a cubic Hermite spline. The camera rests before the first keyframe and after the last.
    pub fn camera(&self, time: f64) -> Camera {
        let index = self.0.partition_point(|knot| knot.0 <= time).clamp(1, self.0.len() - 1);
        let (start, from) = self.0[index - 1];
        let (end, to) = self.0[index];
        let t = ((time - start) / (end - start)).clamp(0.0, 1.0);
        let [x, y, z, yaw, pitch, fov] = std::array::from_fn(|channel| {
            let [leaving, arriving] =
                [index - 1, index].map(|knot| self.slope(knot, channel) * (end - start));
            // The cubic is written as a straight line plus a deviation that is zero at both ends.
            let rise = to[channel] - from[channel];
            let deviation = (1.0 - t) * (leaving - rise) - t * (arriving - rise);
            from[channel] + t * rise + t * (1.0 - t) * deviation
        });
        let eye = Vec3::new(x as f32, y as f32, z as f32);
        Camera { eye, yaw: yaw.rem_euclid(360.0) as f32, pitch: pitch as f32, fov: fov as f32 }
    }

    /// A channel's rate of change at a knot. It is Catmull-Rom's slope, limited as Fritsch and Carlson do so
    /// that the curve never overshoots a keyframe.
    fn slope(&self, knot: usize, channel: usize) -> f64 {
        let before = knot.saturating_sub(1);
        let after = (knot + 1).min(self.0.len() - 1);
        let secant =
            |a: usize, b: usize| (self.0[b].1[channel] - self.0[a].1[channel]) / (self.0[b].0 - self.0[a].0);
        let catmull_rom = secant(before, after);
        if knot == before || knot == after {
            return catmull_rom;
        }
        // Limiting x and y would bring the camera to a halt at each corner of its route, so they are limited
        // only next to a keyframe at which it is meant to stand still.
        let is_same_place =
            |other: usize| self.0[other].1[GROUND_CHANNELS] == self.0[knot].1[GROUND_CHANNELS];
        if GROUND_CHANNELS.contains(&channel) && !is_same_place(before) && !is_same_place(after) {
            return catmull_rom;
        }
        let incoming = secant(before, knot);
        let outgoing = secant(knot, after);
        if incoming * outgoing <= 0.0 {
            return 0.0;
        }
        catmull_rom.abs().min(3.0 * incoming.abs().min(outgoing.abs())).copysign(catmull_rom)
    }
}

impl Keyframe {
    /// Checks the keyframe and fills in its defaults.
    fn channels(&self, fov: f32, world: &World) -> anyhow::Result<Channels> {
        within("time", self.time, KEYFRAME_TIME)?;
        let at = Vec2::new(self.x, self.y);
        ensure!(world.region_at(at).is_some(), "{}, {} is outside the map", at.x, at.y);
        let values = [
            at.x,
            at.y,
            within(
                "z",
                self.z.unwrap_or_else(|| world.eye_at(at).z),
                -limits::COORDINATE..=limits::COORDINATE,
            )?,
            within("yaw", self.yaw, YAW)?,
            within("pitch", self.pitch.unwrap_or(0.0), PITCH)?,
            within("fov", self.fov.unwrap_or(fov), FOV)?,
        ];
        Ok(values.map(f64::from))
    }
}
