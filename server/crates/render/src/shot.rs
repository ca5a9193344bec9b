//! Everything besides the scene that decides a frame.

use glam::Vec3;
use raincast_resolution::Size;
use raincast_world::map::{Color, Weather};

/// Where the picture is taken from, and in which direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub eye: Vec3,
    /// Degrees: 0 east, 90 south.
    pub yaw: f32,
    /// Degrees upwards. The picture is sheared, so upright lines stay upright.
    pub pitch: f32,
    /// The horizontal field of view, in degrees.
    pub fov: f32,
}

impl Camera {
    pub const DEFAULT_FOV: f32 = 66.0;

    /// A level camera with the default field of view.
    pub fn new(eye: Vec3, yaw: f32) -> Self {
        Self { eye, yaw, pitch: 0.0, fov: Self::DEFAULT_FOV }
    }
}

/// Another player, as the viewer sees them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figure {
    pub feet: Vec3,
    pub yaw: f32,
    pub color: Color,
}

/// A camera, a size and the state of the world at one moment.
#[derive(Clone, Copy, Debug)]
pub struct Shot<'a> {
    pub camera: Camera,
    pub width: u32,
    pub height: u32,
    /// The time in seconds, which moves the rain, the clouds and the lightning.
    pub time: f64,
    pub weather: Weather,
    /// How far each of the world's doors is open, from 0 to 1. Those past the end are closed.
    pub doors: &'a [f32],
    pub figures: &'a [Figure],
    /// Whether streaks and splashes are drawn. Wet ground and haze stay either way.
    pub streaks: bool,
}

impl Shot<'_> {
    /// A shot at time 0 with every door closed and nobody in view.
    pub fn new(camera: Camera, width: u32, height: u32, weather: Weather) -> Self {
        Self { camera, width, height, time: 0.0, weather, doors: &[], figures: &[], streaks: true }
    }

    /// Names the first value that cannot be rendered.
    pub(crate) fn check(&self) -> Result<(), String> {
        let Self { camera, width, height, time, weather, .. } = *self;
        let size = Size { width, height };
        if width.min(height) == 0 || !size.is_within_limit_either_way() {
            return Err(format!("a frame of {size} is outside the limits of 1x1 to {}", Size::MAX));
        }
        let ranges = [
            (
                "the camera's position",
                camera.eye.to_array().into_iter().map(f32::abs).sum::<f32>(),
                0.0,
                32_768.0,
            ),
            ("the yaw", camera.yaw, -1e9, 1e9),
            ("the pitch", camera.pitch, -90.0, 90.0),
            ("the field of view", camera.fov, 1.0, 179.0),
            ("the time", time as f32, -1e10, 1e10),
            ("the rate of rain", weather.rate, 0.0, 1e4),
            ("the wind", weather.wind[0].hypot(weather.wind[1]), 0.0, 200.0),
            ("the gusts", weather.gusts, 0.0, 1.0),
            ("the lightning", weather.lightning, 0.0, 1e4),
        ];
        match ranges.into_iter().find(|(_, value, min, max)| !(*min..=*max).contains(value)) {
            Some((name, value, min, max)) => {
                Err(format!("{name} is {value}; it must be from {min} to {max}"))
            }
            None => Ok(()),
        }
    }
}
