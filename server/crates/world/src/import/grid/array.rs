//! Arrays pasted from C, JSON, JavaScript, Python and their like, with declarations and comments.

use super::characters::is_row;
use super::{Mark, Row, check_even};
use crate::import::{Context, error_on, plan, quote};
use crate::{MapError, limits};

const MAX_DEPTH: usize = 64;

/// What one pair of brackets holds so far.
#[derive(Default)]
struct List<'a> {
    /// Its plain values, a row for each line they are on.
    values: Vec<Row>,
    count: usize,
    /// Its inner lists and strings.
    rows: Vec<Row>,
    has_strings: bool,
    /// The first thing in it that cannot be part of a grid.
    stray: Option<(usize, &'a str)>,
    /// The same for its inner lists.
    inner_stray: Option<(usize, &'a str)>,
}

struct Found<'a> {
    rows: Vec<Row>,
    ragged: bool,
    stray: Option<(usize, &'a str)>,
}

impl Found<'_> {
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
    let (mut best, mut others): (Option<Found>, usize) = (None, 0);
    let mut tokens = Tokens { rest: text, line: 1 };
    while let Some(token) = tokens.next() {
        let (line, depth) = (tokens.line, stack.len());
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
    if let Some((line, token)) = found.stray {
        return Err(error_on(
            line,
            format!("{} in the array is not a whole number or one mark", quote(token)),
        ));
    }
    if !found.ragged {
        check_even(&found.rows)?;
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
            // Rust borrows each row of a slice.
            ("&", _) => return Ok(()),
            _ => None,
        };
        let Some(mark) = mark else {
            self.stray.get_or_insert((line, token));
            return Ok(());
        };
        self.count += 1;
        match self.values.last_mut() {
            _ if self.count > limits::GRID_SIDE.pow(2) => return Err(plan::over_limit(line, "the array")),
            // Past the tallest grid, line breaks cannot be rows.
            Some(row) if row.line == line || row.line > 16 * limits::GRID_SIDE => row.marks.push(mark),
            _ => self.values.push(Row { line, marks: vec![mark] }),
        }
        Ok(())
    }

    fn push_row(&mut self, row: Row) -> Result<(), MapError> {
        if self.rows.len() == limits::GRID_SIDE {
            return Err(plan::over_limit(row.line, "the array"));
        }
        self.rows.push(row);
        Ok(())
    }

    /// Rows with no brackets around them all: lists or strings on consecutive lines.
    fn into_loose_rows(mut self) -> Option<Found<'a>> {
        self.rows.retain(|row| row.marks.len() > 2);
        let follows = |pair: &[Row]| pair[0].line + 1 == pair[1].line;
        let is_grid = self.rows.len() > 2 && self.rows.windows(2).all(follows);
        is_grid.then_some(Found { rows: self.rows, ragged: false, stray: self.inner_stray })
    }

    /// Ends a list, which is a grid, or a row of its parent, or neither.
    fn close(self, parent: &mut Self, line: usize) -> Result<Option<Found<'a>>, MapError> {
        if self.rows.len() > 1 && self.count == 0 && self.stray.is_none() {
            let is_words =
                |row: &Row| row.marks.iter().all(|m| matches!(m, Mark::Symbol(c) if c.is_lowercase()));
            let found = Found { ragged: self.has_strings, stray: self.inner_stray, rows: self.rows };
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
            parent.inner_stray = parent.inner_stray.or(self.stray);
            parent.push_row(Row { line: first, marks: flat().collect() })?;
        } else if self.values.len() == 1 && self.count.isqrt().pow(2) != self.count {
            return Err(plan::over_limit(line, "this row"));
        }
        // A flat array has a row on each line.
        let is_grid = by_line && self.stray.is_none_or(|_| self.count > 8 * self.values.len());
        Ok(is_grid.then_some(Found { rows: self.values, ragged: false, stray: self.stray }))
    }
}

/// Brackets, words, numbers, strings and single symbols, without commas, blanks and comments.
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
