//! A level's things: the player's start, and decorations as sprites.

use crustywad::map::{Map as Level, MapThing};

use super::UNIT;
use super::art::Art;
use super::planarise::{round, to_dvec2};
use super::sectors::Heights;
use super::subdivision::{STEPS_PER_MAP_UNIT, Subdivision, snap, to_native};
use crate::limits;
use crate::map::{Prop, Shape, Spawn};

/// The thing flag for what appears only in multiplayer games.
const MULTIPLAYER: u32 = 1 << 4;

/// The decoration blocks players.
const SOLID: u8 = 1;
/// The decoration hangs from the ceiling.
const HANGS: u8 = 2;
/// The decoration is a light, and is drawn glowing.
const GLOWS: u8 = 4;

/// Each decoration's thing type in Doom, its sprite and frame, and its flags.
#[rustfmt::skip]
const DECORATIONS: &[(u16, &str, u8)] = &[
    (2035, "BAR1A", SOLID), (70, "FCANA", SOLID | GLOWS), (2028, "COLUA", SOLID | GLOWS),
    (85, "TLMPA", SOLID | GLOWS), (86, "TLP2A", SOLID | GLOWS), (34, "CANDA", GLOWS), (35, "CBRAA", SOLID | GLOWS),
    (44, "TBLUA", SOLID | GLOWS), (45, "TGRNA", SOLID | GLOWS), (46, "TREDA", SOLID | GLOWS),
    (55, "SMBTA", SOLID | GLOWS), (56, "SMGTA", SOLID | GLOWS), (57, "SMRTA", SOLID | GLOWS),
    (30, "COL1A", SOLID), (31, "COL2A", SOLID), (32, "COL3A", SOLID), (33, "COL4A", SOLID),
    (36, "COL5A", SOLID), (37, "COL6A", SOLID), (48, "ELECA", SOLID),
    (41, "CEYEA", SOLID | GLOWS), (42, "FSKUA", SOLID | GLOWS),
    (43, "TRE1A", SOLID), (54, "TRE2A", SOLID), (47, "SMITA", SOLID),
    (25, "POL1A", SOLID), (26, "POL6A", SOLID), (27, "POL4A", SOLID), (28, "POL2A", SOLID),
    (29, "POL3A", SOLID | GLOWS), (24, "POL5A", 0), (79, "POB1A", 0), (80, "POB2A", 0), (81, "BRS1A", 0),
    (10, "PLAYW", 0), (12, "PLAYW", 0), (15, "PLAYN", 0), (18, "POSSL", 0), (19, "SPOSL", 0),
    (20, "TROOM", 0), (21, "SARGN", 0), (22, "HEADL", 0),
    (49, "GOR1A", SOLID | HANGS), (50, "GOR2A", SOLID | HANGS), (51, "GOR3A", SOLID | HANGS),
    (52, "GOR4A", SOLID | HANGS), (53, "GOR5A", SOLID | HANGS),
    (59, "GOR2A", HANGS), (60, "GOR4A", HANGS), (61, "GOR3A", HANGS), (62, "GOR5A", HANGS), (63, "GOR1A", HANGS),
    (73, "HDB1A", SOLID | HANGS), (74, "HDB2A", SOLID | HANGS), (75, "HDB3A", SOLID | HANGS),
    (76, "HDB4A", SOLID | HANGS), (77, "HDB5A", SOLID | HANGS), (78, "HDB6A", SOLID | HANGS),
];

pub(super) fn decorations(level: &Level, subdivision: &Subdivision, art: &mut Art) -> Vec<Prop> {
    let known =
        level.things().iter().filter(|thing| thing.flags & MULTIPLAYER == 0).filter_map(|thing| {
            Some((thing, DECORATIONS.iter().find(|(number, ..)| *number == thing.type_id)?))
        });
    // One more than the limit is taken, so that validation refuses the map and it is not silently cut short.
    let props = known.take(limits::PROPS + 1).filter_map(|(thing, &(_, frame, flags))| {
        let at = snap(thing.x, thing.y)?;
        let Heights { floor, ceiling, .. } = Heights::of(&level.sectors()[subdivision.sector_at(at)?]);
        let sprite = art.sprite(frame, flags & GLOWS != 0)?;
        let [x, y] = to_native(at);
        let [width, height] = sprite.size?;
        let offset = thing.height.clamp(-4096.0, 4096.0) as f32;
        let z = if flags & HANGS != 0 { ceiling - height - offset } else { floor + sprite.lift + offset };
        Some(Prop {
            shape: Shape::Sprite { base: [x, y, z / UNIT], size: [width / UNIT, height / UNIT] },
            texture: sprite.name,
            // A solid sprite blocks over its whole width, so a wide one such as a tree is left passable.
            solid: flags & SOLID != 0 && width <= UNIT,
        })
    });
    props.collect()
}

/// Player 1's start, or else another player's or a deathmatch start, or else a point in the largest sector.
pub(super) fn spawn(level: &Level, subdivision: &Subdivision, warnings: &mut Vec<String>) -> Spawn {
    let place = |thing: &MapThing| {
        let [x, y] = to_native(snap(thing.x, thing.y)?);
        // The angle is signed in the file, and turns the other way.
        Some(Spawn { x, y, yaw: (-i32::from(thing.angle.cast_signed())).rem_euclid(360) as f32 })
    };
    // If a player has several starts, Doom uses the last and puts voodoo dolls at the others.
    let start = |number| level.things().iter().rev().filter(|thing| thing.type_id == number).find_map(place);
    start(1).unwrap_or_else(|| {
        let other = [2, 3, 4, 11].into_iter().find_map(start);
        let instead =
            if other.is_some() { "a multiplayer start is used" } else { "it is put in the largest sector" };
        warnings.push(format!("the level has no start for player 1; {instead}"));
        other.unwrap_or_else(|| in_largest_face(subdivision))
    })
}

/// A spawn 24 map units inside the longest wall of the largest face, looking away from that wall.
fn in_largest_face(subdivision: &Subdivision) -> Spawn {
    let faces = (0..subdivision.faces.count()).filter(|&face| subdivision.sectors[face].is_some());
    let outline = faces
        .max_by_key(|&face| subdivision.faces.area(face))
        .into_iter()
        .flat_map(|f| subdivision.faces.outline(f));
    let longest = outline
        .map(|half_edge| (to_dvec2(half_edge.from), to_dvec2(half_edge.to)))
        .max_by_key(|(a, b)| a.distance(*b) as i64);
    longest.map_or_else(Spawn::default, |(a, b)| {
        let inward = (b - a).perp().normalize();
        let [x, y] = to_native(round(a.midpoint(b) + inward * 24.0 * STEPS_PER_MAP_UNIT));
        Spawn { x, y, yaw: inward.to_angle().to_degrees().round().rem_euclid(360.0) as f32 }
    })
}
