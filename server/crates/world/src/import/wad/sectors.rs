//! Converts a level's faces into native sectors, with Doom's texture pegging, light levels and doors.

use std::collections::BTreeSet;

use crustywad::map::{Map as Level, MapFormat, MapSector};

use super::art::{Art, Role};
use super::faces::HalfEdge;
use super::planarise::to_dvec2;
use super::subdivision::{STEPS_PER_MAP_UNIT, Subdivision, texture_name, to_native};
use super::{PLAYER_HEIGHT, UNIT};
use crate::map::{Sector, SectorDoor, Surface, Wall};

/// The linedef flag that aligns an upper texture to the ceiling.
const UPPER_UNPEGGED: u32 = 1 << 3;
/// The linedef flag that aligns a middle texture to the floor, and a lower one to the ceiling.
const LOWER_UNPEGGED: u32 = 1 << 4;

/// Doom's line specials that open the sector behind the line.
const MANUAL_DOORS: [i32; 10] = [1, 26, 27, 28, 31, 32, 33, 34, 117, 118];
/// Doom's line specials that open the sectors with the line's tag.
const REMOTE_DOORS: [i32; 23] =
    [2, 4, 29, 46, 61, 63, 86, 90, 99, 103, 105, 106, 108, 109, 111, 112, 114, 115, 133, 134, 135, 136, 137];
/// Boom's generalised doors. Their lowest three bits are 6 or 7 if they are manual.
const BOOM_DOORS: std::ops::Range<i32> = 0x3800..0x4000;
/// Hexen's specials Door_Open, Door_Raise, Door_LockedRaise and Generic_Door. A tag of 0 means the sector
/// behind the line.
const HEXEN_DOORS: [i32; 4] = [11, 12, 13, 202];

/// Doom opens a door to this many map units below the lowest neighbouring ceiling.
const DOOR_LIP: f32 = 4.0;

/// A sector's heights in map units.
#[derive(Clone, Copy)]
pub(super) struct Heights {
    pub floor: f32,
    pub ceiling: f32,
    pub sky: bool,
}

impl Heights {
    pub fn of(sector: &MapSector) -> Self {
        let [floor, ceiling] =
            [sector.floor_height, sector.ceiling_height].map(|z| z.clamp(-65536, 65536) as f32);
        let sky = texture_name(&sector.ceiling_flat)
            .is_some_and(|name| name.to_ascii_uppercase().starts_with("F_SKY"));
        Self { floor, ceiling: ceiling.max(floor), sky }
    }
}

struct Builder<'a, 'w> {
    level: &'a Level,
    subdivision: &'a Subdivision<'a>,
    art: &'a mut Art<'w>,
    /// For each of the level's sectors that is a door, its ceiling when open.
    doors: Vec<Option<f32>>,
}

/// Makes one native sector for each face that is not solid.
pub(super) fn build(level: &Level, subdivision: &Subdivision, art: &mut Art) -> Vec<Sector> {
    let mut builder = Builder { level, subdivision, art, doors: doors(level) };
    let mut sectors = Vec::new();
    let add = |source: &Option<usize>| {
        sectors.push(builder.sector((*source)?));
        Some(sectors.len() as u32 - 1)
    };
    let ids: Vec<Option<u32>> = subdivision.sectors.iter().map(add).collect();
    for (index, half_edge) in subdivision.faces.half_edges.iter().enumerate() {
        let twin = &subdivision.faces.half_edges[index ^ 1];
        let (Some(id), Some(own)) =
            (half_edge.face.and_then(|face| ids[face]), subdivision.sector_of(half_edge))
        else {
            continue;
        };
        if half_edge.face != twin.face {
            let beyond = twin
                .face
                .and_then(|face| ids[face].zip(subdivision.sectors[face]))
                .filter(|_| !subdivision.is_solid(half_edge));
            sectors[id as usize].walls.push(builder.wall(half_edge, own, beyond));
        }
    }
    sectors
}

