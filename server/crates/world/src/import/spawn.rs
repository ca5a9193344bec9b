//! A place to stand and a way to face, for maps that name none.

use super::Square;
use super::plan::Plan;

/// A cell of the largest open area with a good view; `None` if every cell is a wall.
pub fn place(plan: &Plan) -> Option<Square> {
    let area = [false, true].into_iter().find_map(|outside| {
        let open = plan.select(|k| k.cell.wall.is_none() && k.cell.door.is_none() && k.outside == outside);
        Some(largest_area(open, plan.width)).filter(|area| !area.is_empty())
    })?;
    // A few thousand evenly spread candidates are as good as millions. A prime stride avoids columns.
    let stride = [1, 7, 61, 509, 1021].into_iter().find(|stride| area.len() / stride <= 8192).unwrap_or(1021);
    let cell =
        |&index: &u32| Square::new((index % plan.width as u32) as i32, (index / plan.width as u32) as i32);
    area.iter().step_by(stride).map(cell).max_by_key(|&cell| {
        let room = cell.around().filter(|&near| plan.is_open(near)).count() as i32;
        Square::SIDES.iter().map(|&side| view(plan, cell, side)).max().unwrap_or(0) + 4 * room
    })
}

/// The yaw with the best view from a cell.
pub fn facing(plan: &Plan, cell: Square) -> f32 {
    90.0 * (0..4).rev().max_by_key(|&side| view(plan, cell, Square::SIDES[side])).unwrap_or(0) as f32
}

/// Scores a view: far enough to walk into, with walls to look at on the way.
fn view(plan: &Plan, cell: Square, side: Square) -> i32 {
    let mut score = 0;
    for distance in 1..=9 {
        let ahead = cell + side * distance;
        if !plan.is_open(ahead) {
            return score + 3 * i32::from(plan.is_wall(ahead));
        }
        let flanked = |hand: &i32| {
            (1..=1 + distance / 2).map(|n| ahead + side.perp() * (n * hand)).any(|at| plan.is_wall(at))
        };
        score += 2 + [-1, 1].into_iter().filter(flanked).count() as i32;
    }
    score
}

/// The indices of the largest set of open cells joined by their sides.
fn largest_area(mut open: Vec<bool>, width: usize) -> Vec<u32> {
    let (mut best, mut area) = (Vec::new(), Vec::new());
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
