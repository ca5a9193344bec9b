//! Reads grids that have one character for each cell, and finds where in the file they begin and end.
//!
//! Telling a row from a title or a note is guesswork. The thresholds here are heuristics, and
//! `tests/world/import/grid.rs` shows the cases that they must get right.

use std::collections::HashSet;

use super::{Line, Mark, Row, check_equal_lengths, commonest, largest_block};
use crate::import::text::TAB_WIDTH;
use crate::import::{Context, over_grid_limit};
use crate::{MapError, limits};

/// How many characters of a line are looked at to judge it, which bounds the time that a huge file takes.
const SAMPLE_CHARS: usize = 256;

/// About how many rows are sampled to learn which characters a grid uses.
const SAMPLE_ROWS: usize = 64;

/// Whether maps are commonly drawn with this character.
fn is_map_char(c: char) -> bool {
    c.is_ascii_digit()
        || matches!(c, '#' | 'X' | 'x' | '.' | '*' | '+' | '-' | '|' | '=' | '_' | '·' | '─'..='■')
}

/// Whether a line is mostly the characters that maps are drawn with, or one character repeated.
pub fn is_row(line: &str) -> bool {
    let marks = || line.chars().filter(|c| !c.is_whitespace()).take(SAMPLE_CHARS);
    let (count, usual) =
        marks().fold((0, 0), |(count, usual), c| (count + 1, usual + usize::from(is_map_char(c))));
    count > 0 && (2 * usual > count || (count > 2 && marks().all(|c| line.trim_start().starts_with(c))))
}

/// The rows of the largest grid among the lines. There are none if nothing looks like a grid.
pub fn read(lines: &[Line], cx: &mut Context) -> Result<Vec<Row>, MapError> {
    let mut blocks = Vec::new();
    for block in lines.chunk_by(|a, b| a.0 + 1 == b.0) {
        let block = trim_to_grid(block);
        let too_long = |(_, text): &&Line| text.trim_end().chars().nth(2 * limits::GRID_SIDE).is_some();
        if let Some(&(line, _)) = block.get(limits::GRID_SIDE).or_else(|| block.iter().find(too_long)) {
            return Err(over_grid_limit(line, "the map"));
        }
        blocks.push(block.iter().map(|&(line, text)| Row { line, marks: marks(text) }).collect());
    }
    let mut rows = largest_block(blocks, lines, cx);

    let has = |rows: &[Row], mark: Mark| rows.iter().any(|row| row.marks.contains(&mark));
    let indent = rows.iter().filter_map(|row| row.marks.iter().position(|&mark| mark != Mark::BLANK)).min();
    rows.iter_mut().for_each(|row| drop(row.marks.drain(..indent.unwrap_or(0))));
    // If every second column is blank, the author put a space between cells.
    if rows.iter().all(|row| row.marks.iter().skip(1).step_by(2).all(|&mark| mark == Mark::BLANK)) {
        rows.iter_mut().for_each(|row| row.marks = row.marks.iter().copied().step_by(2).collect());
    }

    // If floor is written as blanks, rows may end anywhere. If floor has a mark of its own, a single row of
    // another length is a typing mistake, and several mean that the map is not rectangular.
    let width = commonest(rows.iter().map(|row| row.marks.len()));
    let mut odd = rows.iter().filter(|row| row.marks.len() != width);
    if let Some(first) = odd.next().filter(|_| has(&rows, Mark::Number(0)) || has(&rows, Mark::Symbol('.'))) {
        if odd.next().is_none() && !has(&rows, Mark::BLANK) {
            check_equal_lengths(&rows)?;
        }
        cx.warn(format!(
            "rows differ in length, first on line {}; short ones end in open ground",
            first.line
        ));
    }
    Ok(rows)
}

/// The cells of one line.
fn marks(text: &str) -> Vec<Mark> {
    let mut marks = Vec::with_capacity(text.len());
    // A spreadsheet with one column may quote its rows, or end them with separators.
    for c in text.trim_end().trim_end_matches([',', ';']).trim_matches('"').chars() {
        match c {
            '\t' => marks.resize((marks.len() + 1).next_multiple_of(TAB_WIDTH), Mark::BLANK),
            _ => marks.push(Mark::from_char(c)),
        }
    }
    if marks.iter().all(|&mark| mark == Mark::BLANK) { vec![Mark::Symbol('"')] } else { marks }
}

/// Trims a run of lines to the grid, dropping any title, size or note that touches it. It starts from the
/// lines that are certainly rows, and grows up and down while the next line resembles them.
fn trim_to_grid<'a, 'b>(block: &'a [Line<'b>]) -> &'a [Line<'b>] {
    let length = |line: &Line| line.1.trim_end().chars().count();
    let width = commonest(block.iter().filter(|line| is_row(line.1)).map(length));
    // In a grid of digits, a line with no digit is the underline of a title.
    let has_digit = |line: &Line| line.1.contains(|c: char| c.is_ascii_digit());
    let numeric =
        2 * block.iter().filter(|line| line.1.bytes().all(|b| b.is_ascii_digit())).count() > block.len();
    let is_certain_row = |line: &Line| {
        length(line) == width && is_row(line.1) && !has_word(line.1) && (!numeric || has_digit(line))
    };
    let (Some(mut first), Some(mut last)) =
        (block.iter().position(is_certain_row), block.iter().rposition(is_certain_row))
    else {
        return &[];
    };
    let sample = block[first..=last].iter().step_by((last - first) / SAMPLE_ROWS + 1);
    let known: HashSet<char> = sample.flat_map(|line| line.1.chars().take(2 * SAMPLE_CHARS)).collect();
    let even = block[first..=last].iter().all(|line| length(line) == width);
    // A neighbouring line is a row unless it gives a size such as `6 4`, is a horizontal rule, or has several
    // letters that the grid does not use.
    let belongs = |line: &Line| {
        let text = line.1.trim();
        let unknown: HashSet<char> = text.chars().filter(|c| !known.contains(c)).take(SAMPLE_CHARS).collect();
        let letters = unknown.iter().filter(|c| c.is_alphabetic()).count();
        let is_size =
            text.split([' ', ',', 'x', '\t']).all(|n| n.len() <= 4 && n.bytes().all(|b| b.is_ascii_digit()));
        let is_size = is_size && (!unknown.is_empty() || (even && 2 * length(line) <= width));
        let is_rule = text.chars().all(|c| !known.contains(&c) && !c.is_alphanumeric() && c != '#');
        if length(line) == width {
            !(is_rule || is_size && text.contains(' ')) && letters < if is_row(text) { 3 } else { 2 }
        } else {
            let is_walled =
                text.starts_with(|c| known.contains(&c)) && text.ends_with(|c| known.contains(&c));
            (is_row(text) || is_walled && !has_word(text)) && !is_size && !is_rule && letters < 2
        }
    };
    while first > 0 && belongs(&block[first - 1]) {
        first -= 1;
    }
    while block.get(last + 1).is_some_and(belongs) {
        last += 1;
    }
    &block[first..=last]
}

/// Whether a line has a word of prose, meaning a run of letters with at least three different ones and some
/// in lower case.
fn has_word(line: &str) -> bool {
    line.split(|c: char| !c.is_alphabetic()).any(|word| {
        word.len() > 2 && word.contains(char::is_lowercase) && word.chars().collect::<HashSet<_>>().len() > 2
    })
}
