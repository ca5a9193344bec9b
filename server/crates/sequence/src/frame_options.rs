//! The options of a single frame, which the command line, the API and sequences all share.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use glam::Vec2;
use raincast_render::{Camera, Shot};
use raincast_resolution::Size;
use raincast_world::{World, limits};
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;

use crate::invalid::{InvalidOption, within};

/// The pitch in degrees. The picture is sheared and not rotated, so a steeper one would look distorted.
pub(crate) const PITCH: RangeInclusive<f32> = -60.0..=60.0;
/// The horizontal field of view in degrees.
pub(crate) const FOV: RangeInclusive<f32> = 1.0..=170.0;
/// The world's clock in seconds.
pub(crate) const TIME: RangeInclusive<f64> = 0.0..=1e10;

/// A place on the ground plan and a heading, written `X,Y,YAW`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Pose {
    pub at: Vec2,
    pub yaw: f32,
}

impl FromStr for Pose {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |part: &str| part.trim().parse::<f32>().ok().filter(|number| number.is_finite());
        match text.split(',').map(number).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[x, y, yaw]) => Ok(Self { at: Vec2::new(x, y), yaw }),
            _ => Err("a pose is three numbers, X,Y,YAW, as in 4.5,2.5,90".into()),
        }
    }
}

impl fmt::Display for Pose {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{}", self.at.x, self.at.y, self.yaw)
    }
}

impl TryFrom<String> for Pose {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Pose> for String {
    fn from(pose: Pose) -> Self {
        pose.to_string()
    }
}

/// The options of one frame. Whatever is absent comes from the map.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, IntoParams)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[into_params(parameter_in = Query)]
pub struct FrameOptions {
    /// The picture's size in pixels, up to 3840x2160; 1280x720 by default
    #[cfg_attr(feature = "clap", arg(long, value_name = "WxH"))]
    #[param(value_type = Option<String>, example = "640x360")]
    pub size: Option<Size>,
    /// Where to stand and face, with yaw 0 east and 90 south; the spawn by default
    #[cfg_attr(feature = "clap", arg(long, value_name = "X,Y,YAW", allow_hyphen_values = true))]
    #[param(value_type = Option<String>, example = "4.5,2.5,90")]
    pub pose: Option<Pose>,
    /// Degrees to look up, or down if negative
    #[cfg_attr(feature = "clap", arg(long, value_name = "DEG", allow_negative_numbers = true))]
    #[param(minimum = -60, maximum = 60)]
    pub pitch: Option<f32>,
    /// The horizontal field of view in degrees; 66 by default
    #[cfg_attr(feature = "clap", arg(long, value_name = "DEG", allow_negative_numbers = true))]
    #[param(minimum = 1, maximum = 170)]
    pub fov: Option<f32>,
    /// The moment in seconds, which moves rain, clouds and lightning; 0 by default
    #[cfg_attr(feature = "clap", arg(long, value_name = "S", allow_negative_numbers = true))]
    #[param(minimum = 0)]
    pub time: Option<f64>,
    /// The rain rate in millimetres an hour; the map's by default
    #[cfg_attr(feature = "clap", arg(long, value_name = "MM_PER_H", allow_negative_numbers = true))]
    #[param(minimum = 0, maximum = 500)]
    pub rain: Option<f32>,
    /// Picks the drops; the map's by default
    #[cfg_attr(feature = "clap", arg(long, value_name = "N"))]
    pub seed: Option<u64>,
}

impl FrameOptions {
    /// Checks the options against a world, and fills in the defaults.
    pub fn shot(&self, world: &World) -> Result<Shot<'static>, InvalidOption> {
        let spawn = Vec2::new(world.map.spawn.x, world.map.spawn.y);
        let Pose { at, yaw } = match self.pose {
            Some(Pose { at, .. }) if world.region_at(at).is_none() => {
                return Err(InvalidOption(format!(
                    "the pose {}, {} is outside the map, which lies within {}, {} to {}, {}",
                    at.x, at.y, world.min.x, world.min.y, world.max.x, world.max.y
                )));
            }
            Some(pose) => pose,
            None => Pose { at: world.standing_room(spawn).unwrap_or(spawn), yaw: world.map.spawn.yaw },
        };
        let camera = Camera {
            pitch: within("pitch", self.pitch.unwrap_or(0.0), PITCH)?,
            fov: within("fov", self.fov.unwrap_or(Camera::DEFAULT_FOV), FOV)?,
            ..Camera::new(world.eye_at(at), yaw)
        };
        let mut weather = world.map.weather;
        weather.rate = within("rain", self.rain.unwrap_or(weather.rate), 0.0..=limits::RAIN_RATE)?;
        // The weather's seed has 32 bits, so the two halves of the option are folded together.
        weather.seed = self.seed.map_or(weather.seed, |seed| (seed ^ seed >> 32) as u32);
        let Size { width, height } = self.size.unwrap_or(Size::DEFAULT);
        let time = within("time", self.time.unwrap_or(0.0), TIME)?;
        Ok(Shot { time, ..Shot::new(camera, width, height, weather) })
    }
}
