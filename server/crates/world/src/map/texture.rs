//! Texture definitions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Color;

/// A texture. It has exactly one of `builtin`, `color` and `image`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Texture {
    /// The name of a built-in texture, whose settings are the defaults of the other fields.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub builtin: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub color: Option<Color>,
    /// A `data:` URI, or in a ZIP or on the command line the path of a file beside the map.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,
    /// A second image of the same size: red is relief, green is gloss and blue is glow.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    /// The width and height that one copy covers on a wall or floor; 1 by 1 if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<[f32; 2]>,
    /// Multiplies the colours.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tint: Option<Color>,
    /// The light given off, as a multiple of the colour; 0 if absent. `detail` confines it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub glow: Option<f32>,
    /// From 0, matt, to 1, polished; 0 if absent. `detail` confines it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gloss: Option<f32>,
}
