//! Turns texture names into indices, decoding what is named.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{Vec2, Vec3};
use image::{Rgba, RgbaImage};

use super::ranges::{MAX_BRIGHTNESS, lengths, within};
use crate::error::shorten;
use crate::map::{self, Color};
use crate::{Face, Map, MapError, Texture, TextureId, builtin, images, limits};

/// Gives an index to each texture the first time that the geometry names it.
pub(super) struct Textures<'a> {
    /// The map's own textures that have not been named yet. Only those that are named reach `used`.
    defined: HashMap<&'a str, Texture>,
    ids: HashMap<&'a str, TextureId>,
    used: Vec<Texture>,
}

impl<'a> Textures<'a> {
    pub fn new(map: &'a Map) -> Result<Self, MapError> {
        limits::check_count("textures", map.textures.len(), limits::TEXTURES)
            .map_err(|error| error.field("textures"))?;
        check_total_size(map)?;
        if let Some(mask) = &map.rain.mask {
            decode(mask, "rain.mask")?;
        }
        let defined = map.textures.iter().map(|(name, texture)| {
            Ok((name.as_str(), define(texture).map_err(|error| error.under(path(name)))?))
        });
        Ok(Self { defined: defined.collect::<Result<_, MapError>>()?, ids: HashMap::new(), used: Vec::new() })
    }

    /// The index of a texture. The name is looked up among the map's own textures, then among the built-in
    /// ones, and is otherwise read as a colour.
    pub fn id(&mut self, name: &'a str) -> Result<TextureId, MapError> {
        if let Some(&id) = self.ids.get(name) {
            return Ok(id);
        }
        let texture = match self.defined.remove(name).or_else(|| builtin::texture(name)) {
            Some(texture) => texture,
            None if name.starts_with('#') => plain(shorten(name, 80).parse().map_err(MapError::new)?),
            None => return Err(unknown("define it under \"textures\", or use #rrggbb or a built-in", name)),
        };
        limits::check_count("textures or more", self.used.len() + 1, limits::TEXTURES)?;
        let id = self.used.len() as TextureId;
        self.used.push(texture);
        self.ids.insert(name, id);
        Ok(id)
    }

    /// A face whose image has its bottom edge at height `base`.
    pub fn face_standing_on(&mut self, name: &'a str, base: f32) -> Result<Face, MapError> {
        let texture = self.id(name)?;
        Ok(Face { texture, shift: 0.0, top: base + self.used[texture as usize].size.y })
    }

    pub fn finish(self) -> Vec<Texture> {
        self.used
    }
}

fn path(name: &str) -> String {
    format!("textures.{}", shorten(name, 80))
}

fn unknown(advice: &str, name: &str) -> MapError {
    let names = builtin::texture_names().join(", ");
    MapError::new(format!("there is no texture named {:?}; {advice}: {names}", shorten(name, 80)))
}

/// Adds up the images' sizes from their headers, so that a small file cannot fill the memory.
fn check_total_size(map: &Map) -> Result<(), MapError> {
    let mut total = 0;
    for (name, texture) in &map.textures {
        // The renderer keeps a copy of a built-in's image for each texture made from it.
        total +=
            texture.builtin.as_deref().and_then(builtin::texture).map_or(0, |base| base.image.len() as u64);
        for (field, uri) in [("image", &texture.image), ("detail", &texture.detail)] {
            let Some(uri) = uri else { continue };
            let size = images::data_uri_bytes(uri).and_then(|bytes| images::dimensions(&bytes));
            let (width, height) = size.map_err(|error| error.field(field).under(path(name)))?;
            total += 4 * u64::from(width) * u64::from(height);
        }
    }
    if total > limits::TEXTURE_BYTES as u64 {
        let total = total.div_ceil(1 << 20);
        let limit = limits::TEXTURE_BYTES >> 20;
        let message = format!("the images take {total} MiB once decoded; the limit is {limit} MiB");
        return Err(MapError::new(message).field("textures"));
    }
    Ok(())
}

fn decode(uri: &str, field: &str) -> Result<RgbaImage, MapError> {
    images::from_data_uri(uri).map_err(|error| error.field(field))
}

fn of_image(image: RgbaImage) -> Texture {
    Texture { image: Arc::new(image), detail: None, size: Vec2::ONE, tint: Vec3::ONE, glow: 0.0, gloss: 0.0 }
}

fn plain(Color([r, g, b]): Color) -> Texture {
    of_image(RgbaImage::from_pixel(1, 1, Rgba([r, g, b, 255])))
}

/// Decodes and checks one of the map's own textures.
fn define(source: &map::Texture) -> Result<Texture, MapError> {
    let base = match (&source.builtin, source.color, &source.image) {
        (Some(name), None, None) => {
            builtin::texture(name).ok_or_else(|| unknown("the built-in ones are", name).field("builtin"))?
        }
        (None, Some(color), None) => plain(color),
        (None, None, Some(uri)) => of_image(decode(uri, "image")?),
        _ => return Err(MapError::new("a texture has exactly one of builtin, color and image")),
    };
    let texture = Texture {
        detail: match &source.detail {
            Some(uri) => Some(Arc::new(decode(uri, "detail")?)),
            None => base.detail,
        },
        image: base.image,
        size: source.size.map_or(base.size, Vec2::from),
        tint: source.tint.map_or(base.tint, Color::linear),
        glow: source.glow.unwrap_or(base.glow),
        gloss: source.gloss.unwrap_or(base.gloss),
    };
    lengths("size", &texture.size.to_array())?;
    within("glow", &[texture.glow], 0.0, MAX_BRIGHTNESS)?;
    within("gloss", &[texture.gloss], 0.0, 1.0)?;
    let (width, height) = texture.image.dimensions();
    if texture.detail.as_ref().is_some_and(|detail| detail.dimensions() != (width, height)) {
        let message = format!("the detail must be the size of the image, {width}x{height} pixels");
        return Err(MapError::new(message).field("detail"));
    }
    Ok(texture)
}
