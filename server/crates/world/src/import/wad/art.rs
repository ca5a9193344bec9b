//! The textures that a level uses: the WAD's own where it has them, else built-in ones that suit the name.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crustywad::Wad;
use image::RgbaImage;

use super::UNIT;
use super::pictures::Pictures;
use crate::error::shorten;
use crate::map::Texture;
use crate::{MapError, builtin, images, limits};

/// Parts of Doom's texture names, and the built-in texture that stands in for those that have them.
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Wall,
    Panel,
    Floor,
    Ceiling,
}

/// A texture of the native map.
#[derive(Clone)]
pub(super) struct Found {
    pub name: String,
    /// In map units. Absent for a built-in surface, to which Doom's offsets mean nothing.
    pub size: Option<[f32; 2]>,
    /// How far a sprite hovers, in map units.
    pub lift: f32,
}

pub(super) struct Art<'w> {
    pictures: Pictures<'w>,
    /// What each native name came to, so that nothing is looked for twice.
    tried: HashMap<String, Option<Found>>,
    textures: BTreeMap<String, Texture>,
    missing: BTreeSet<String>,
}

impl<'w> Art<'w> {
    pub fn new(wad: &'w Wad) -> Self {
        let pictures = Pictures::new(wad);
        Self { pictures, tried: HashMap::new(), textures: BTreeMap::new(), missing: BTreeSet::new() }
    }

    pub fn surface(&mut self, name: &str, role: Role) -> Found {
        let name = shorten(name, 40).to_ascii_uppercase();
        // Flats and wall textures may share a name; UDMF lets either be used for the other.
        let found = match role {
            Role::Wall | Role::Panel => self.load(&name, name.clone(), None, |pictures| {
                Some((pictures.texture(&name).or_else(|| pictures.flat(&name))?, 0.0))
            }),
            Role::Floor | Role::Ceiling => self.load(&name, format!("{name}_flat"), None, |pictures| {
                Some((pictures.flat(&name).or_else(|| pictures.texture(&name))?, 0.0))
            }),
        };
        found.unwrap_or_else(|| Found { name: stand_in(&name, role).to_owned(), size: None, lift: 0.0 })
    }

    /// `frame` is a sprite's four letters and the frame's letter.
    pub fn sprite(&mut self, frame: &str, glows: bool) -> Option<Found> {
        let load = |pictures: &mut Pictures| pictures.sprite(&format!("{frame}0"));
        self.load(frame, format!("{frame}_sprite"), glows.then_some(0.6), load).or_else(|| {
            let (name, height) = match frame {
                "BAR1A" | "FCANA" => ("barrel", 32.0),
                "TRE1A" | "TRE2A" => ("plant", 64.0),
                _ => return None,
            };
            let size = builtin::texture(name)?.size;
            Some(Found { name: name.to_owned(), size: Some([height * size.x / size.y, height]), lift: 0.0 })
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
        Some(self.load(&name, name.clone(), None, |pictures| Some((pictures.texture(&name)?, 0.0)))?.name)
    }

    pub fn finish(self, warnings: &mut Vec<String>) -> Result<BTreeMap<String, Texture>, MapError> {
        if self.pictures.is_spent() {
            let limit = limits::TEXTURE_BYTES >> 20;
            return Err(MapError::new(format!(
                "the level's textures take more than the limit of {limit} MiB"
            )));
        }
        if !self.missing.is_empty() {
            let count = self.missing.len();
            let names = shorten(&self.missing.into_iter().collect::<Vec<_>>().join(", "), 120);
            let cause =
                if self.pictures.has_palette() { "are not in the WAD" } else { "need the game's own WAD" };
            warnings
                .push(format!("{count} textures and sprites {cause}, so built-in ones stand in: {names}"));
        }
        Ok(self.textures)
    }

    fn load(
        &mut self,
        doom_name: &str,
        name: String,
        glow: Option<f32>,
        read: impl FnOnce(&mut Pictures) -> Option<(RgbaImage, f32)>,
    ) -> Option<Found> {
        if let Some(found) = self.tried.get(&name) {
            return found.clone();
        }
        let found = read(&mut self.pictures).map(|(image, lift)| {
            let size = [image.width() as f32, image.height() as f32];
            let image = Some(images::to_data_uri(&images::to_png(&image)));
            let texture =
                Texture { image, size: Some(size.map(|side| side / UNIT)), glow, ..Texture::default() };
            self.textures.insert(name.clone(), texture);
            Found { name: name.clone(), size: Some(size), lift }
        });
        self.missing.extend((found.is_none() && !doom_name.is_empty()).then(|| doom_name.to_owned()));
        self.tried.insert(name, found.clone());
        found
    }
}

/// The same name always gets the same stand-in, so that the level's areas stay apart.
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
