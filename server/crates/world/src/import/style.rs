//! The looks that a bare grid is given: built-in materials, a wet evening, and a few lamps.

use std::collections::{HashSet, VecDeque};

use glam::Vec2;

use super::plan::{Kind, Plan};
use super::{Context, Square, spawn};
use crate::map::{Ambient, Cell, CellDoor, CellWall, Color, Fog, Light, LightKind, Sky, Spawn};
use crate::{Map, MapError};

pub const GROUND: &str = "cobbles";
const WALLS: [&str; 7] = ["brick", "stone", "wood", "plaster", "metal", "tiles", "concrete"];
const FLOORS: [&str; 4] = [GROUND, "paving", "grass", "asphalt"];
const LAMPS: usize = 16;
/// In cells.
const LAMP_SPACING: i32 = 5;
pub const LAMP_COLOR: Color = Color([0xff, 0xc2, 0x7a]);

pub fn wall_texture(index: usize) -> &'static str {
    WALLS[index % WALLS.len()]
}

pub fn floor_texture(index: usize) -> &'static str {
    FLOORS[index % FLOORS.len()]
}

pub fn floor(texture: &str) -> Kind {
    Kind::new('.', Cell { floor: Some(texture.into()), ..Cell::default() })
}

pub fn wall(mark: char, texture: &str) -> Kind {
    Kind::new(mark, Cell { wall: Some(CellWall::new(texture)), ..Cell::default() })
}

pub fn door(floor_texture: &str) -> Kind {
    let door = Some(CellDoor { texture: "door".into() });
    Kind::new('D', Cell { door, ..floor(floor_texture).cell })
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

/// A spawn that a file names; its yaw may be left to us.
#[derive(Clone, Copy)]
pub struct Start {
    pub at: Vec2,
    pub yaw: Option<f32>,
}

/// Gives `map` its grid and spawn, and lamps if it has no light of its own.
pub fn finish(mut map: Map, plan: Plan, start: Option<Start>, cx: &mut Context) -> Result<Map, MapError> {
    let Start { at, yaw } = match start.filter(|start| plan.is_open(Square::under(start.at))) {
        Some(start) => start,
        None => {
            let cell = spawn::place(&plan)
                .ok_or_else(|| MapError::new("every cell is a wall, so there is nowhere to stand"))?;
            let why = if start.is_some() { "the spawn is not on open floor" } else { "the map has no spawn" };
            cx.warn(format!(
                "{why}, so it was placed in the largest open area, at cell {}, {}",
                cell.x, cell.y
            ));
            Start { at: cell.center(), yaw: None }
        }
    };
    let cell = Square::under(at);
    // A body is round, so beside a wall it needs the middle of its cell.
    let at = if cell.around().all(|near| plan.is_open(near)) { at } else { cell.center() };
    map.spawn = Spawn { x: at.x, y: at.y, yaw: yaw.unwrap_or_else(|| spawn::facing(&plan, cell)) };
    if map.lights.is_empty() {
        map.lights = lamps(&plan, cell);
    }
    map.grid = Some(plan.into_grid());
    Ok(map)
}

/// Lamps along the walls nearest the spawn by foot.
fn lamps(plan: &Plan, spawn: Square) -> Vec<Light> {
    let (mut seen, mut queue) = (HashSet::from([spawn]), VecDeque::from([spawn]));
    let (mut taken, mut lights) = (Vec::<Square>::new(), Vec::new());
    while let Some(cell) = queue.pop_front().filter(|_| lights.len() < LAMPS && seen.len() < 4096) {
        let spaced = taken.iter().all(|other| other.distance_squared(cell) >= LAMP_SPACING.pow(2));
        let by_wall = Square::SIDES.into_iter().any(|side| plan.is_wall(cell + side));
        if by_wall && spaced && cell.distance_squared(spawn) > 4 {
            taken.push(cell);
            lights.push(lamp(cell.center(), 0.875));
        }
        for near in Square::SIDES.map(|side| cell + side) {
            if plan.kind(near).is_some_and(|kind| kind.cell.wall.is_none()) && seen.insert(near) {
                queue.push_back(near);
            }
        }
    }
    lights
}
