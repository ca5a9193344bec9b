//! The rows of a cub3D map: read, and checked to be closed with one spawn.

use super::settings::is_setting;
use crate::import::{Context, Coord, error_on, over_grid_limit, quote, text};
use crate::{MapError, limits};

/// The longest line. It leaves room for the widest grid with a space between cells and four bytes to a
/// character.
const MAX_LINE_BYTES: usize = 8 * limits::GRID_SIDE;

/// The tab widths to try if the usual one leaves the map open.
const OTHER_TAB_WIDTHS: [usize; 3] = [8, 2, 1];

/// A valid map's cells and spawn.
pub struct Layout {
    /// The marks of the cells. The spawn's has been replaced by `0`.
    rows: Vec<Vec<char>>,
    first_line: usize,
    pub width: usize,
    pub spawn: Coord,
    pub yaw: f32,
}

/// Whether a line has only the characters of a map's row. The row need not be valid.
pub fn is_row(line: &str) -> bool {
    line.contains(['0', '1'])
        && line.chars().all(|c| c.is_ascii_digit() || c.is_whitespace() || "NSEWD".contains(c))
}

/// The number and text of the line where the map begins. A lone number above the keys is taken for a title.
pub fn first_row(text: &str) -> Result<(usize, &str), MapError> {
    let mut lines = text::lines(text).filter(|(_, line)| !line.is_empty()).take(limits::GRID_SIDE).peekable();
    while let Some((number, line)) = lines.next() {
        let digit = |line: &str| line.trim_start().starts_with(|c: char| c.is_ascii_digit());
        let followed = lines.peek().is_none_or(|&(_, next)| digit(next) || is_row(next));
        // `S 1` is a key with its value, but `N111` is a row with the spawn on its edge.
        let keyed = !digit(line) && line.trim_start().chars().nth(1).is_some_and(char::is_whitespace);
        if followed && !keyed && (is_row(line) || line.trim_start().starts_with("11")) {
            return Ok((number, line));
        }
    }
    Err(MapError::new(
        "there is no map: after the textures and colours come rows of 1 for wall and 0 for floor",
    ))
}

impl Layout {
    pub fn read<'a>(
        lines: impl Iterator<Item = (usize, &'a str)>,
        cx: &mut Context,
    ) -> Result<Self, MapError> {
        let mut rows: Vec<(usize, &str)> = Vec::new();
        for (number, line) in lines.filter(|(_, line)| !line.is_empty()) {
            let after_gap = rows.last().is_some_and(|&(last, _)| last + 1 != number);
            if after_gap || is_setting(line) || !line.contains(['0', '1']) {
                let why = if after_gap && is_row(line) {
                    "a blank line ends the map"
                } else {
                    "the map must come last"
                };
                return Err(error_on(number, format!("there is text after the map, {}: {why}", quote(line))));
            }
            if rows.len() == limits::GRID_SIDE || line.len() > MAX_LINE_BYTES {
                return Err(over_grid_limit(number, "the map"));
            }
            rows.push((number, line));
        }
        let layout = Self::with_tabs(&rows, text::TAB_WIDTH);
        if !rows.iter().any(|(_, line)| line.contains('\t')) {
            return layout;
        }
        // The tab width of the author's editor is unknown, so take the first one that gives a valid map.
        let other =
            || OTHER_TAB_WIDTHS.into_iter().find_map(|tab| Some((Self::with_tabs(&rows, tab).ok()?, tab)));
        let (layout, tab) =
            layout.map(|layout| (layout, text::TAB_WIDTH)).or_else(|error| other().ok_or(error))?;
        cx.warn(format!("tabs in the map were read as stops every {tab} cells"));
        Ok(layout)
    }

    /// Reads and checks the rows, with a tab stop every `tab` cells.
    fn with_tabs(lines: &[(usize, &str)], tab: usize) -> Result<Self, MapError> {
        let mut rows: Vec<Vec<char>> = lines.iter().map(|(_, line)| expand(line, tab)).collect();
        // The oldest dialect puts a space between cells.
        if rows.iter().all(|row| row.iter().skip(1).step_by(2).all(|&mark| mark == ' ')) {
            rows = rows.iter().map(|row| row.iter().copied().step_by(2).collect()).collect();
        }
        let width = rows.iter().map(Vec::len).max().unwrap_or(0);
        limits::check_grid(width, rows.len())?;
        let mut layout = Self { rows, first_line: lines[0].0, width, spawn: Coord::default(), yaw: 0.0 };
        layout.take_spawn()?;
        layout.check_closed()?;
        Ok(layout)
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// Every cell, row by row. Short rows are padded with void, which is a space.
    pub fn cells(&self) -> impl Iterator<Item = (Coord, char)> {
        self.rows.iter().zip(0..).flat_map(|(row, y)| {
            (0..self.width).map(move |x| (Coord::new(x as i32, y), row.get(x).copied().unwrap_or(' ')))
        })
    }

    fn error_at(&self, cell: Coord, message: String) -> MapError {
        MapError { at: Some(cell.center().into()), ..error_on(self.first_line + cell.y as usize, message) }
    }

    fn take_spawn(&mut self) -> Result<(), MapError> {
        let find = |marks: [char; 4]| self.cells().filter(move |(_, mark)| marks.contains(mark)).take(2);
        // If there is a capital spawn, the small letters are some game's enemies and items.
        let mut spawns: Vec<_> = find(['N', 'S', 'E', 'W']).collect();
        if spawns.is_empty() {
            spawns = find(['n', 's', 'e', 'w']).collect();
        }
        match spawns[..] {
            [(cell, mark)] => {
                self.rows[cell.y as usize][cell.x as usize] = '0';
                self.spawn = cell;
                self.yaw = 90.0 * "ESWN".find(mark.to_ascii_uppercase()).unwrap_or(0) as f32;
                Ok(())
            }
            [(first, _), (second, mark)] => {
                let line = self.first_line + first.y as usize;
                let column = second.x + 1;
                Err(self.error_at(
                    second,
                    format!("there are two spawns: {mark} in column {column}, and another on line {line}"),
                ))
            }
            _ => Err(error_on(self.first_line, "the map has no spawn; put one N, S, E or W on the floor")),
        }
    }

    fn check_closed(&self) -> Result<(), MapError> {
        let is_void = |at: Coord| {
            self.rows
                .get(at.y as usize)
                .and_then(|row| row.get(at.x as usize))
                .is_none_or(|&mark| mark == ' ')
        };
        let mut floors = self.cells().filter(|&(_, mark)| mark != '1' && mark != ' ');
        match floors.find(|&(cell, _)| Coord::SIDES.iter().any(|&side| is_void(cell + side))) {
            None => Ok(()),
            Some((cell, _)) => Err(self.error_at(
                cell,
                format!(
                    "the map is open: the floor in column {} touches void or the edge; close it with a 1",
                    cell.x + 1
                ),
            )),
        }
    }
}

/// A line's marks, with tabs expanded, other blanks made into spaces and `d` made into `D`.
fn expand(line: &str, tab: usize) -> Vec<char> {
    let mut row = Vec::with_capacity(line.len());
    for mark in line.chars() {
        match mark {
            '\t' => row.resize((row.len() + 1).next_multiple_of(tab), ' '),
            'd' => row.push('D'),
            _ => row.push(if mark.is_whitespace() { ' ' } else { mark }),
        }
    }
    row
}
