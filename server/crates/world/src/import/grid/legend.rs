//! What each mark of a text grid stands for.

use std::collections::BTreeMap;

use super::{Mark, Row};
use crate::MapError;
use crate::import::plan::Kind;
use crate::import::style::{self, Start};
use crate::import::{Context, Square, error_on};

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Floor,
    /// Blanks in a grid that has its own mark for floor.
    Outside,
    /// With its index among the wall textures.
    Wall(usize),
    Door,
}

/// Where a mark occurs.
struct Usage {
    count: usize,
    on_border: usize,
    first: Square,
    line: usize,
}

pub struct Legend {
    roles: BTreeMap<Mark, Role>,
    pub start: Option<Start>,
}

pub fn is_always_wall(mark: Mark) -> bool {
    matches!(mark, Mark::Number(1..) | Mark::Symbol('#' | 'X' | 'x' | '─'..='▐' | '▓' | '■'))
}

impl Legend {
    pub fn new(rows: &[Row], cx: &mut Context) -> Result<Self, MapError> {
        let usages = survey(rows)?;
        let count = |mark| usages.get(&mark).map_or(0, |usage| usage.count);
        let on_border = |test: &dyn Fn(Mark) -> bool| -> usize {
            usages.iter().filter(|(mark, _)| test(**mark)).map(|(_, usage)| usage.on_border).sum()
        };
        let is_capital = |mark| matches!(mark, Mark::Symbol(c) if c.is_uppercase() && c != 'X');
        let lettered = on_border(&is_capital) > on_border(&is_always_wall).max(3);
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
        let (mut guessed_walls, mut guessed_floor) = (Vec::new(), Vec::new());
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
                Mark::Symbol(c) if usage.on_border > 2 || (lettered && is_capital(mark)) => {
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

    pub fn kind(&self, mark: Mark) -> Kind {
        match (self.roles[&mark], mark) {
            (Role::Floor, _) => style::floor(style::GROUND),
            (Role::Outside, _) => Kind { mark: ' ', outside: true, ..style::floor("grass") },
            (Role::Door, _) => style::door(style::GROUND),
            (Role::Wall(index), Mark::Symbol(symbol)) => style::wall(symbol, style::wall_texture(index)),
            (Role::Wall(index), Mark::Number(number)) => {
                style::wall(char::from_digit(number as u32, 36).unwrap_or('#'), style::wall_texture(index))
            }
        }
    }
}

fn start(mark: Mark, usage: &Usage, cx: &mut Context) -> Start {
    let Mark::Symbol(symbol) = mark else { unreachable!("spawns are symbols") };
    cx.warn(format!("the {symbol} on line {} was read as the spawn", usage.line));
    let side = ["Ee>", "Ssv", "Ww<", "Nn^"].iter().position(|marks| marks.contains(symbol));
    Start { at: usage.first.center(), yaw: side.map(|side| 90.0 * side as f32) }
}

fn survey(rows: &[Row]) -> Result<BTreeMap<Mark, Usage>, MapError> {
    let mut usages = BTreeMap::new();
    for (y, row) in rows.iter().enumerate() {
        let mut x = 0;
        for run in row.marks.chunk_by(|a, b| a == b) {
            let first = Square::new(x as i32, y as i32);
            let usage =
                usages.entry(run[0]).or_insert(Usage { count: 0, on_border: 0, first, line: row.line });
            usage.count += run.len();
            let ends = usize::from(x == 0) + usize::from(x + run.len() == row.marks.len());
            usage.on_border += if y == 0 || y + 1 == rows.len() { run.len() } else { ends };
            x += run.len();
        }
        if usages.len() > 4096 {
            return Err(error_on(row.line, "the map is over the limit of 4096 kinds of cell"));
        }
    }
    Ok(usages)
}
