//! Finds a grid in an array pasted from C, JSON, JavaScript, Python or a similar language.
//!
//! No real parser would take all of those, so this only splits the text into tokens and matches brackets.
//! Declarations and comments are passed over.

use super::characters::is_row;
use super::{Mark, Row, check_equal_lengths};
use crate::import::{Context, error_on, over_grid_limit, quote};
use crate::{MapError, limits};

/// Text whose brackets nest deeper than this is not taken for an array.
const MAX_DEPTH: usize = 64;

/// Past this line of the file, line breaks no longer start new rows of a flat array. It bounds the memory for
/// an array with one value on each line.
const MAX_ROW_LINE: usize = 16 * limits::GRID_SIDE;

/// A flat array with an invalid token is taken for a faulty grid only if its lines average more values than
/// this. Anything narrower is more likely to be other code.
const MIN_FLAT_WIDTH: usize = 8;

/// What one pair of brackets holds so far.
#[derive(Default)]
struct List<'a> {
    /// Its plain values, in one row for each line that they are on.
    values: Vec<Row>,
    /// The number of plain values.
    count: usize,
    /// Its inner lists and strings.
    rows: Vec<Row>,
    has_strings: bool,
    /// The line and text of its first token that cannot be part of a grid.
    invalid: Option<(usize, &'a str)>,
    /// The first such token in any of its inner lists.
    inner_invalid: Option<(usize, &'a str)>,
}

/// An array that could be the grid.
struct Candidate<'a> {
    rows: Vec<Row>,
    /// Whether its rows may differ in length, as rows written as strings may.
    ragged: bool,
    invalid: Option<(usize, &'a str)>,
}

impl Candidate<'_> {
    fn cells(&self) -> usize {
        self.rows.iter().map(|row| row.marks.len()).sum()
    }
}

/// The largest two-dimensional array in the text; `None` if there is none.
pub fn read(text: &str, cx: &mut Context) -> Result<Option<Vec<Row>>, MapError> {
    if memchr::memchr3(b'[', b'{', b'"', text.as_bytes()).is_none() {
        return Ok(None);
    }
    let mut stack = vec![List::default()];
    let mut best: Option<Candidate> = None;
    let mut others = 0;
    let mut tokens = Tokens { rest: text, line: 1 };
    while let Some(token) = tokens.next() {
        let line = tokens.line;
        let depth = stack.len();
        let list = stack.last_mut().expect("the outermost list is never closed");
        match token {
            "[" | "{" | "(" if depth > MAX_DEPTH => return Ok(None),
            "[" | "{" | "(" => stack.push(List::default()),
            "]" | "}" | ")" if depth > 1 => {
                let list = stack.pop().expect("the depth is over 1");
                let Some(found) = list.close(&mut stack[depth - 2], line)? else { continue };
                others += usize::from(best.is_some());
                best = best.filter(|best| best.cells() >= found.cells()).or(Some(found));
            }
            _ if depth > 1 => list.push(token, line)?,
            // Outside all brackets, a string that looks like a row counts as one, as in `map += "#..#";`.
            _ if token.len() > 5
                && token.starts_with('"')
                && is_row(token.trim_matches('"'))
                && list.rows.last().is_none_or(|row| row.line != line) =>
            {
                list.push(token, line)?
            }
            _ => {}
        }
    }
    if let Some(open) = stack.get(1..).and_then(|open| open.iter().find(|list| list.rows.len() > 1)) {
        return Err(error_on(open.rows[open.rows.len() - 1].line, "the array is not closed after this row"));
    }
    let Some(found) = best.or_else(|| stack.swap_remove(0).into_loose_rows()) else { return Ok(None) };
    if let Some((line, token)) = found.invalid {
        return Err(error_on(
            line,
            format!("{} in the array is not a whole number or one mark", quote(token)),
        ));
    }
    if !found.ragged {
        check_equal_lengths(&found.rows)?;
    }
    if others > 0 {
        cx.warn(format!(
            "the text holds several arrays; the largest, at line {}, was read",
            found.rows[0].line
        ));
    }
    Ok(Some(found.rows))
}

