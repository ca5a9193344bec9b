//! Resolves sector geometry.

use std::collections::HashMap;

use super::outline::{self, Point};
use super::ranges::{MAX_BRIGHTNESS, coordinates, within};
use super::textures::Textures;
use super::{DEFAULT_CEILING, DEFAULT_FLOOR, DEFAULT_WALL, ResolvedGeometry};
use crate::bvh::Bounds;
use crate::limits::{self, COORDINATE};
use crate::map::{self, Sector, SectorDoor, Surface};
use crate::{Door, Face, Geometry, MapError, Region, RegionId, Sectors, Wall};

/// Every wall, keyed by its sector and its left and right ends. A portal's twin is the wall on its other
/// side, which has the same ends reversed.
type Twins<'a> = HashMap<(RegionId, [Point; 2]), &'a map::Wall>;

pub(super) fn resolve<'a>(
    sectors: &'a [Sector],
    textures: &mut Textures<'a>,
) -> Result<ResolvedGeometry, MapError> {
    let count = sectors.iter().map(|sector| sector.walls.len()).sum();
    let door_count = sectors.iter().filter(|sector| sector.door.is_some()).count();
    limits::check_count("sector walls", count, limits::SECTOR_WALLS)
        .and(limits::check_count("doors", door_count, limits::DOORS))
        .map_err(|error| error.field("sectors"))?;

    let mut regions = Vec::new();
    let mut doors = Vec::new();
    let mut outlines = Vec::new();
    let mut twins = Twins::with_capacity(count);
    for (id, sector) in (0..).zip(sectors) {
        let place = |error: MapError| {
            let at = error.at.or(sector.walls.first().map(|wall| wall.from)).unwrap_or([f32::NAN; 2]);
            error.under(format_args!("sectors[{id}]")).at(at)
        };
        let outline = oriented_walls(sector).map_err(place)?;
        let mut region = resolve_region(sector, textures).map_err(place)?;
        if let Some(door) = resolve_door(sector, id).map_err(place)? {
            region.door = Some(doors.len() as u32);
            doors.push(door);
        }
        twins.extend(outline.iter().map(|&ends| (id, ends)).zip(&sector.walls));
        regions.push(region);
        outlines.push(outline);
    }

    let mut resolved = Sectors { walls: Vec::with_capacity(count), ranges: Vec::new() };
    for (id, outline) in outlines.into_iter().enumerate() {
        let start = resolved.walls.len() as u32;
        for (index, (wall, ends)) in sectors[id].walls.iter().zip(outline).enumerate() {
            let wall = resolve_wall(sectors, id, wall, ends, &twins, textures).map_err(|error| {
                let middle = outline::from_fixed(ends[0]).midpoint(outline::from_fixed(ends[1]));
                error.under(format_args!("sectors[{id}].walls[{index}]")).at(middle)
            })?;
            resolved.walls.push(wall);
        }
        resolved.ranges.push(start..resolved.walls.len() as u32);
    }
    let bounds = Bounds::of(resolved.walls.iter().map(|wall| wall.a));
    Ok(ResolvedGeometry { bounds, regions, geometry: Geometry::Sectors(resolved), doors })
}

/// Checks a sector's outline, and returns the left and right end of each wall as seen from inside.
fn oriented_walls(sector: &Sector) -> Result<Vec<[Point; 2]>, MapError> {
    if sector.walls.len() < 3 {
        return Err(MapError::new("the sector is not closed: it needs at least 3 walls").field("walls"));
    }
    for (index, wall) in sector.walls.iter().enumerate() {
        coordinates("from", &wall.from)
            .and(coordinates("to", &wall.to))
            .map_err(|error| error.under(format_args!("walls[{index}]")))?;
    }
    let ends: Vec<_> = sector.walls.iter().map(|wall| [wall.from, wall.to].map(outline::to_fixed)).collect();
    outline::orient(&ends)
}

