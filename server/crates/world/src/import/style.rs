//! The default appearance of an imported grid: built-in textures, a wet evening and a few lamps. The colours
//! and numbers were chosen by eye.

use std::collections::{HashSet, VecDeque};

use glam::Vec2;

use super::grid_builder::{CellKind, GridBuilder};
use super::{Context, Coord, spawn};
use crate::map::{Ambient, Cell, CellDoor, CellWall, Color, Fog, Light, LightKind, Sky, Spawn};
use crate::{Map, MapError};

/// The texture of a floor that the file does not describe.
pub const GROUND: &str = "cobbles";
const WALLS: [&str; 7] = ["brick", "stone", "wood", "plaster", "metal", "tiles", "concrete"];
const FLOORS: [&str; 4] = [GROUND, "paving", "grass", "asphalt"];
/// The most lamps that a map is given.
const MAX_LAMPS: usize = 16;
/// The least distance between two lamps, in cells.
const LAMP_SPACING: i32 = 5;
/// The height of those lamps, just under the top of a wall.
const LAMP_HEIGHT: f32 = 0.875;
/// How many cells around the spawn are searched for places to put lamps.
const MAX_CELLS_SEARCHED: usize = 4096;
pub const LAMP_COLOR: Color = Color([0xff, 0xc2, 0x7a]);

pub fn wall_texture(index: usize) -> &'static str {
    WALLS[index % WALLS.len()]
}

pub fn floor_texture(index: usize) -> &'static str {
    FLOORS[index % FLOORS.len()]
}

pub fn floor(texture: &str) -> CellKind {
    CellKind::new('.', Cell { floor: Some(texture.into()), ..Cell::default() })
}

pub fn wall(mark: char, texture: &str) -> CellKind {
    CellKind::new(mark, Cell { wall: Some(CellWall::new(texture)), ..Cell::default() })
}

pub fn door(floor_texture: &str) -> CellKind {
    let door = Some(CellDoor { texture: "door".into() });
    CellKind::new('D', Cell { door, ..floor(floor_texture).cell })
}

pub fn lamp(at: Vec2, height: f32) -> Light {
    Light {
        kind: LightKind::Point,
        position: Some([at.x, at.y, height]),
        direction: None,
        color: LAMP_COLOR,
        intensity: 1.1,
        range: Some(5.0),
        cone: None,
        halo: 0.5,
    }
}

/// A map with no geometry yet, at dusk in steady rain.
pub fn evening() -> Map {
    let mut map = Map {
        ambient: Ambient { color: Color([0xa8, 0xba, 0xe8]), intensity: 0.5 },
        fog: Fog { color: Color([0x38, 0x42, 0x5c]), density: 0.025 },
        sky: Sky {
            zenith: Color([0x16, 0x22, 0x46]),
            horizon: Color([0xa0, 0x7c, 0x78]),
            cloud: Color([0x58, 0x62, 0x88]),
            cover: 0.62,
            texture: None,
        },
        ..Map::default()
    };
    map.weather.rate = 8.0;
    map.weather.wind = [0.8, 0.3];
    map
}

/// A spawn that a file gives. If it has no yaw, the best view is chosen.
#[derive(Clone, Copy)]
pub struct Start {
    pub at: Vec2,
    pub yaw: Option<f32>,
}

/// Gives `map` its grid and spawn, and lamps if it has no light of its own.
pub fn finish(
    mut map: Map,
    builder: GridBuilder,
    start: Option<Start>,
    cx: &mut Context,
) -> Result<Map, MapError> {
    let Start { at, yaw } = match start.filter(|start| builder.is_open(Coord::under(start.at))) {
        Some(start) => start,
        None => {
            let cell = spawn::place(&builder)
                .ok_or_else(|| MapError::new("every cell is a wall, so there is nowhere to stand"))?;
            let why = if start.is_some() { "the spawn is not on open floor" } else { "the map has no spawn" };
            cx.warn(format!(
                "{why}, so it was placed in the largest open area, at cell {}, {}",
                cell.x, cell.y
            ));
            Start { at: cell.center(), yaw: None }
        }
    };
    let cell = Coord::under(at);
    // Next to a wall the spawn moves to the middle of its cell, so that the body does not overlap the wall.
    let at = if cell.around().all(|near| builder.is_open(near)) { at } else { cell.center() };
    map.spawn = Spawn { x: at.x, y: at.y, yaw: yaw.unwrap_or_else(|| spawn::facing(&builder, cell)) };
    if map.lights.is_empty() {
        map.lights = lamps(&builder, cell);
    }
    map.grid = Some(builder.into_grid());
    Ok(map)
}

/// Places lamps along the walls, in order of walking distance from the spawn.
fn lamps(builder: &GridBuilder, spawn: Coord) -> Vec<Light> {
    let mut seen = HashSet::from([spawn]);
    let mut queue = VecDeque::from([spawn]);
    let mut taken = Vec::<Coord>::new();
    let mut lights = Vec::new();
    while let Some(cell) =
        queue.pop_front().filter(|_| lights.len() < MAX_LAMPS && seen.len() < MAX_CELLS_SEARCHED)
    {
        let spaced = taken.iter().all(|other| other.distance_squared(cell) >= LAMP_SPACING.pow(2));
        let by_wall = Coord::SIDES.into_iter().any(|side| builder.is_wall(cell + side));
        if by_wall && spaced && cell.distance_squared(spawn) > 4 {
            taken.push(cell);
            lights.push(lamp(cell.center(), LAMP_HEIGHT));
        }
        for near in Coord::SIDES.map(|side| cell + side) {
            if builder.kind(near).is_some_and(|kind| kind.cell.wall.is_none()) && seen.insert(near) {
                queue.push_back(near);
            }
        }
    }
    lights
}