impl<'a> List<'a> {
    /// Adds a token to the list, as a row if it is a string of several characters and otherwise as a value.
    fn push(&mut self, token: &'a str, line: usize) -> Result<(), MapError> {
        let quoted = token.strip_prefix(['"', '\'']).and_then(|rest| rest.strip_suffix(['"', '\'']));
        let mark = match (token, quoted) {
            (_, Some(text)) if text.chars().nth(1).is_some() => {
                self.has_strings = true;
                let marks = text.chars().take(limits::GRID_SIDE + 1).map(Mark::from_char).collect();
                return self.push_row(Row { line, marks });
            }
            ("_" | "false" | "False" | "null" | "None", _) => Some(Mark::Number(0)),
            ("true" | "True", _) => Some(Mark::Number(1)),
            _ if quoted.is_some() || token.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '-') => {
                Mark::from_token(token)
            }
            // In Rust, `&` comes before each row of a slice.
            ("&", _) => return Ok(()),
            _ => None,
        };
        let Some(mark) = mark else {
            self.invalid.get_or_insert((line, token));
            return Ok(());
        };
        self.count += 1;
        match self.values.last_mut() {
            _ if self.count > limits::GRID_SIDE.pow(2) => return Err(over_grid_limit(line, "the array")),
            Some(row) if row.line == line || row.line > MAX_ROW_LINE => row.marks.push(mark),
            _ => self.values.push(Row { line, marks: vec![mark] }),
        }
        Ok(())
    }

    fn push_row(&mut self, row: Row) -> Result<(), MapError> {
        if self.rows.len() == limits::GRID_SIDE {
            return Err(over_grid_limit(row.line, "the array"));
        }
        self.rows.push(row);
        Ok(())
    }

    /// Makes a grid of lists or strings that lie on consecutive lines with no brackets around them all.
    fn into_loose_rows(mut self) -> Option<Candidate<'a>> {
        self.rows.retain(|row| row.marks.len() > 2);
        let follows = |pair: &[Row]| pair[0].line + 1 == pair[1].line;
        let is_grid = self.rows.len() > 2 && self.rows.windows(2).all(follows);
        is_grid.then_some(Candidate { rows: self.rows, ragged: false, invalid: self.inner_invalid })
    }

    /// Ends a list. It is returned if it could be a grid, and added to `parent` if it could be a row.
    fn close(self, parent: &mut Self, line: usize) -> Result<Option<Candidate<'a>>, MapError> {
        if self.rows.len() > 1 && self.count == 0 && self.invalid.is_none() {
            let is_words =
                |row: &Row| row.marks.iter().all(|m| matches!(m, Mark::Symbol(c) if c.is_lowercase()));
            let found = Candidate { ragged: self.has_strings, invalid: self.inner_invalid, rows: self.rows };
            let is_grid = found.cells() > found.rows.len() && !found.rows.iter().all(is_words);
            return Ok(is_grid.then_some(found));
        }
        let Some(first) = self.values.first().filter(|_| self.rows.is_empty()).map(|row| row.line) else {
            return Ok(None);
        };
        let width = self.values[0].marks.len();
        let by_line = self.values.len() > 2 && width > 1 && parent.rows.is_empty();
        let flat = || self.values.iter().flat_map(|row| row.marks.iter().copied());
        if self.count <= limits::GRID_SIDE {
            parent.inner_invalid = parent.inner_invalid.or(self.invalid);
            parent.push_row(Row { line: first, marks: flat().collect() })?;
        } else if self.values.len() == 1 && self.count.isqrt().pow(2) != self.count {
            return Err(over_grid_limit(line, "this row"));
        }
        // A flat array has a row on each line.
        let is_grid = by_line && self.invalid.is_none_or(|_| self.count > MIN_FLAT_WIDTH * self.values.len());
        Ok(is_grid.then_some(Candidate { rows: self.values, ragged: false, invalid: self.invalid }))
    }
}

/// Splits source code into brackets, words, numbers, strings and single symbols. Commas, blanks and comments
/// are dropped.
struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Tokens<'a> {
    fn next(&mut self) -> Option<&'a str> {
        loop {
            let rest = self.rest;
            let line_end = || rest.find('\n').unwrap_or(rest.len());
            let (length, keep) = match *rest.as_bytes() {
                [] => return None,
                [b'\n', ..] => {
                    self.line += 1;
                    (1, false)
                }
                [b' ' | b',' | b'\t', ..] => (1, false),
                [b'/', b'/', ..] | [b'#', ..] | [b'-', b'-', ..] => (line_end(), false),
                [b'/', b'*', ..] => {
                    let length = rest[2..].find("*/").map_or(rest.len(), |end| end + 4);
                    self.line += rest[..length].matches('\n').count();
                    (length, false)
                }
                [quote @ (b'"' | b'\''), ..] => {
                    let end = rest[1..].find([char::from(quote), '\n']).map_or(rest.len(), |end| end + 1);
                    (end + usize::from(rest.as_bytes().get(end) == Some(&quote)), true)
                }
                _ => {
                    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.-".contains(byte);
                    let first = rest.chars().next()?;
                    (rest.bytes().take_while(is_word).count().max(first.len_utf8()), !first.is_whitespace())
                }
            };
            self.rest = &rest[length..];
            if keep {
                return Some(&rest[..length]);
            }
        }
    }
}
