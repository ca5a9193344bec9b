//! Where it rains, and how hard.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::is_default;

/// The weather that a room starts with.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Weather {
    /// Millimetres an hour where the rain is heaviest.
    pub rate: f32,
    /// Metres a second towards the east and the south.
    pub wind: [f32; 2],
    /// From 0, a steady wind, to 1, a wind that swings by as much as its own speed.
    pub gusts: f32,
    /// Flashes of lightning a minute.
    pub lightning: f32,
    /// Picks the drops, gusts and flashes.
    pub seed: u32,
}

impl Default for Weather {
    fn default() -> Self {
        Self { rate: 10.0, wind: [0.0; 2], gusts: 0.0, lightning: 0.0, seed: 0 }
    }
}

/// Where it rains. With neither mask nor zones it rains everywhere.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Rain {
    /// An image stretched over the map, white dry and black heaviest; written like a texture's `image`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mask: Option<String>,
    /// Painted in order over the mask, or over dry ground if there is none.
    #[serde(default, skip_serializing_if = "is_default")]
    pub zones: Vec<Zone>,
    /// From 0 to 30: coarsens the result into blocks.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pixelise: u8,
    /// From 0 to 30: softens the result's edges.
    #[serde(default, skip_serializing_if = "is_default")]
    pub blur: u8,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Zone {
    pub shape: ZoneShape,
    /// From 0, dry, to 255, the weather's full rate.
    pub intensity: u8,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum ZoneShape {
    Circle { center: [f32; 2], radius: f32 },
    Rectangle { min: [f32; 2], max: [f32; 2] },
    Polygon { points: Vec<[f32; 2]> },
}