fn resolve_region<'a>(sector: &'a Sector, textures: &mut Textures<'a>) -> Result<Region, MapError> {
    coordinates("floor", &[sector.floor])?;
    coordinates("ceiling", &[sector.ceiling])?;
    if sector.ceiling < sector.floor {
        let message = format!("the ceiling, {}, is below the floor, {}", sector.ceiling, sector.floor);
        return Err(MapError::new(message).field("ceiling"));
    }
    within("top", sector.top.as_slice(), sector.ceiling, COORDINATE)?;
    within("light", &[sector.light], 0.0, MAX_BRIGHTNESS)?;
    let mut texture = |name: &'a Option<String>, default, field| {
        textures.id(name.as_deref().unwrap_or(default)).map_err(|error| error.field(field))
    };
    if sector.wall_texture.is_some() {
        texture(&sector.wall_texture, DEFAULT_WALL, "wall_texture")?;
    }
    let floor_texture = texture(&sector.floor_texture, DEFAULT_FLOOR, "floor_texture")?;
    Ok(Region {
        floor: sector.floor,
        ceiling: sector.ceiling,
        sky: sector.sky,
        top: sector.top.filter(|_| !sector.sky),
        floor_texture,
        ceiling_texture: match &sector.ceiling_texture {
            None if sector.sky => floor_texture,
            name => texture(name, DEFAULT_CEILING, "ceiling_texture")?,
        },
        light: sector.light,
        door: None,
    })
}

/// Opening may only widen the gap, so that a door can never crush anyone.
fn resolve_door(sector: &Sector, region: RegionId) -> Result<Option<Door>, MapError> {
    Ok(match sector.door {
        None => None,
        Some(SectorDoor::Ceiling(open)) => {
            within("door.ceiling", &[open], sector.ceiling, sector.top.unwrap_or(COORDINATE))?;
            Some(Door { region, floor_travel: 0.0, ceiling_travel: open - sector.ceiling })
        }
        Some(SectorDoor::Floor(open)) => {
            within("door.floor", &[open], -COORDINATE, sector.floor)?;
            Some(Door { region, floor_travel: open - sector.floor, ceiling_travel: 0.0 })
        }
    })
}

fn resolve_wall<'a>(
    sectors: &'a [Sector],
    id: usize,
    wall: &'a map::Wall,
    [a, b]: [Point; 2],
    twins: &Twins,
    textures: &mut Textures<'a>,
) -> Result<Wall, MapError> {
    let sector = &sectors[id];
    let mut face = |surface: &'a Option<Surface>, base, field| {
        let face = match surface {
            Some(surface) => resolve_surface(surface, base, textures),
            None => textures.face_standing_on(sector.wall_texture.as_deref().unwrap_or(DEFAULT_WALL), base),
        };
        face.map_err(|error| error.under(field))
    };
    let (left, right) = (outline::from_fixed(a), outline::from_fixed(b));
    let Some(portal) = wall.portal else {
        let all = face(&wall.middle, 0.0, "middle")?;
        return Ok(Wall {
            a: left,
            b: right,
            portal: None,
            lower: all,
            upper: all,
            panel: None,
            blocks: true,
        });
    };
    let Some(twin) = twins.get(&(portal, [b, a])) else {
        let cause = if portal as usize >= sectors.len() {
            format!("there is no sector {portal}")
        } else if portal as usize == id {
            "it names its own sector".to_owned()
        } else if twins.contains_key(&(portal, [a, b])) {
            format!("sector {portal} lies on the same side of it")
        } else {
            format!("sector {portal} has no wall between the same two points")
        };
        return Err(MapError::new(format!("the portal leads nowhere: {cause}")).field("portal"));
    };
    let sill = sector.floor.max(sectors[portal as usize].floor);
    Ok(Wall {
        a: left,
        b: right,
        portal: Some(portal),
        lower: face(&wall.lower, 0.0, "lower")?,
        upper: face(&wall.upper, 0.0, "upper")?,
        panel: wall.middle.is_some().then(|| face(&wall.middle, sill, "middle")).transpose()?,
        blocks: wall.blocks || twin.blocks,
    })
}

fn resolve_surface<'a>(
    surface: &'a Surface,
    base: f32,
    textures: &mut Textures<'a>,
) -> Result<Face, MapError> {
    match surface {
        Surface::Named(name) => textures.face_standing_on(name, base),
        Surface::Placed { texture, shift, top } => {
            coordinates("shift", &[*shift])?;
            coordinates("top", top.as_slice())?;
            let face = textures.face_standing_on(texture, base).map_err(|error| error.field("texture"))?;
            Ok(Face { shift: *shift, top: top.unwrap_or(face.top), ..face })
        }
    }
}
