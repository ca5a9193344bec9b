//! Reads grids whose cells are separated by commas, semicolons, tabs or spaces.
//!
//! The separator and the extent of the grid are guessed. The thresholds here are heuristics, and
//! `tests/world/import/grid.rs` shows the cases that they must get right.

use super::{Line, Mark, Row, check_equal_lengths, commonest, largest_block};
use crate::import::{Context, error_on, over_grid_limit, quote};
use crate::{MapError, limits};

/// About how many lines are sampled to guess the separator.
const SAMPLE_LINES: usize = 128;

/// A sampled line counts by its length in characters, up to this many.
const MAX_LINE_WEIGHT: usize = 256;

/// A row with more filled cells than this is never taken for a note, such as a size or a spawn's coordinates.
const MAX_NOTE_CELLS: usize = 4;

/// How many rows of notes and headings a block may have beyond the tallest grid, before they are trimmed.
const MAX_EXTRA_ROWS: usize = 8;

/// The rows of the largest grid, or `None` if the text has no separator.
pub fn read(lines: &[Line], cx: &mut Context) -> Result<Option<Vec<Row>>, MapError> {
    let Some(separator) = separator(lines) else { return Ok(None) };
    let mut blocks: Vec<Vec<Row>> = Vec::new();
    let mut previous = None;
    for (index, &(line, text)) in lines.iter().enumerate() {
        let follows = previous.is_some_and(|previous| previous + 1 == line);
        match parse(text, separator) {
            Ok(marks) if marks.len() > limits::GRID_SIDE + 1 => {
                return Err(over_grid_limit(line, "this row"));
            }
            Ok(marks) => match blocks.last_mut().filter(|_| follows) {
                Some(block) if block.len() > limits::GRID_SIDE + MAX_EXTRA_ROWS => {
                    return Err(over_grid_limit(line, "the map"));
                }
                Some(block) => block.push(Row { line, marks }),
                None => blocks.push(vec![Row { line, marks }]),
            },
            // One bad cell among good ones is a typing mistake in the grid, and not a title.
            Err((column, token)) if is_nearly_row(lines, index, separator) => {
                let token = quote(token);
                return Err(error_on(
                    line,
                    format!("{token} in column {column} is not a whole number or one mark"),
                ));
            }
            Err(_) => continue,
        }
        previous = Some(line);
    }
    blocks.iter_mut().for_each(trim);
    let mut rows = largest_block(blocks, lines, cx);

    // Spreadsheets leave floor blank, and may leave out the separators of a row's last blanks.
    let filled =
        |row: &Row| row.marks.iter().rposition(|&mark| mark != Mark::BLANK).map_or(0, |last| last + 1);
    let margin = rows.iter().filter_map(|row| row.marks.iter().position(|&mark| mark != Mark::BLANK)).min();
    for row in &mut rows {
        row.marks.truncate(filled(row));
        row.marks.drain(..margin.unwrap_or(0).min(row.marks.len()));
    }
    if !rows.iter().any(|row| row.marks.contains(&Mark::BLANK)) {
        check_equal_lengths(&rows)?;
    }
    Ok(Some(rows))
}

fn tokens(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let is_separator = move |c: char| c == separator || (separator == ' ' && c.is_whitespace());
    line.split(is_separator).filter(move |token| separator != ' ' || !token.is_empty())
}

/// The marks of a line, or the column and text of the first cell that is not a mark.
fn parse(line: &str, separator: char) -> Result<Vec<Mark>, (usize, &str)> {
    let cells = tokens(line, separator).zip(1..).take(limits::GRID_SIDE + 2);
    cells.map(|(token, column)| Mark::from_token(token).ok_or((column, token))).collect()
}

