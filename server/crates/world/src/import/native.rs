//! Imports a native map, and embeds the image files that it names as `data:` URIs.

use super::{Context, image_file, style};
use crate::{Map, MapError, limits};

pub fn import(text: &str, cx: &mut Context) -> Result<Map, MapError> {
    let mut map = Map::from_json(text)?;
    limits::check_count("textures", map.textures.len(), limits::TEXTURES).map_err(|e| e.field("textures"))?;
    for (index, texture) in map.textures.values_mut().enumerate() {
        if !embed(&mut texture.image, "a built-in texture stands in", cx)? {
            texture.builtin = Some(style::wall_texture(index).into());
            texture.detail = None;
        }
        embed(&mut texture.detail, "its texture has no detail", cx)?;
    }
    embed(&mut map.rain.mask, "the rain has no mask", cx)?;
    Ok(map)
}

/// Replaces a path with its file's content. If the file is missing or damaged, it clears the path, warns with
/// a message that ends in `instead`, and returns false.
fn embed(image: &mut Option<String>, instead: &str, cx: &mut Context) -> Result<bool, MapError> {
    let Some(path) = image.as_deref().filter(|image| !image.starts_with("data:")) else { return Ok(true) };
    *image = cx.image(cx.folder, path, instead, image_file::texture_uri)?;
    Ok(image.is_some())
}
