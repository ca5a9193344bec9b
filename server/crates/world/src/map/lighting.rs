//! Lights, fog and sky.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Color, is_one, one};

/// A light. Walls and roofs cast its shadows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Light {
    pub kind: LightKind,
    /// Where a point or spot light is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<[f32; 3]>,
    /// The way a spot or directional light shines; straight down if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direction: Option<[f32; 3]>,
    #[serde(default)]
    pub color: Color,
    /// The brightness of a white surface that faces the light from 1 unit away.
    #[serde(default = "one")]
    pub intensity: f32,
    /// The distance at which a point or spot light has faded to nothing; 6 if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub range: Option<f32>,
    /// A spot's inner and outer cone as full angles; 50 and 65 if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cone: Option<[f32; 2]>,
    /// Scales the glow that the light makes in fog and rain.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub halo: f32,
}

impl Light {
    pub fn direction(&self) -> glam::Vec3 {
        self.direction.map_or(glam::Vec3::NEG_Z, |d| glam::Vec3::from(d).normalize_or(glam::Vec3::NEG_Z))
    }

    pub fn range(&self) -> f32 {
        self.range.unwrap_or(6.0)
    }

    pub fn cone(&self) -> [f32; 2] {
        self.cone.unwrap_or([50.0, 65.0])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LightKind {
    Point,
    Spot,
    Directional,
}

/// Light that comes from everywhere.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Ambient {
    pub color: Color,
    pub intensity: f32,
}

impl Default for Ambient {
    fn default() -> Self {
        Self { color: Color([0xe4, 0xea, 0xf6]), intensity: 1.0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Fog {
    pub color: Color,
    /// Extinction a unit: a surface at distance d keeps exp(-density d) of its colour.
    pub density: f32,
}

impl Default for Fog {
    fn default() -> Self {
        Self { color: Color([0x8a, 0x95, 0xa5]), density: 0.03 }
    }
}

/// The sky: clouds over a gradient, or a panorama.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Sky {
    pub zenith: Color,
    pub horizon: Color,
    /// The colour of the clouds' lit parts.
    pub cloud: Color,
    /// From 0, clear, to 1, overcast.
    pub cover: f32,
    /// A panorama that replaces gradient and clouds. It repeats four times around the horizon.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub texture: Option<String>,
}

impl Default for Sky {
    fn default() -> Self {
        Self {
            zenith: Color([0x4a, 0x56, 0x6b]),
            horizon: Color([0x8a, 0x95, 0xa5]),
            cloud: Color([0xa4, 0xac, 0xb8]),
            cover: 0.8,
            texture: None,
        }
    }
}