/// The share of light, in linear terms, that Doom gives a sector's surfaces a few steps away.
fn light(level: i32) -> f32 {
    let level = level.clamp(0, 255) as f32;
    // Doom picks one of 32 rows of its colour map by level and distance; each scales the sRGB values.
    let row = (60.0 - level / 4.0 - 13.0).clamp(0.0, 31.0);
    // Nearer surfaces are brighter than that and further ones darker, so the contrast is softened.
    let shown = (1.0 - row / 32.0).midpoint(level / 255.0);
    (shown.powf(2.2) * 1000.0).round().max(1.0) / 1000.0
}

/// For each of the level's sectors that is a door, its ceiling height when open. Doors that a switch or
/// trigger would open count too, because Raincast has neither and they could otherwise never open.
fn doors(level: &Level) -> Vec<Option<f32>> {
    let is_udmf = level.format() == MapFormat::Udmf;
    let has_doom_specials = level.namespace().map_or(level.format() == MapFormat::Doom, |namespace| {
        ["doom", "heretic", "strife", "zdoomtranslated"].contains(&namespace.to_ascii_lowercase().as_str())
    });
    let heights: Vec<_> = level.sectors().iter().map(Heights::of).collect();
    let mut manual = BTreeSet::new();
    let mut tags = BTreeSet::new();
    let mut lintels = vec![f32::INFINITY; heights.len()];
    for def in level.linedefs() {
        let special = def.special.special;
        let [front, back] = [level.linedef_right(def), level.linedef_left(def)];
        let tag = if is_udmf && has_doom_specials { def.id } else { def.special.args[0] };
        let (is_door, is_manual) = match special {
            _ if !has_doom_specials => (HEXEN_DOORS.contains(&special), tag == 0),
            _ if BOOM_DOORS.contains(&special) => (true, special & 7 >= 6),
            _ if MANUAL_DOORS.contains(&special) => (true, true),
            _ => (REMOTE_DOORS.contains(&special), false),
        };
        manual.extend(back.filter(|_| is_door && is_manual).map(|side| side.sector.0));
        tags.extend((is_door && !is_manual && tag > 0).then_some(tag));
        if let Some((a, b)) = front.zip(back).map(|(a, b)| (a.sector.0, b.sector.0)).filter(|(a, b)| a != b) {
            lintels[a] = lintels[a].min(heights[b].ceiling);
            lintels[b] = lintels[b].min(heights[a].ceiling);
        }
    }
    let open = |(index, sector): (usize, &MapSector)| {
        let height = lintels[index] - DOOR_LIP;
        let Heights { ceiling, sky, .. } = heights[index];
        let is_door = manual.contains(&index) || tags.contains(&sector.tag);
        (is_door && !sky && height.is_finite() && height > ceiling).then_some(height)
    };
    level.sectors().iter().enumerate().map(open).collect()
}

impl Builder<'_, '_> {
    fn flat(&mut self, sector: usize, role: Role) -> String {
        let sector = &self.level.sectors()[sector];
        let flat = if role == Role::Floor { &sector.floor_flat } else { &sector.ceiling_flat };
        self.art.surface(texture_name(flat).unwrap_or_default(), role).name
    }

    fn sector(&mut self, index: usize) -> Sector {
        let source = &self.level.sectors()[index];
        let Heights { floor, ceiling, sky } = Heights::of(source);
        Sector {
            floor: floor / UNIT,
            ceiling: ceiling / UNIT,
            sky,
            top: None,
            floor_texture: Some(self.flat(index, Role::Floor)),
            ceiling_texture: (!sky).then(|| self.flat(index, Role::Ceiling)),
            wall_texture: Some(self.flat(index, Role::Floor)),
            light: light(source.light),
            door: self.doors[index].map(|open| SectorDoor::Ceiling(open / UNIT)),
            walls: Vec::new(),
        }
    }

