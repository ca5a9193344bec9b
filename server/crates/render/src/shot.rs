//! Everything besides the scene that decides a frame.

use glam::Vec3;
use raincast_world::map::{Color, Weather};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub eye: Vec3,
    /// Degrees: 0 east, 90 south.
    pub yaw: f32,
    /// Degrees upwards. The picture is sheared, so upright lines stay upright.
    pub pitch: f32,
    /// Horizontal, in degrees.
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

#[derive(Clone, Copy, Debug)]
pub struct Shot<'a> {
    pub camera: Camera,
    pub width: u32,
    pub height: u32,
    /// Seconds.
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
}
