//! Refusing a user's option by name.

use std::fmt::Display;
use std::ops::RangeInclusive;

/// An option that cannot be rendered. This is always the user's mistake, and the message names the option.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InvalidOption(pub(crate) String);

/// Returns a value that is in range, and otherwise an error that names its option.
pub(crate) fn within<T: PartialOrd + Display>(
    name: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T, InvalidOption> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(InvalidOption(format!("{name} is {value}, but must be from {} to {}", range.start(), range.end())))
}
