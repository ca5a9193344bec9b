//! Guesses what each mark of a text grid stands for.

use std::collections::BTreeMap;

use super::{Mark, Row};
use crate::MapError;
use crate::import::grid_builder::{CellKind, MAX_KINDS, too_many_kinds};
use crate::import::style::{self, Start};
use crate::import::{Context, Coord, error_on};

/// An unknown mark that is on the border more often than this is a wall. One or two may be a way in and a way
/// out.
const MAX_FLOOR_ON_BORDER: usize = 2;

/// Up to this many capitals on the border are never taken to mean that walls are drawn with letters.
const MAX_CAPITALS_ON_BORDER: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Floor,
    /// The ground outside the level, which is what blanks mean in a grid that has its own mark for floor.
    Outside,
    /// A wall, with the index of its built-in texture.
    Wall(usize),
    Door,
}

/// Where a mark occurs.
struct Usage {
    count: usize,
    on_border: usize,
    first: Coord,
    line: usize,
}

/// The role of every mark in a grid, and the spawn if one is marked.
pub struct Legend {
    roles: BTreeMap<Mark, Role>,
    pub start: Option<Start>,
}

/// Whether a mark means a wall in any grid.
pub fn is_always_wall(mark: Mark) -> bool {
    matches!(mark, Mark::Number(1..) | Mark::Symbol('#' | 'X' | 'x' | '─'..='▐' | '▓' | '■'))
}

impl Legend {
    pub fn new(rows: &[Row], cx: &mut Context) -> Result<Self, MapError> {
        let usages = count_usages(rows)?;
        let count = |mark| usages.get(&mark).map_or(0, |usage| usage.count);
        let on_border = |test: &dyn Fn(Mark) -> bool| -> usize {
            usages.iter().filter(|(mark, _)| test(**mark)).map(|(_, usage)| usage.on_border).sum()
        };
        let is_capital = |mark| matches!(mark, Mark::Symbol(c) if c.is_uppercase() && c != 'X');
        // If capitals make up most of the border then they are walls, and cannot also be doors or compass
        // headings.
        let lettered = on_border(&is_capital) > on_border(&is_always_wall).max(MAX_CAPITALS_ON_BORDER);
        let numeric = count(Mark::Number(0)) > 0 && count(Mark::Symbol('#')) + count(Mark::Symbol('.')) == 0;
        let marked_floor = count(Mark::Number(0)) + count(Mark::Symbol('.')) > 0;
        // Tiled's CSV export counts tiles from 0 and writes -1 for none.
        let from_zero = count(Mark::Number(-1)) > count(Mark::Number(0));
        if from_zero {
            cx.warn("-1 was read as floor, and every other number as a wall");
        }
        let spawns = if lettered { "@P" } else { "@PpNSEWnsew^>v<" };
        let spawn = spawns.chars().map(Mark::Symbol).find(|&mark| count(mark) == 1);

        let mut roles =
            BTreeMap::from([(Mark::BLANK, if marked_floor { Role::Outside } else { Role::Floor })]);
        let mut symbols = usize::from(count(Mark::Number(1)) > 0)..;
        let mut wall = || Role::Wall(symbols.next().unwrap_or(0));
        let mut guessed_walls = Vec::new();
        let mut guessed_floor = Vec::new();
        for (&mark, usage) in &usages {
            let role = match mark {
                Mark::BLANK => continue,
                Mark::Number(number) if number >= 0 && from_zero => Role::Wall(number as usize),
                Mark::Number(number @ 1..) => Role::Wall(number as usize - 1),
                Mark::Number(0) | Mark::Symbol('.' | '_' | '·') => Role::Floor,
                Mark::Number(number) => {
                    guessed_floor.extend((!from_zero).then(|| format!("{number} (line {})", usage.line)));
                    Role::Floor
                }
                _ if Some(mark) == spawn => Role::Floor,
                Mark::Symbol('x') => roles.get(&Mark::Symbol('X')).copied().unwrap_or_else(&mut wall),
                _ if is_always_wall(mark) => wall(),
                Mark::Symbol('D' | 'd') if !lettered => Role::Door,
                Mark::Symbol(c)
                    if usage.on_border > MAX_FLOOR_ON_BORDER || (lettered && is_capital(mark)) =>
                {
                    guessed_walls.push(c.to_string());
                    wall()
                }
                Mark::Symbol(c) if c.is_control() || (numeric && !c.is_ascii_alphabetic()) => {
                    let column = usage.first.x + 1;
                    let message = format!(
                        "{c:?} in column {column} is not a cell; write 0 for floor, 1 to 9 for walls"
                    );
                    return Err(error_on(usage.line, message));
                }
                Mark::Symbol(c) => {
                    guessed_floor.push(format!("{c} (line {})", usage.line));
                    Role::Floor
                }
            };
            roles.insert(mark, role);
        }
        for (mut marks, what) in [(guessed_walls, "walls"), (guessed_floor, "floor")] {
            marks.truncate(40);
            if !marks.is_empty() {
                cx.warn(format!("marks with no fixed meaning were read as {what}: {}", marks.join(", ")));
            }
        }
        Ok(Self { roles, start: spawn.map(|mark| start(mark, &usages[&mark], cx)) })
    }

    /// The kind of cell that a mark becomes.
    pub fn kind(&self, mark: Mark) -> CellKind {
        match (self.roles[&mark], mark) {
            (Role::Floor, _) => style::floor(style::GROUND),
            (Role::Outside, _) => CellKind { mark: ' ', outside: true, ..style::floor("grass") },
            (Role::Door, _) => style::door(style::GROUND),
            (Role::Wall(index), Mark::Symbol(symbol)) => style::wall(symbol, style::wall_texture(index)),
            (Role::Wall(index), Mark::Number(number)) => {
                style::wall(char::from_digit(number as u32, 36).unwrap_or('#'), style::wall_texture(index))
            }
        }
    }
}

/// The spawn at a mark that occurs once. A compass letter or an arrow also gives its heading.
fn start(mark: Mark, usage: &Usage, cx: &mut Context) -> Start {
    let Mark::Symbol(symbol) = mark else { unreachable!("spawns are symbols") };
    cx.warn(format!("the {symbol} on line {} was read as the spawn", usage.line));
    let side = ["Ee>", "Ssv", "Ww<", "Nn^"].iter().position(|marks| marks.contains(symbol));
    Start { at: usage.first.center(), yaw: side.map(|side| 90.0 * side as f32) }
}

/// Counts how each mark is used.
fn count_usages(rows: &[Row]) -> Result<BTreeMap<Mark, Usage>, MapError> {
    let mut usages = BTreeMap::new();
    for (y, row) in rows.iter().enumerate() {
        let mut x = 0;
        for run in row.marks.chunk_by(|a, b| a == b) {
            let first = Coord::new(x as i32, y as i32);
            let usage =
                usages.entry(run[0]).or_insert(Usage { count: 0, on_border: 0, first, line: row.line });
            usage.count += run.len();
            let ends = usize::from(x == 0) + usize::from(x + run.len() == row.marks.len());
            usage.on_border += if y == 0 || y + 1 == rows.len() { run.len() } else { ends };
            x += run.len();
        }
        if usages.len() > MAX_KINDS {
            return Err(too_many_kinds().line(row.line));
        }
    }
    Ok(usages)
}
