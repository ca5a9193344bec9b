//! Puts a `Range` header into the one form that tower-http's file service gets right.
//!
//! That service answers 416 to a suffix that is longer than the file, and to several ranges at once. RFC 9110
//! (section 14) wants the whole file for the first, and lets a server ignore a header that it does not support.

use axum::http::header::RANGE;
use axum::http::{HeaderMap, HeaderValue};

pub fn normalise(headers: &mut HeaderMap, length: u64) {
    let range = headers.remove(RANGE).and_then(|header| resolve(header.to_str().ok()?, length));
    if let Some(range) = range {
        headers.insert(RANGE, HeaderValue::try_from(format!("bytes={range}")).expect("a range is ASCII"));
    }
}

/// Returns `FIRST-LAST`, or `None` for a header that is to be ignored. A range that starts at `length` is the one
/// that cannot be satisfied.
fn resolve(header: &str, length: u64) -> Option<String> {
    let (unit, range) = header.split_once('=')?;
    let (first, last) = range.trim().split_once('-').filter(|_| unit.eq_ignore_ascii_case("bytes"))?;
    // A number that is too long for a `u64` is still a position beyond the end.
    let number = |digits: &str| {
        (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| digits.parse().unwrap_or(u64::MAX))
    };
    let (first, last) = match (first, last) {
        ("", suffix) => (length.saturating_sub(number(suffix)?), u64::MAX),
        (first, "") => (number(first)?, u64::MAX),
        (first, last) => (number(first)?, number(last)?),
    };
    (first <= last).then(|| {
        if first < length { format!("{first}-{}", last.min(length - 1)) } else { format!("{length}-") }
    })
}
