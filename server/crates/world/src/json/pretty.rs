//! Pretty-prints JSON as a person would write it, keeping short values on one line.
//!
//! `serde_json`'s own pretty printer puts every number on a line of its own, which makes a map's points and
//! walls hard to read.

use serde_json::Value;

/// The most bytes of an object's field that stay on one line.
const WIDTH: usize = 100;
/// The same for an item of a list. It is larger because walls and lights read best as one to a line.
const ITEM_WIDTH: usize = 240;

pub(super) fn document(value: &Value) -> String {
    let mut out = String::new();
    block(value, 0, 0, &mut out);
    out + "\n"
}

/// A value in a list, or one in an object with its key.
type Member<'a> = (Option<&'a str>, &'a Value);

/// The brackets and members of a list or an object, or `None` for any other value.
fn members(value: &Value) -> Option<([char; 2], Vec<Member<'_>>)> {
    match value {
        Value::Array(items) => Some((['[', ']'], items.iter().map(|item| (None, item)).collect())),
        Value::Object(fields) => Some((['{', '}'], fields.iter().map(|(k, v)| (Some(&**k), v)).collect())),
        _ => None,
    }
}

fn write_key(key: Option<&str>, out: &mut String) {
    if let Some(key) = key {
        *out += &Value::from(key).to_string();
        *out += ": ";
    }
}

/// Writes `value` on one line if it fits in `width`, else with one member a line.
fn block(value: &Value, width: usize, depth: usize, out: &mut String) {
    let start = out.len();
    if line(value, start + width, out) {
        return;
    }
    let Some(([open, close], members)) = members(value) else { return };
    out.truncate(start);
    out.push(open);
    for (index, (key, member)) in members.into_iter().enumerate() {
        *out += if index == 0 { "\n" } else { ",\n" };
        *out += &"  ".repeat(depth + 1);
        write_key(key, out);
        block(member, if key.is_some() { WIDTH } else { ITEM_WIDTH }, depth + 1, out);
    }
    out.push('\n');
    *out += &"  ".repeat(depth);
    out.push(close);
}

/// Writes `value` on one line. Returns false if it should be split instead, or if `out` grew past `end`
/// bytes.
fn line(value: &Value, end: usize, out: &mut String) -> bool {
    let Some(([open, close], members)) = members(value) else {
        // JavaScript writes -0 as 0, which would make a map that it saves unchanged look edited.
        let text = if value.as_f64() == Some(0.0) { "0".into() } else { value.to_string() };
        *out += if value.is_number() { text.strip_suffix(".0").unwrap_or(&text) } else { &text };
        return out.len() <= end;
    };
    out.push(open);
    for (index, (key, member)) in members.into_iter().enumerate() {
        // A grid's rows draw the map, and walls or lights are edited a line at a time.
        let own_line = key.is_none() && (member.is_string() || member.is_object());
        *out += if index == 0 { "" } else { ", " };
        write_key(key, out);
        if own_line || !line(member, end, out) {
            return false;
        }
    }
    out.push(close);
    true
}