    /// The wall for a half-edge of the level's sector `own`. For a portal, `beyond` holds the native sector
    /// and the level's sector on the other side.
    fn wall(&mut self, half_edge: &HalfEdge, own: usize, beyond: Option<(u32, usize)>) -> Wall {
        let mut wall =
            Wall { from: to_native(half_edge.from), to: to_native(half_edge.to), ..Wall::default() };
        let near = Heights::of(&self.level.sectors()[own]);
        let sidedef = self.subdivision.sidedef(half_edge);
        let flag = |flag| sidedef.is_some_and(|(_, def, _)| def.flags & flag != 0);
        let [upper, middle, lower] =
            sidedef.map_or([None; 3], |(.., s)| [&s.upper, &s.middle, &s.lower].map(texture_name));
        let offset = sidedef.map_or([0.0; 2], |(line, _, side)| {
            let along = to_dvec2(line.ends[line.side(half_edge)]).distance(to_dvec2(half_edge.from))
                / STEPS_PER_MAP_UNIT;
            [side.x_offset as f32 + along as f32, side.y_offset as f32]
        });
        let Some((portal, other)) = beyond else {
            let peg = if flag(LOWER_UNPEGGED) { Peg::Bottom(near.floor) } else { Peg::Top(near.ceiling) };
            wall.middle = middle.or(lower).or(upper).map(|name| self.place(name, Role::Wall, offset, peg));
            return wall;
        };
        let far = Heights::of(&self.level.sectors()[other]);
        let (sill, lintel) = (near.floor.max(far.floor), near.ceiling.min(far.ceiling));
        wall.portal = Some(portal);
        // In Doom a low sky ceiling blocks the player, and levels use that to fence their edges. A native sky
        // leaves unlimited headroom, so the portal has to block instead.
        let is_walled_off = (near.sky || far.sky) && lintel - sill < PLAYER_HEIGHT;
        let has_door = self.doors[own].or(self.doors[other]).is_some();
        wall.blocks = self.subdivision.is_impassable(half_edge) || is_walled_off && !has_door;
        // If a step has no texture, Doom draws the flat over it, so the sector's default of its flat is the
        // closest match.
        if far.floor > near.floor {
            let ceiling = if near.sky && far.sky { far.ceiling } else { near.ceiling };
            let peg = Peg::Top(if flag(LOWER_UNPEGGED) { ceiling } else { far.floor });
            wall.lower = lower.map(|name| self.place(name, Role::Wall, offset, peg));
        }
        if !far.sky && far.ceiling < self.doors[own].unwrap_or(near.ceiling) {
            let peg = if flag(UPPER_UNPEGGED) { Peg::Top(near.ceiling) } else { Peg::Bottom(far.ceiling) };
            wall.upper = Some(match upper {
                Some(name) => self.place(name, Role::Wall, offset, peg),
                None => Surface::Named(self.flat(other, Role::Ceiling)),
            });
        }
        let peg = if flag(LOWER_UNPEGGED) { Peg::Bottom(sill) } else { Peg::Top(lintel) };
        wall.middle = middle.map(|name| self.place(name, Role::Panel, offset, peg));
        wall
    }

    /// Positions a texture on a wall, given the sidedef's offset and the pegging.
    fn place(&mut self, name: &str, role: Role, [x, y]: [f32; 2], peg: Peg) -> Surface {
        let found = self.art.surface(name, role);
        let Some([width, height]) = found.size else { return Surface::Named(found.name) };
        let top = y + match peg {
            Peg::Top(z) => z,
            Peg::Bottom(z) => z + height,
        };
        let top = if role == Role::Panel { top.clamp(-131_072.0, 131_072.0) } else { top.rem_euclid(height) };
        Surface::Placed {
            texture: found.name,
            shift: x.rem_euclid(width).round() / UNIT,
            top: Some(top / UNIT),
        }
    }
}

/// Which edge of a texture is pegged, and at what height before the sidedef's offset is added.
#[derive(Clone, Copy)]
enum Peg {
    Top(f32),
    Bottom(f32),
}
