//! The textures that a level uses: the WAD's own where it has them, else built-in ones that suit the name.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crustywad::Wad;
use image::RgbaImage;

use super::UNIT;
use super::graphics::Graphics;
use crate::error::shorten;
use crate::map::Texture;
use crate::{MapError, builtin, images, limits};

/// Substrings of Doom's texture names, with the built-in texture that stands in for a missing one. The first
/// match counts.
const STAND_INS: [(&[&str], &str); 8] = [
    (
        &["DOORTRAK", "DOORSTOP", "METAL", "STEEL", "SUPPORT", "SHAWN", "SILVER", "TEK", "COMP", "PIPE"],
        "metal",
    ),
    (&["DOOR"], "door"),
    (&["WOOD", "CRATE", "PANEL"], "wood"),
    (&["BRICK", "BRIK"], "brick"),
    (&["GRASS", "MOSS", "VINE"], "grass"),
    (&["STONE", "ROCK", "MARB", "ASH"], "stone"),
    (&["CEMENT", "GRAY", "STEP", "SLAD"], "concrete"),
    (&["STUCCO", "STAR"], "plaster"),
];

/// The glow of a lamp or torch sprite, chosen by eye.
const SPRITE_GLOW: f32 = 0.6;

/// What a texture is used on. A panel is the see-through middle of a two-sided line, such as a fence.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Wall,
    Panel,
    Floor,
    Ceiling,
}

/// A texture of the native map.
#[derive(Clone)]
pub(super) struct LoadedTexture {
    pub name: String,
    /// Its size in Doom's map units. A built-in surface has none, because Doom's offsets mean nothing for it.
    pub size: Option<[f32; 2]>,
    /// How far a sprite hovers, in map units.
    pub lift: f32,
}

/// Collects the native textures of a level as its surfaces and sprites ask for them.
pub(super) struct Art<'w> {
    graphics: Graphics<'w>,
    /// The result for each native name, so that nothing is decoded twice.
    tried: HashMap<String, Option<LoadedTexture>>,
    textures: BTreeMap<String, Texture>,
    missing: BTreeSet<String>,
}

impl<'w> Art<'w> {
    pub fn new(wad: &'w Wad) -> Self {
        let graphics = Graphics::new(wad);
        Self { graphics, tried: HashMap::new(), textures: BTreeMap::new(), missing: BTreeSet::new() }
    }

    /// The texture for a Doom name, or a built-in one if the WAD lacks it.
    pub fn surface(&mut self, name: &str, role: Role) -> LoadedTexture {
        let name = shorten(name, 40).to_ascii_uppercase();
        // Flats and wall textures may share a name; UDMF lets either be used for the other.
        let found = match role {
            Role::Wall | Role::Panel => self.load(&name, name.clone(), None, |graphics| {
                Some((graphics.texture(&name).or_else(|| graphics.flat(&name))?, 0.0))
            }),
            Role::Floor | Role::Ceiling => self.load(&name, format!("{name}_flat"), None, |graphics| {
                Some((graphics.flat(&name).or_else(|| graphics.texture(&name))?, 0.0))
            }),
        };
        found.unwrap_or_else(|| LoadedTexture {
            name: stand_in(&name, role).to_owned(),
            size: None,
            lift: 0.0,
        })
    }

    /// The texture for a sprite frame, which is named by the sprite's four letters and the frame's letter.
    /// Only barrels and trees have a built-in stand-in.
    pub fn sprite(&mut self, frame: &str, glows: bool) -> Option<LoadedTexture> {
        let load = |graphics: &mut Graphics| graphics.sprite(&format!("{frame}0"));
        self.load(frame, format!("{frame}_sprite"), glows.then_some(SPRITE_GLOW), load).or_else(|| {
            let (name, height) = match frame {
                "BAR1A" | "FCANA" => ("barrel", 32.0),
                "TRE1A" | "TRE2A" => ("plant", 64.0),
                _ => return None,
            };
            let size = builtin::texture(name)?.size;
            Some(LoadedTexture {
                name: name.to_owned(),
                size: Some([height * size.x / size.y, height]),
                lift: 0.0,
            })
        })
    }

    /// The sky that the game shows in a level of this name, if the WAD has it.
    pub fn sky(&mut self, level: &str) -> Option<String> {
        let number = match level.to_ascii_uppercase().as_bytes() {
            [b'E', episode @ b'1'..=b'4', b'M', ..] => episode - b'0',
            [b'M', b'A', b'P', rest @ ..] if rest > &b"20"[..] => 3,
            [b'M', b'A', b'P', rest @ ..] if rest > &b"11"[..] => 2,
            _ => 1,
        };
        let name = format!("SKY{number}");
        Some(self.load(&name, name.clone(), None, |graphics| Some((graphics.texture(&name)?, 0.0)))?.name)
    }

    /// Returns the textures, and warns of those that were missing.
    pub fn finish(self, warnings: &mut Vec<String>) -> Result<BTreeMap<String, Texture>, MapError> {
        if self.graphics.is_over_budget() {
            let limit = limits::TEXTURE_BYTES >> 20;
            return Err(MapError::new(format!(
                "the level's textures take more than the limit of {limit} MiB"
            )));
        }
        if !self.missing.is_empty() {
            let count = self.missing.len();
            let names = shorten(&self.missing.into_iter().collect::<Vec<_>>().join(", "), 120);
            let cause =
                if self.graphics.has_palette() { "are not in the WAD" } else { "need the game's own WAD" };
            warnings
                .push(format!("{count} textures and sprites {cause}, so built-in ones stand in: {names}"));
        }
        Ok(self.textures)
    }

    /// Adds the image that `read` gives as the texture `name`, unless that was tried before.
    fn load(
        &mut self,
        doom_name: &str,
        name: String,
        glow: Option<f32>,
        read: impl FnOnce(&mut Graphics) -> Option<(RgbaImage, f32)>,
    ) -> Option<LoadedTexture> {
        if let Some(found) = self.tried.get(&name) {
            return found.clone();
        }
        let found = read(&mut self.graphics).map(|(image, lift)| {
            let size = [image.width() as f32, image.height() as f32];
            let image = Some(images::to_data_uri(&images::to_png(&image)));
            let texture =
                Texture { image, size: Some(size.map(|side| side / UNIT)), glow, ..Texture::default() };
            self.textures.insert(name.clone(), texture);
            LoadedTexture { name: name.clone(), size: Some(size), lift }
        });
        self.missing.extend((found.is_none() && !doom_name.is_empty()).then(|| doom_name.to_owned()));
        self.tried.insert(name, found.clone());
        found
    }
}

/// The built-in texture for a missing one. A name always gets the same one, so that areas of the level still
/// look different from each other.
fn stand_in(name: &str, role: Role) -> &'static str {
    let choices: &[&str] = match role {
        Role::Panel => return "fence",
        Role::Wall => &["brick", "stone", "concrete", "plaster"],
        Role::Floor => &["paving", "tiles", "cobbles", "concrete"],
        Role::Ceiling => &["plaster", "concrete"],
    };
    let suited = STAND_INS.iter().find(|(parts, _)| parts.iter().any(|part| name.contains(part)));
    suited
        .map_or(choices[name.bytes().map(usize::from).sum::<usize>() % choices.len()], |(_, builtin)| builtin)
}
