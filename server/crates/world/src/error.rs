//! Why a map was refused, and where.

use std::fmt;

use serde::Serialize;

/// A fault in a map, worded for its author.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct MapError {
    pub message: String,
    /// A path into the native map, such as `sectors[3].walls[0].portal`.
    pub field: Option<String>,
    /// A line of the file, counted from 1.
    pub line: Option<usize>,
    /// A position on the ground plan.
    pub at: Option<[f32; 2]>,
}

impl MapError {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), ..Self::default() }
    }

    /// Adds the path of the field at fault.
    pub fn field(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    /// Adds the number of the line at fault.
    pub fn line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    /// Adds a position, unless it is not finite.
    pub fn at(self, at: impl Into<[f32; 2]>) -> Self {
        Self { at: Some(at.into()).filter(|at| at.iter().all(|c| c.is_finite())), ..self }
    }

    /// Puts the field under `parent`, so that a check need not know where its subject is kept.
    pub(crate) fn under(self, parent: impl fmt::Display) -> Self {
        let field = match &self.field {
            Some(field) => format!("{parent}.{field}"),
            None => parent.to_string(),
        };
        self.field(field)
    }
}

impl fmt::Display for MapError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        if let Some(field) = &self.field {
            write!(f, "{field}: ")?;
        }
        f.write_str(&self.message)?;
        match self.at {
            Some([x, y]) => write!(f, " (at {x}, {y})"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for MapError {}

/// Cuts text that came from a file to at most `length` characters, for a message.
pub(crate) fn shorten(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
