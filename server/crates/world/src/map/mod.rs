//! The native map as it is stored and edited. Field comments become the published JSON Schema.
//!
//! x is east, y south, z up. Lengths are in units and angles in degrees, unless a field says otherwise.

mod color;
mod grid;
mod lighting;
mod prop;
mod rain;
mod sector;
mod texture;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use color::Color;
pub use grid::{Cell, CellDoor, CellRoof, CellWall, Grid};
pub use lighting::{Ambient, Fog, Light, LightKind, Sky};
pub use prop::{Prop, Shape};
pub use rain::{Rain, Weather, Zone, ZoneShape};
pub use sector::{Sector, SectorDoor, Surface, Wall};
pub use texture::Texture;

/// The version of the map format that this build writes, and the newest it reads.
pub const VERSION: u32 = 1;

/// A Raincast map. It has either `grid` or `sectors`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Map {
    /// Where a text editor finds this schema. Raincast keeps it and never opens it.
    #[serde(rename = "$schema", default, skip_serializing_if = "Option::is_none")]
    pub schema_url: Option<String>,
    /// The version of the map format.
    pub version: u32,
    /// The title shown to players.
    #[serde(default)]
    pub name: String,
    /// A sentence or two about the map.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub description: String,
    /// The scale, for the physics of rain and falling.
    #[serde(default = "default_metres_per_unit")]
    pub metres_per_unit: f32,
    pub spawn: Spawn,
    #[serde(default)]
    pub player: Player,
    #[serde(default)]
    pub ambient: Ambient,
    #[serde(default)]
    pub fog: Fog,
    #[serde(default)]
    pub sky: Sky,
    #[serde(default)]
    pub weather: Weather,
    #[serde(default, skip_serializing_if = "is_default")]
    pub rain: Rain,
    /// Textures by name. Where a texture is named, a built-in's name or a `#rrggbb` colour also serves.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub textures: BTreeMap<String, Texture>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grid: Option<Grid>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sectors: Vec<Sector>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lights: Vec<Light>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub props: Vec<Prop>,
}

impl Default for Map {
    /// A map with every setting at its default and no geometry yet.
    fn default() -> Self {
        Self {
            schema_url: None,
            version: VERSION,
            name: String::new(),
            description: String::new(),
            metres_per_unit: default_metres_per_unit(),
            spawn: Spawn::default(),
            player: Player::default(),
            ambient: Ambient::default(),
            fog: Fog::default(),
            sky: Sky::default(),
            weather: Weather::default(),
            rain: Rain::default(),
            textures: BTreeMap::new(),
            grid: None,
            sectors: Vec::new(),
            lights: Vec::new(),
            props: Vec::new(),
        }
    }
}

/// Where players start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Spawn {
    pub x: f32,
    pub y: f32,
    /// 0 faces east, 90 south.
    #[serde(default)]
    pub yaw: f32,
}

/// The body of a player.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Player {
    /// The eye above the feet.
    pub eye_height: f32,
    /// The headroom needed.
    pub height: f32,
    pub radius: f32,
    /// The tallest step that can be climbed.
    pub step: f32,
    /// Walking speed in units a second.
    pub speed: f32,
}

impl Default for Player {
    fn default() -> Self {
        Self { eye_height: 0.5, height: 0.6, radius: 0.2, step: 0.2, speed: 1.6 }
    }
}

fn default_metres_per_unit() -> f32 {
    3.0
}

fn one() -> f32 {
    1.0
}

fn is_one(value: &f32) -> bool {
    *value == 1.0
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
