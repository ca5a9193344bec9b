//! Props: objects that stand in either geometry.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::is_default;

/// An object. One copy of its texture covers it, and where that is transparent the prop is not there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Prop {
    pub shape: Shape,
    pub texture: String,
    /// Whether it stops players.
    #[serde(default, skip_serializing_if = "is_default")]
    pub solid: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Shape {
    Sphere {
        center: [f32; 3],
        radius: f32,
    },
    /// An upright cylinder that stands on `base`.
    Post {
        base: [f32; 3],
        radius: f32,
        height: f32,
    },
    /// `corner` holds the image's top left; the perpendicular edges `right` and `down` start there.
    /// It is seen from both sides and keeps rain off what lies below.
    Rectangle {
        corner: [f32; 3],
        right: [f32; 3],
        down: [f32; 3],
    },
    /// An upright picture that faces the viewer, with the middle of its bottom edge at `base`.
    Sprite {
        base: [f32; 3],
        size: [f32; 2],
    },
}
