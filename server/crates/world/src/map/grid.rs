//! Grid geometry: rows of characters, and a legend that says what each character is.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{is_default, is_one, one};

/// A world of square cells, each 1 unit wide.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    /// What each character of the rows stands for.
    pub legend: BTreeMap<char, Cell>,
    /// Rows of equal length from north to south, one character a cell from west to east.
    pub rows: Vec<String>,
}

/// One kind of cell. With no field set it is bare ground under the sky.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Cell {
    /// The texture of the ground, or of the top of the wall.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub floor: Option<String>,
    /// The height of the ground, for kerbs and steps. A wall's height takes its place.
    #[serde(default, skip_serializing_if = "is_default")]
    pub floor_height: f32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wall: Option<CellWall>,
    /// Without a roof the cell is open to the sky.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub roof: Option<CellRoof>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub door: Option<CellDoor>,
    /// The share of the ambient light that reaches the cell.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub light: f32,
    /// Marks a wall that only fills space outside the level; it is not counted in `wall_cells`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub void: bool,
}

impl Default for Cell {
    fn default() -> Self {
        Self { floor: None, floor_height: 0.0, wall: None, roof: None, door: None, light: 1.0, void: false }
    }
}

/// A block that fills the cell up to its height. Its textures stand on z = 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CellWall {
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub height: f32,
    /// The texture of every face that has none of its own.
    pub texture: String,
    /// The face on the cell's north side, seen when looking south.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub north: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub east: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub south: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub west: Option<String>,
}

impl CellWall {
    /// A wall of the default height with one texture.
    pub fn new(texture: impl Into<String>) -> Self {
        Self { height: 1.0, texture: texture.into(), north: None, east: None, south: None, west: None }
    }
}

/// A slab over the cell: a ceiling, or the upper storeys of a building.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CellRoof {
    /// The height of the underside.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub height: f32,
    /// The texture of the underside.
    pub texture: String,
    /// The height of the upper side; a tenth of a unit above the underside if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub top: Option<f32>,
    /// The texture of the slab's sides, standing on its underside; `texture` if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub facade: Option<String>,
}

/// A block that sinks into the floor when used. Closed, it reaches the roof, or stands 1 unit tall.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CellDoor {
    pub texture: String,
}
