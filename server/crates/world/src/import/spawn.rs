//! Chooses a spawn and its heading for a grid that gives none. The scores were chosen by eye.

use super::Coord;
use super::grid_builder::GridBuilder;

/// About the most cells that are scored. A few thousand evenly spread ones are as good as millions.
const MAX_CANDIDATES: usize = 8192;

/// How many cells ahead a view is scored.
const VIEW_CELLS: i32 = 9;

/// A cell of the largest open area that has room around it and a good view, or `None` if no cell is open.
pub fn place(builder: &GridBuilder) -> Option<Coord> {
    let area = [false, true].into_iter().find_map(|outside| {
        let open = builder.select(|k| k.cell.wall.is_none() && k.cell.door.is_none() && k.outside == outside);
        Some(largest_area(open, builder.width)).filter(|area| !area.is_empty())
    })?;
    // A prime stride keeps the candidates from lining up in a few columns.
    let stride = [1, 7, 61, 509, 1021]
        .into_iter()
        .find(|stride| area.len() / stride <= MAX_CANDIDATES)
        .unwrap_or(1021);
    let cell = |&index: &u32| {
        Coord::new((index % builder.width as u32) as i32, (index / builder.width as u32) as i32)
    };
    area.iter().step_by(stride).map(cell).max_by_key(|&cell| {
        let room = cell.around().filter(|&near| builder.is_open(near)).count() as i32;
        Coord::SIDES.iter().map(|&side| view(builder, cell, side)).max().unwrap_or(0) + 4 * room
    })
}

/// The yaw with the best view from a cell.
pub fn facing(builder: &GridBuilder, cell: Coord) -> f32 {
    90.0 * (0..4).rev().max_by_key(|&side| view(builder, cell, Coord::SIDES[side])).unwrap_or(0) as f32
}

/// Scores the view from a cell in one direction. Open cells ahead score, and so do walls beside them and at
/// the far end.
fn view(builder: &GridBuilder, cell: Coord, side: Coord) -> i32 {
    let mut score = 0;
    for distance in 1..=VIEW_CELLS {
        let ahead = cell + side * distance;
        if !builder.is_open(ahead) {
            return score + 3 * i32::from(builder.is_wall(ahead));
        }
        let flanked = |hand: &i32| {
            (1..=1 + distance / 2).map(|n| ahead + side.perp() * (n * hand)).any(|at| builder.is_wall(at))
        };
        score += 2 + [-1, 1].into_iter().filter(flanked).count() as i32;
    }
    score
}

/// The indices of the largest set of open cells joined by their sides.
fn largest_area(mut open: Vec<bool>, width: usize) -> Vec<u32> {
    let mut best = Vec::new();
    let mut area = Vec::new();
    for start in 0..open.len() {
        if !std::mem::take(&mut open[start]) {
            continue;
        }
        area.clear();
        area.push(start as u32);
        let mut next = 0;
        while let Some(at) = area.get(next).map(|&at| at as usize) {
            next += 1;
            let x = at % width;
            let (west, east) = (if x > 0 { at - 1 } else { at }, if x + 1 < width { at + 1 } else { at });
            for near in [west, east, at.wrapping_sub(width), at + width] {
                if open.get_mut(near).is_some_and(std::mem::take) {
                    area.push(near as u32);
                }
            }
        }
        if area.len() > best.len() {
            std::mem::swap(&mut best, &mut area);
        }
    }
    best
}
