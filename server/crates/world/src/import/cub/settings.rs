//! Reads the keyed lines above a cub3D map, which give its textures and colours.

use std::collections::BTreeMap;

use crate::import::{Context, error_on, image_file, quote, style};
use crate::map::{Color, Texture};
use crate::{Map, MapError};

/// For each wall face: its key, the name that its texture gets in the map, and the built-in texture to use if
/// it has none.
const FACES: [[&str; 3]; 4] =
    [["NO", "north", "brick"], ["SO", "south", "brick"], ["WE", "west", "stone"], ["EA", "east", "stone"]];

enum Value<'a> {
    Color(Color),
    Path(&'a str),
}

pub struct Settings<'a>(BTreeMap<String, Value<'a>>);

/// The names of the textures that the settings resolved to.
pub struct TextureNames {
    /// The wall's north, south, west and east faces.
    pub faces: [String; 4],
    pub floor: String,
    pub ceiling: Option<String>,
    pub sprite: Option<String>,
}

/// Splits a line into its key, in upper case, and its value. No space is needed between them, as in `F1,2,3`.
fn split(line: &str) -> (String, &str) {
    let line = line.trim();
    let (key, value) = line.split_at(line.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(line.len()));
    (key.chars().take(16).collect::<String>().to_ascii_uppercase(), value.trim())
}

/// Whether a line is one of the six standard keys with a plausible value.
pub fn is_setting(line: &str) -> bool {
    let (key, value) = split(line);
    let is_path =
        || value.contains(['.', '/']) && value.contains(char::is_alphabetic) && !value.contains("...");
    match key.as_str() {
        "NO" | "SO" | "WE" | "EA" => is_path(),
        "F" | "C" => value.matches(',').count() == 2 || is_path(),
        _ => false,
    }
}

impl<'a> Settings<'a> {
    pub fn read(lines: impl Iterator<Item = (usize, &'a str)>, cx: &mut Context) -> Result<Self, MapError> {
        let mut values = BTreeMap::new();
        for (number, line) in lines.filter(|(_, line)| !line.is_empty()) {
            let (key, text) = split(line);
            let path = Value::Path(text.trim_matches('"'));
            let value = match key.as_str() {
                "F" | "C" => {
                    color(text).map_err(|why| bad_color(number, &key, text, why))?.map_or(path, Value::Color)
                }
                "NO" | "SO" | "WE" | "EA" => color(text).ok().flatten().map_or(path, Value::Color),
                "S" => {
                    cx.warn(format!("line {number}: the older S key gives the sprite on each 2"));
                    path
                }
                "R" => {
                    cx.warn(format!("line {number}: the older R key, a window size, was ignored"));
                    continue;
                }
                _ => {
                    cx.warn(format!("line {number} has no known key and was skipped: {}", quote(line)));
                    continue;
                }
            };
            if values.contains_key(&key) {
                cx.warn(format!("line {number}: {key} is given again; the first was kept"));
            }
            values.entry(key).or_insert(value);
        }
        Ok(Self(values))
    }

    /// Puts the textures and the sky into `map`.
    pub fn apply(&self, map: &mut Map, cx: &mut Context) -> Result<TextureNames, MapError> {
        for key in ["NO", "SO", "WE", "EA", "F", "C"].into_iter().filter(|&key| !self.0.contains_key(key)) {
            cx.warn(format!("there is no {key} line, so a built-in look stands in"));
        }
        let mut faces = FACES.map(|[.., builtin]| builtin.to_owned());
        for ([key, name, _], face) in FACES.into_iter().zip(&mut faces) {
            if let Some(texture) = self.texture(key, name, map, cx)? {
                *face = texture;
            }
        }
        let ceiling = match self.0.get("C") {
            Some(&Value::Color(color)) => {
                paint_sky(map, color);
                None
            }
            Some(Value::Path(_)) => Some(self.texture("C", "ceiling", map, cx)?.unwrap_or("plaster".into())),
            None => None,
        };
        let floor = self.texture("F", "floor", map, cx)?.unwrap_or(style::GROUND.into());
        Ok(TextureNames { faces, floor, ceiling, sprite: self.texture("S", "sprite", map, cx)? })
    }

    /// Adds the texture that `key` gives to the map as `name`, or reuses an identical one. Returns the name
    /// to use, or `None` if the key or its image is missing.
    fn texture(
        &self,
        key: &str,
        name: &str,
        map: &mut Map,
        cx: &mut Context,
    ) -> Result<Option<String>, MapError> {
        let texture = match self.0.get(key) {
            None => None,
            // A floor colour tints a pale, rough texture, because a flat colour would look unfinished beside
            // the walls.
            Some(&Value::Color(color)) if key == "F" => {
                Some(Texture { builtin: Some("plaster".into()), tint: Some(color), ..Texture::default() })
            }
            Some(&Value::Color(color)) => Some(Texture { color: Some(color), ..Texture::default() }),
            Some(Value::Path(path)) => cx
                .image(cx.folder, path, "a built-in texture stands in", image_file::texture_uri)?
                .map(|image| Texture { image: Some(image), ..Texture::default() }),
        };
        Ok(texture.map(|texture| match map.textures.iter().find(|(_, other)| **other == texture) {
            Some((same, _)) => same.clone(),
            None => {
                map.textures.insert(name.into(), texture);
                name.into()
            }
        }))
    }
}

/// These games use a plain ceiling colour to stand for the sky, so it becomes a real sky that lets the rain
/// in. The shares of the evening's colours that are mixed in were chosen by eye.
fn paint_sky(map: &mut Map, color: Color) {
    let mix = |other: Color, share: f32| {
        Color(
            [0, 1, 2].map(|i| (f32::from(color.0[i]) * (1.0 - share) + f32::from(other.0[i]) * share) as u8),
        )
    };
    map.sky.zenith = color;
    map.sky.horizon = mix(map.sky.horizon, 0.65);
    map.sky.cloud = mix(map.sky.cloud, 0.7);
    map.fog.color = mix(map.fog.color, 0.85);
}

/// Parses a colour written as `R,G,B` or in hexadecimal. Returns `None` for a value that is a path.
fn color(text: &str) -> Result<Option<Color>, &'static str> {
    if let Ok(color) = text.replace("0x", "#").parse() {
        return Ok(Some(color));
    }
    if text.contains(['.', '/']) && text.contains(char::is_alphabetic) && !text.contains(',') {
        return Ok(None);
    }
    let parts: Vec<&str> = text.splitn(4, [',', ';']).map(str::trim).collect();
    let [r, g, b] = parts[..] else { return Err("it does not have three parts") };
    let part = |part: &str| part.parse().map_err(|_| "each part must be a whole number from 0 to 255");
    Ok(Some(Color([part(r)?, part(g)?, part(b)?])))
}

fn bad_color(line: usize, key: &str, text: &str, why: &str) -> MapError {
    error_on(line, format!("{} is a bad colour for {key}: {why}, as in 220,100,0", quote(text)))
}
