//! Imports one level of a Doom WAD, binary or UDMF, with its textures, light levels, doors and decorations.
//!
//! `crustywad` parses the lumps. `subdivision` rebuilds the level's polygons from its lines, with the help of
//! `planarise` and `faces`. Then `sectors` and `things` convert them to a native map, and `art` and
//! `graphics` supply the textures.

mod art;
mod faces;
mod graphics;
mod planarise;
mod sectors;
mod subdivision;
mod things;

use crustywad::map::{Map as Level, MapFormat, MapGroup};
use crustywad::{ParseOptions, ParseWarning, Wad};

use super::Imported;
use crate::error::shorten;
use crate::map::{Ambient, Color, Fog, Player, Sky};
use crate::{Map, MapError, limits};
use art::Art;
use subdivision::Subdivision;

/// How many of Doom's map units make one native unit.
const UNIT: f32 = 64.0;

/// The height of Doom's player, in map units.
const PLAYER_HEIGHT: f32 = 56.0;
/// Lumps that only Doom's own renderer and monsters need. They are not parsed, so faults in them do no harm.
const UNUSED_LUMPS: [&str; 6] = ["SEGS", "SSECTORS", "NODES", "ZNODES", "REJECT", "BLOCKMAP"];

/// The names of a WAD's levels.
pub fn levels(bytes: &[u8]) -> Result<Vec<String>, MapError> {
    Ok(open(bytes)?.map_groups().into_iter().map(|group| group.name).collect())
}

/// Imports the level of this name, or the first.
pub fn import(bytes: &[u8], level: Option<&str>) -> Result<Imported, MapError> {
    let wad = open(bytes)?;
    let mut warnings = Vec::new();
    let group = choose(&wad, level, &mut warnings)?;
    let level = assemble(&wad, &group, &mut warnings)?;
    let subdivision = Subdivision::new(&level, &mut warnings)?;
    let mut art = Art::new(&wad);
    let sectors = sectors::build(&level, &subdivision, &mut art);
    let props = things::decorations(&level, &subdivision, &mut art);
    let spawn = things::spawn(&level, &subdivision, &mut warnings);
    let sky = Sky { texture: art.sky(level.name()), ..Sky::default() };
    let textures = art.finish(&mut warnings)?;
    warnings.push(
        "monsters, pickups, lifts, switches and scripts are left out; fly mode goes where lifts would".into(),
    );
    let map = Map {
        name: level.name().to_owned(),
        // Doom's player is 56 map units tall, or 1.75 m at this scale.
        metres_per_unit: 2.0,
        spawn,
        player: Player {
            eye_height: 41.0 / UNIT,
            height: PLAYER_HEIGHT / UNIT,
            radius: 16.0 / UNIT,
            step: 24.0 / UNIT,
            speed: 3.2,
        },
        ambient: Ambient { color: Color::WHITE, intensity: 1.0 },
        // Dark fog imitates the way that Doom darkens surfaces with distance.
        fog: Fog { color: Color([0x0c, 0x0c, 0x0e]), density: 0.04 },
        sky,
        textures,
        sectors,
        props,
        ..Map::default()
    };
    Ok(Imported { map, format: "wad", warnings })
}

/// Parses the WAD's directory leniently, but refuses a file that is truncated.
fn open(bytes: &[u8]) -> Result<Wad, MapError> {
    let cut_short = |what: &str| {
        let length = bytes.len();
        MapError::new(format!(
            "the WAD is truncated or damaged: {what}, and the file ends after {length} bytes"
        ))
    };
    if bytes.len() < 12 {
        return Err(cut_short("a header takes 12 bytes"));
    }
    let wad = Wad::from_bytes_with_options(bytes, ParseOptions::lenient())
        .map_err(|error| MapError::new(format!("the WAD is damaged: {error}")))?;
    for warning in wad.warnings() {
        match warning {
            ParseWarning::InvalidMagic(_) => {
                return Err(MapError::new("this is not a WAD: it starts with neither IWAD nor PWAD"));
            }
            ParseWarning::OutOfBounds { field, offset, size: size @ 1.., .. } => {
                return Err(cut_short(&format!("its {field} should take {size} bytes from byte {offset}")));
            }
            _ => {}
        }
    }
    Ok(wad)
}

/// The lumps of the level named `wanted`, or of the first level.
fn choose(wad: &Wad, wanted: Option<&str>, warnings: &mut Vec<String>) -> Result<MapGroup, MapError> {
    let groups = wad.map_groups();
    let Some(first) = groups.first() else { return Err(MapError::new("the WAD holds no level")) };
    let names = shorten(&groups.iter().map(|group| group.name.as_str()).collect::<Vec<_>>().join(", "), 1000);
    let group = match wanted.map(str::trim) {
        Some(wanted) => {
            groups.iter().find(|group| group.name.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
                MapError::new(format!("the WAD has no level {:?}; it holds {names}", shorten(wanted, 40)))
            })?
        }
        None if groups.len() > 1 => {
            let count = groups.len();
            let name = &first.name;
            warnings.push(format!("took {name} of {count} levels; the level option picks one of {names}"));
            first
        }
        None => first,
    };
    Ok(group.without_lumps(wad, &UNUSED_LUMPS))
}

/// Parses a level strictly, or failing that leniently with a warning.
fn assemble(wad: &Wad, group: &MapGroup, warnings: &mut Vec<String>) -> Result<Level, MapError> {
    let level = Level::assemble(wad, group).or_else(|fault| {
        let fault = shorten(&fault.to_string(), 300);
        warnings.push(format!("the level is damaged, and was read as well as it could be: {fault}"));
        Level::assemble_with_options(wad, group, ParseOptions::lenient())
            .map_err(|_| MapError::new(format!("level {} is damaged: {fault}", group.name)))
    })?;
    if level.format() == MapFormat::Doom64 {
        return Err(MapError::new("Doom 64 levels cannot be read; convert the level to UDMF"));
    }
    limits::check_count("sector walls or more", level.linedefs().len(), limits::SECTOR_WALLS)?;
    Ok(level)
}
