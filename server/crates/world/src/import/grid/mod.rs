//! Imports text grids: rows of characters, separated numbers, or an array pasted from source code.

mod array;
mod characters;
mod legend;
mod separated;

use std::ops::RangeInclusive;

use super::grid_builder::GridBuilder;
use super::tiled::TILE_BITS;
use super::{Context, error_on, over_grid_limit, quote, style, text};
use crate::{Map, MapError, limits};
use legend::Legend;

/// The most lines that are not blank, which leaves room for a few layers of the largest grid.
const MAX_LINES: usize = 4 * limits::GRID_SIDE;

/// The longest line, which leaves room for long numbers in every cell of the widest grid.
const MAX_LINE_BYTES: usize = 32 * limits::GRID_SIDE;

/// One cell as the file writes it. Digits are numbers, and an empty cell is a space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Mark {
    Number(i32),
    Symbol(char),
}

impl Mark {
    const BLANK: Self = Self::Symbol(' ');

    fn from_char(c: char) -> Self {
        match c {
            '0'..='9' => Self::Number(c as i32 - '0' as i32),
            '０'..='９' => Self::Number(c as i32 - '０' as i32),
            _ if c.is_whitespace() => Self::BLANK,
            _ => Self::Symbol(c),
        }
    }

    /// Reads a token that is one character, or a whole number in any form that programs and spreadsheets
    /// write.
    fn from_token(token: &str) -> Option<Self> {
        if let [byte] = token.as_bytes() {
            return Some(Self::from_char(char::from(*byte)));
        }
        let token = token.trim().trim_matches(['"', '\'']).trim();
        let mut chars = token.chars();
        match (chars.next(), chars.next()) {
            (None, _) => return Some(Self::BLANK),
            (Some(c), None) => return Some(Self::from_char(c)),
            _ => {}
        }
        let number = match token.strip_prefix("0x") {
            Some(hex) => i64::from_str_radix(hex, 16).ok()?,
            None => token.parse().ok().or_else(|| {
                let number = token.replace(',', ".").parse::<f64>().ok()?;
                (number.fract() == 0.0).then_some(number as i64)
            })?,
        };
        // Tiled's CSV export keeps a tile's flip flags in the top four bits.
        Some(Self::Number(if (-(1 << 24)..0).contains(&number) {
            number
        } else {
            number & i64::from(TILE_BITS)
        } as i32))
    }

    /// Packs the mark into a key for [`GridBuilder::new`].
    fn key(self) -> u64 {
        match self {
            Self::Number(number) => u64::from(number as u32),
            Self::Symbol(symbol) => 1 << 32 | u64::from(symbol),
        }
    }

    fn from_key(key: u64) -> Self {
        char::from_u32(key as u32).filter(|_| key >> 32 == 1).map_or(Self::Number(key as i32), Self::Symbol)
    }
}

/// One row of cells, with the number of the line that it is on.
struct Row {
    line: usize,
    marks: Vec<Mark>,
}

/// A line that is not blank, with its number.
type Line<'a> = (usize, &'a str);

pub fn import(text: &str, cx: &mut Context) -> Result<Map, MapError> {
    let rows = match array::read(text, cx)? {
        Some(rows) => rows,
        None => read_lines(text, cx)?,
    };
    let width = rows.iter().map(|row| row.marks.len()).max().unwrap_or(0);
    limits::check_grid(width, rows.len())?;
    let legend = Legend::new(&rows, cx)?;
    let padded = rows.iter().flat_map(|row| {
        row.marks.iter().copied().chain(std::iter::repeat_n(Mark::BLANK, width - row.marks.len()))
    });
    let builder =
        GridBuilder::new(width, rows.len(), padded.map(Mark::key), |key| legend.kind(Mark::from_key(key)))?;
    style::finish(style::evening(), builder, legend.start, cx)
}

