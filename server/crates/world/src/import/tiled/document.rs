//! The parts of a Tiled map that the importer uses. Names follow Tiled's JSON format, and `tmx` reads XML
//! into the same types.

use std::fmt;

use glam::Vec2;
use serde::de::{DeserializeOwned, Error, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_json::value::RawValue;

use super::{MAX_ELEMENTS, MAX_NAME_CHARS};
use crate::import::error_on;
use crate::{MapError, limits};

/// The most custom properties that are kept for one object or tile.
const MAX_PROPERTIES: usize = 64;

/// A property whose name and value together are this long is dropped. All that the importer reads are short.
const MAX_PROPERTY_BYTES: usize = 100;

/// An [`UntypedJson`] of this length counts as absent, because its tree would take dozens of times as much
/// memory.
const MAX_UNTYPED_BYTES: usize = 2 << 20;

/// A JSON value whose shape depends on the version of Tiled that wrote it.
#[derive(Deserialize)]
#[serde(from = "Box<RawValue>")]
struct UntypedJson(Value);

impl From<Box<RawValue>> for UntypedJson {
    fn from(raw: Box<RawValue>) -> Self {
        let text = Some(raw.get()).filter(|text| text.len() < MAX_UNTYPED_BYTES);
        Self(text.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default())
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Document {
    pub orientation: String,
    pub width: usize,
    pub height: usize,
    pub tilewidth: f32,
    pub tileheight: f32,
    pub infinite: bool,
    pub layers: Vec<Layer>,
    pub tilesets: Vec<Tileset>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Layer {
    pub name: String,
    /// The names of the groups that it is in.
    #[serde(skip)]
    pub groups: String,
    #[serde(skip)]
    pub line: Option<usize>,
    pub offsetx: f32,
    pub offsety: f32,
    pub width: usize,
    pub height: usize,
    pub compression: String,
    pub data: Option<Data>,
    pub chunks: Vec<Chunk>,
    pub objects: Vec<Object>,
    pub layers: Vec<Layer>,
    pub image: Option<String>,
}

#[derive(Deserialize)]
pub struct Chunk {
    pub x: i32,
    pub y: i32,
    pub width: usize,
    pub height: usize,
    pub data: Data,
}

/// A layer's tiles as the file holds them.
pub enum Data {
    Tiles(Vec<u32>),
    Csv(String),
    Base64(String),
}

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Object {
    pub name: String,
    /// Tiled has called this both `type` and `class`.
    #[serde(rename = "type")]
    pub kind: String,
    pub class: String,
    pub template: String,
    pub gid: u32,
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
    pub rotation: f32,
    pub ellipse: bool,
    pub polygon: Option<Vec<Point>>,
    pub polyline: Option<Vec<Point>>,
    pub properties: Properties,
    /// This is present if the object is a text label.
    pub text: Option<IgnoredAny>,
    /// Which point of the object `x` and `y` give, as shares of its size from the top left.
    #[serde(skip)]
    pub anchor: Vec2,
}

/// A template file, from which objects inherit their fields. Its object's `gid` refers to the template's own
/// tileset.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Template {
    pub object: Object,
    pub tileset: Tileset,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Point {
    pub x: f32,
    pub y: f32,
}

/// Custom properties, as names and values.
#[derive(Clone, Default, Deserialize)]
#[serde(from = "UntypedJson")]
pub struct Properties(Vec<(String, String)>);

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Tileset {
    pub firstgid: u32,
    pub source: Option<String>,
    pub image: Option<String>,
    pub tilewidth: u32,
    pub tileheight: u32,
    pub margin: u32,
    pub spacing: u32,
    pub transparentcolor: String,
    pub objectalignment: String,
    #[serde(deserialize_with = "tiles")]
    pub tiles: Vec<Tile>,
}

/// What a tileset says of one tile.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Tile {
    pub id: u32,
    #[serde(rename = "type", alias = "class")]
    pub kind: String,
    pub properties: Properties,
    /// The tile's own image. `x`, `y`, `width` and `height` give the part to use, or all of it if the size is
    /// 0.
    pub image: Option<String>,
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
}

/// Parses a map, a tileset or a template, after checking that it does not have too many elements.
pub fn from_json<T: DeserializeOwned>(text: &str) -> Result<T, MapError> {
    if memchr::memchr2_iter(b'{', b'[', text.as_bytes()).nth(MAX_ELEMENTS).is_some() {
        return Err(MapError::new(format!("the Tiled JSON is over the limit of {MAX_ELEMENTS} elements")));
    }
    serde_json::from_str(text).map_err(|error| {
        error_on(error.line(), format!("the Tiled JSON cannot be read: {}", crate::json::cause(&error)))
    })
}

impl Document {
    /// Takes out every layer from the bottom up, with groups flattened and their offsets applied.
    pub fn take_layers(&mut self) -> Vec<Layer> {
        fn flatten(layers: Vec<Layer>, groups: &str, offset: Vec2, out: &mut Vec<Layer>) {
            for mut layer in layers {
                layer.offsetx += offset.x;
                layer.offsety += offset.y;
                if layer.layers.is_empty() {
                    out.push(Layer { groups: groups.into(), ..layer });
                } else {
                    let groups: String =
                        format!("{}/{groups}", layer.name).chars().take(MAX_NAME_CHARS).collect();
                    flatten(layer.layers, &groups, Vec2::new(layer.offsetx, layer.offsety), out);
                }
            }
        }
        let mut out = Vec::new();
        flatten(std::mem::take(&mut self.layers), "", Vec2::ZERO, &mut out);
        out
    }
}

impl Properties {
    /// Keeps only a bounded number of short properties, because every object of a template gets a copy.
    pub fn new(all: impl Iterator<Item = (String, String)>) -> Self {
        Self(
            all.filter(|(name, value)| name.len() + value.len() < MAX_PROPERTY_BYTES)
                .take(MAX_PROPERTIES)
                .collect(),
        )
    }

    /// Adds properties that count only where this has none of the same name.
    pub fn inherit(&mut self, others: &Self) {
        self.0.extend_from_slice(&others.0);
    }

    /// The first property with one of these names, in any letter case.
    pub fn text(&self, names: &[&str]) -> Option<&str> {
        let (_, value) =
            self.0.iter().find(|(name, _)| names.iter().any(|n| name.eq_ignore_ascii_case(n)))?;
        Some(value.trim())
    }

    pub fn number(&self, names: &[&str]) -> Option<f32> {
        self.text(names)?.parse().ok().filter(|number: &f32| number.is_finite())
    }
}

/// Properties are a list of names and values, or an object before Tiled 1.2.
impl From<UntypedJson> for Properties {
    fn from(UntypedJson(value): UntypedJson) -> Self {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        match value {
            Value::Array(list) => {
                Self::new(list.iter().map(|item| (text(&item["name"]), text(&item["value"]))))
            }
            Value::Object(fields) => {
                Self::new(fields.iter().map(|(name, value)| (name.clone(), text(value))))
            }
            _ => Self::default(),
        }
    }
}

/// A tileset's tiles are a list, or an object keyed by id before Tiled 1.2.
fn tiles<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Tile>, D::Error> {
    let tile = |item: &Value| serde_json::from_str::<Tile>(&item.to_string()).ok();
    Ok(match UntypedJson::deserialize(deserializer)?.0 {
        Value::Array(list) => list.iter().filter_map(tile).collect(),
        Value::Object(fields) => fields
            .iter()
            .filter_map(|(id, item)| Some(Tile { id: id.parse().ok()?, ..tile(item)? }))
            .collect(),
        _ => Vec::new(),
    })
}

impl<'de> Deserialize<'de> for Data {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct DataVisitor;

        impl<'de> Visitor<'de> for DataVisitor {
            type Value = Data;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an array of tiles or a base64 string")
            }

            fn visit_str<E: Error>(self, text: &str) -> Result<Data, E> {
                Ok(Data::Base64(text.into()))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Data, A::Error> {
                let mut tiles = Vec::new();
                let side = limits::GRID_SIDE;
                while let Some(tile) = seq.next_element()? {
                    if tiles.len() == side * side {
                        return Err(A::Error::custom(format!(
                            "a layer is over the grid limit of {side}x{side}"
                        )));
                    }
                    tiles.push(tile);
                }
                Ok(Data::Tiles(tiles))
            }
        }

        deserializer.deserialize_any(DataVisitor)
    }
}
