//! Sector geometry: polygons with their own heights, joined by portals.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{is_default, is_one, one};

/// A polygon of walls, concave and with holes if need be, with one floor and one ceiling.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Sector {
    #[serde(default, skip_serializing_if = "is_default")]
    pub floor: f32,
    /// The ceiling's height. Under a sky it is the height of the walls.
    #[serde(default = "one")]
    pub ceiling: f32,
    /// Whether the sector is open to the sky and the rain.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sky: bool,
    /// The height of the roof's upper side, over which one sees what lies beyond. If absent, the
    /// wall above the ceiling rises to the ceiling of the sector it is seen from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub top: Option<f32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub floor_texture: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ceiling_texture: Option<String>,
    /// The texture of every wall and step that has none of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wall_texture: Option<String>,
    /// The share of the ambient light that reaches the sector.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub light: f32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub door: Option<SectorDoor>,
    /// The outline and the holes, in any order and direction. Together they must form closed loops.
    pub walls: Vec<Wall>,
}

/// Makes a sector a door: the plane that moves when it is used, and that plane's height when open.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SectorDoor {
    Ceiling(f32),
    Floor(f32),
}

/// One edge of a sector, with the textures seen from inside that sector.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Wall {
    pub from: [f32; 2],
    pub to: [f32; 2],
    /// The index of the sector beyond, which must have a wall between the same two points.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub portal: Option<u32>,
    /// A solid wall's face. On a portal, a see-through panel such as a fence, drawn once from
    /// its top edge down and not repeated upwards or downwards.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub middle: Option<Surface>,
    /// The step down from this ceiling to the neighbour's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub upper: Option<Surface>,
    /// The step up from this floor to the neighbour's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lower: Option<Surface>,
    /// Whether a portal stops players.
    #[serde(default, skip_serializing_if = "is_default")]
    pub blocks: bool,
}

/// A texture on a wall: its name, or its name and position.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields, expecting = "a texture's name, or {\"texture\", \"shift\", \"top\"}")]
pub enum Surface {
    Named(String),
    Placed {
        texture: String,
        /// How far into the image the wall's left end lies, as seen from inside the sector.
        #[serde(default, skip_serializing_if = "is_default")]
        shift: f32,
        /// The height of the image's top edge. If absent, a wall's image stands on z = 0 and a
        /// panel's on the higher of the two floors.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        top: Option<f32>,
    },
}