/// The separator under which most of the text parses as rows, unless more of it looks like rows of plain
/// characters.
fn separator(lines: &[Line]) -> Option<char> {
    let sample: Vec<&str> = lines
        .iter()
        .step_by(lines.len() / SAMPLE_LINES + 1)
        .map(|line| line.1.trim_end_matches(' '))
        .collect();
    let weight = |test: &dyn Fn(&str) -> bool| -> usize {
        sample.iter().filter(|line| test(line)).map(|line| line.chars().count().min(MAX_LINE_WEIGHT)).sum()
    };
    let unseparated = weight(&|line| !line.contains([',', ';']) && super::characters::is_row(line.trim()));
    let candidates = [' ', '\t', ';', ','].map(|separator| {
        let is_cell = |token: &str| match separator {
            // Longer runs of digits are rows of a map with spaces in it.
            ' ' => token.len() <= 3 || token.contains('.'),
            '\t' => token.trim().len() <= 4 || !token.bytes().all(|byte| b"01".contains(&byte)),
            _ => true,
        };
        let is_row = |line: &str| {
            let marks = parse(line, separator).unwrap_or_default();
            let numeric = marks.iter().filter(|mark| matches!(mark, Mark::Number(_))).count();
            let written = tokens(line.trim(), separator).count();
            written > 1
                && !marks.is_empty()
                && (separator != ' ' || 2 * numeric > marks.len())
                && tokens(line, separator).all(is_cell)
        };
        let rest = weight(&|line| {
            !is_row(line) && !line.contains([',', ';']) && super::characters::is_row(line.trim())
        });
        (weight(&is_row), rest.min(unseparated), separator)
    });
    let (explained, rest, separator) = candidates.into_iter().max_by_key(|candidate| candidate.0)?;
    // Rows of digits with gaps in them can look separated by spaces, so a space must win by a wide margin.
    (explained > if separator == ' ' { 4 * rest } else { rest }).then_some(separator)
}

/// Whether most of a line's cells are valid, and the line next to it is a valid row with as many cells.
fn is_nearly_row(lines: &[Line], index: usize, separator: char) -> bool {
    let (number, line) = lines[index];
    let good =
        tokens(line, separator).filter(|t| Mark::from_token(t).is_some_and(|m| m != Mark::BLANK)).count();
    let count = tokens(line, separator).count();
    let fits = |other: Option<&Line>| {
        other.is_some_and(|&(n, text)| {
            n.abs_diff(number) == 1 && parse(text, separator).is_ok_and(|m| m.len() == count)
        })
    };
    2 * good > count && (fits(lines.get(index.wrapping_sub(1))) || fits(lines.get(index + 1)))
}

/// Drops the rows above and below the grid that are blank, or hold a size, a spawn's coordinates or column
/// headings.
fn trim(rows: &mut Vec<Row>) {
    let filled = |row: &Row| row.marks.iter().filter(|&&mark| mark != Mark::BLANK).count();
    let width = commonest(rows.iter().map(|row| row.marks.len()));
    let full = commonest(rows.iter().map(filled));
    let sparse = rows.iter().filter(|row| filled(row) != full).count() > rows.len() / 2;
    let is_note = |row: &Row| {
        let cells = if sparse { row.marks.len() } else { filled(row) };
        filled(row) == 0
            || (cells <= MAX_NOTE_CELLS
                && (cells + 1 < width.min(full) || (cells < full && row.marks.len() == 2)))
    };
    // Headings count up, as in `A,B,C,D` or `1,2,3,4`.
    let is_heading = |row: &Row| {
        let keys: Vec<u64> =
            row.marks.iter().filter(|&&mark| mark != Mark::BLANK).map(|mark| mark.key()).collect();
        keys.len() > 3 && keys.iter().take(26).zip(keys[0]..).all(|(&key, next)| key == next)
    };
    let end = rows.iter().rposition(|row| !is_note(row)).map_or(0, |last| last + 1);
    rows.truncate(end);
    let start = rows.iter().position(|row| !is_note(row)).unwrap_or(0);
    let start = start + usize::from(rows.len() > start + 2 && is_heading(&rows[start]));
    rows.drain(..start);
}
