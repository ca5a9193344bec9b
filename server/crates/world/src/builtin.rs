//! The maps and textures that ship in the program.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, OnceLock};

use glam::{Vec2, Vec3};
use serde::Deserialize;

use crate::{Map, Texture, images};

/// The name and content of each file in a folder of `assets`, as `build.rs` embeds them.
type Folder = &'static [(&'static str, &'static [u8])];

static TEXTURE_FILES: Folder = include!(concat!(env!("OUT_DIR"), "/textures.rs"));
static MAP_FILES: Folder = include!(concat!(env!("OUT_DIR"), "/maps.rs"));

/// A texture's settings from `assets/textures/index.json`, and its images once they are decoded.
#[derive(Deserialize)]
struct Entry {
    size: [f32; 2],
    #[serde(default)]
    glow: f32,
    #[serde(default)]
    gloss: f32,
    #[serde(skip)]
    decoded: OnceLock<Texture>,
}

static INDEX: LazyLock<BTreeMap<&str, Entry>> = LazyLock::new(|| {
    let index = file(TEXTURE_FILES, "index.json").expect("the built-in textures have an index");
    serde_json::from_slice(index).expect("the built-in texture index is valid")
});

fn file(folder: Folder, name: &str) -> Option<&'static [u8]> {
    folder.iter().find(|(file, _)| *file == name).map(|(_, bytes)| *bytes)
}

/// The built-in maps' names, in alphabetical order.
pub fn map_names() -> Vec<&'static str> {
    MAP_FILES.iter().filter_map(|(file, _)| file.strip_suffix(".json")).collect()
}

/// The built-in map of this name, if there is one.
pub fn map(name: &str) -> Option<Map> {
    let text = String::from_utf8_lossy(file(MAP_FILES, &format!("{name}.json"))?);
    Some(Map::from_json(&text).expect("built-in maps are valid"))
}

/// The built-in textures' names, in alphabetical order.
pub fn texture_names() -> Vec<&'static str> {
    INDEX.keys().copied().collect()
}

/// A built-in texture's PNG file.
pub fn texture_png(name: &str) -> Option<&'static [u8]> {
    file(TEXTURE_FILES, &format!("{name}.png"))
}

/// A built-in texture. Its images are decoded on first use and shared from then on.
pub fn texture(name: &str) -> Option<Texture> {
    let entry = INDEX.get(name)?;
    let png = texture_png(name)?;
    let decode = |png| Arc::new(images::decode(png).expect("built-in textures are valid"));
    let texture = entry.decoded.get_or_init(|| Texture {
        image: decode(png),
        detail: texture_png(&format!("{name}.detail")).map(decode),
        size: Vec2::from(entry.size),
        tint: Vec3::ONE,
        glow: entry.glow,
        gloss: entry.gloss,
    });
    Some(texture.clone())
}