/// Reads a grid that has one row on each line, with or without separators.
fn read_lines(text: &str, cx: &mut Context) -> Result<Vec<Row>, MapError> {
    let mut lines: Vec<Line> = Vec::new();
    for (number, line) in text.split('\n').zip(1..).map(|(line, number)| (number, line)) {
        if line.trim_start().is_empty() {
            continue;
        }
        if lines.len() > MAX_LINES {
            return Err(over_grid_limit(number, "the number of rows"));
        }
        if line.len() > MAX_LINE_BYTES {
            return Err(over_grid_limit(number, "the length of this row"));
        }
        lines.push((number, line));
    }
    let rows = match separated::read(&lines, cx)? {
        Some(rows) => rows,
        None => characters::read(&lines, cx)?,
    };
    let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
        return Err(error_on(
            lines[0].0,
            format!(
                "no map was found in the text that begins {}; a text grid is rows of digits, of separated \
                 numbers, or of # for wall and . for floor",
                quote(lines[0].1)
            ),
        ));
    };
    warn_of_skipped(text, first.line..=last.line, cx);
    Ok(rows)
}

fn warn_of_skipped(text: &str, used: RangeInclusive<usize>, cx: &mut Context) {
    let written =
        || text::lines(text).filter(|(_, line)| !line.trim_matches([',', ';', ' ', '\t']).is_empty());
    if let Some((_, line)) = written().next().filter(|(number, _)| number < used.start()) {
        cx.warn(format!(
            "the text above line {} is not part of the grid and was skipped: {}",
            used.start(),
            quote(line)
        ));
    }
    if let Some((_, line)) = written().find(|(number, _)| number > used.end()) {
        cx.warn(format!(
            "the text below line {} is not part of the grid and was skipped: {}",
            used.end(),
            quote(line)
        ));
    }
}

/// The most common value, or the largest of those that tie.
fn commonest(values: impl Iterator<Item = usize>) -> usize {
    let mut values: Vec<usize> = values.collect();
    values.sort_unstable();
    values.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

/// Refuses the first row whose length differs from the most common length.
fn check_equal_lengths(rows: &[Row]) -> Result<(), MapError> {
    let width = commonest(rows.iter().map(|row| row.marks.len()));
    match rows.iter().find(|row| row.marks.len() != width) {
        Some(row) => Err(error_on(
            row.line,
            format!("this row has {} cells, but the others have {width}", row.marks.len()),
        )),
        None => Ok(()),
    }
}

/// Picks the largest of the blocks that blank lines or prose divide a file into.
///
/// Neighbouring blocks of the same width are first joined, as one grid with a stray blank line in it. They
/// are kept apart if they look like layers of one map, or if each is closed by walls and so is a level of its
/// own.
fn largest_block(blocks: Vec<Vec<Row>>, lines: &[Line], cx: &mut Context) -> Vec<Row> {
    let width = |rows: &[Row]| commonest(rows.iter().map(|row| row.marks.len()));
    let is_closed = |rows: &[Row]| {
        let solid = |row: &Row| row.marks.iter().all(|&mark| legend::is_always_wall(mark));
        rows.len() > 2 && solid(&rows[0]) && solid(&rows[rows.len() - 1])
    };
    let layered =
        blocks.len() > 1 && blocks.iter().all(|block| block.len() > 3 && block.len() == blocks[0].len());
    let layered = layered && blocks.iter().any(|block| is_closed(block));
    let mut merged: Vec<(Vec<Row>, Option<usize>)> = Vec::new();
    for block in blocks.into_iter().filter(|block| !block.is_empty()) {
        if let Some((above, gap)) = merged.last_mut() {
            let end = above[above.len() - 1].line;
            let adjacent =
                lines.get(lines.partition_point(|line| line.0 <= end)).is_some_and(|l| l.0 == block[0].line);
            if adjacent
                && !layered
                && !(is_closed(above) && is_closed(&block))
                && width(above) == width(&block)
            {
                gap.get_or_insert(end + 1);
                above.extend(block);
                continue;
            }
        }
        merged.push((block, None));
    }
    let cells = |rows: &[Row]| rows.iter().map(|row| row.marks.len()).sum::<usize>();
    let (rows, gap) =
        merged.into_iter().rev().max_by_key(|(rows, _)| (cells(rows), is_closed(rows))).unwrap_or_default();
    if let Some(line) = gap {
        cx.warn(format!("line {line} is blank, and the grid goes on below it"));
    }
    // A lone number in a page of prose is not a map.
    if rows.len() < 2 && lines.len() > 1 { Vec::new() } else { rows }
}
