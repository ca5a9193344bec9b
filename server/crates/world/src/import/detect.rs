//! Tells formats apart by their content.

use std::borrow::Cow;

use image::ImageFormat;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::{cub, files, quote};
use crate::MapError;

/// The binary formats that can be told by their signatures.
pub enum Binary {
    Zip,
    Wad,
    Image,
    /// A known format that cannot hold a map, with its name for the error message.
    Other(&'static str),
}

/// The text formats.
#[derive(PartialEq)]
pub enum Text {
    Native,
    Tmx,
    TiledJson,
    Cub,
    Xpm,
    Grid,
}

/// The binary format of a file, or `None` if it should be read as text.
pub fn binary(bytes: &[u8]) -> Option<Binary> {
    // Several signatures are plain letters that could also begin a title, so they count only if the file
    // starts with some bytes that are not text.
    let head = &bytes[..bytes.len().min(64)];
    let is_text = head.iter().all(|&byte| byte >= b' ' || byte.is_ascii_whitespace());
    Some(match bytes {
        [b'P', b'2'..=b'6', b'\n' | b'\r', b'#' | b'1'..=b'9', ..] if is_netpbm(head) => {
            Binary::Other("a Netpbm image")
        }
        [b'%', b'P', b'D', b'F', b'-', ..] => Binary::Other("a PDF"),
        _ if is_text => return None,
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Binary::Zip,
        [b'I' | b'P', b'W', b'A', b'D', ..] => Binary::Wad,
        [0x1f, 0x8b, ..] => Binary::Other("a gzip archive"),
        [b'7', b'z', 0xbc, 0xaf, ..] => Binary::Other("a 7-Zip archive"),
        [b'R', b'a', b'r', b'!', ..] => Binary::Other("a RAR archive"),
        _ => match image::guess_format(bytes).ok()? {
            ImageFormat::WebP => Binary::Other("a WebP image"),
            ImageFormat::Avif => Binary::Other("an AVIF image"),
            format => format.reading_enabled().then_some(Binary::Image)?,
        },
    })
}

/// A Netpbm image has a comment or its size on the second line. A grid whose title is `P2` has neither.
fn is_netpbm(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    head.lines().nth(1).is_some_and(|line| line.starts_with("# ") || line.split_whitespace().count() == 2)
}

pub fn unsupported(what: &str) -> MapError {
    MapError::new(format!(
        "this is {what}; a map is native JSON, a text grid, cub3D, Tiled, a WAD, an image (PNG, JPEG, BMP, \
         GIF, TIFF, XPM), or a ZIP of one of those"
    ))
}

/// Blanks out a few lines of prose above JSON or XML, or a Markdown fence around it. Line numbers stay the
/// same.
pub fn without_title<'a>(text: Cow<'a, str>, warnings: &mut Vec<String>) -> Cow<'a, str> {
    let mut offset = 0;
    for (index, line) in text.split_inclusive('\n').take(8).enumerate() {
        let rest = &text[offset..];
        if is_object(rest) || ["<?xml", "<map "].iter().any(|tag| rest.starts_with(tag)) {
            if text[..offset].trim().is_empty() {
                break;
            }
            warnings.push(format!(
                "the text above line {} was skipped: {}",
                index + 1,
                quote(&text[..offset])
            ));
            return ("\n".repeat(index) + rest.trim_end().trim_end_matches("```")).into();
        }
        if line.contains(['{', '[', '<']) {
            break;
        }
        offset += line.len();
    }
    text
}

fn is_object(text: &str) -> bool {
    text.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '}']))
}

pub fn is_xpm(text: &str) -> bool {
    text.trim_start().strip_prefix("/*").is_some_and(|rest| rest.trim_start().starts_with("XPM"))
}

/// The format of a text file. Anything that is not recognised is tried as a grid.
pub fn text(text: &str, path: &str) -> Result<Text, MapError> {
    let start = text.trim_start();
    if is_object(start) {
        return json(text);
    }
    if ["<?xml", "<!", "<map", "<tileset", "<html", "<svg"].iter().any(|tag| start.starts_with(tag)) {
        return Ok(Text::Tmx);
    }
    if is_xpm(start) {
        return Ok(Text::Xpm);
    }
    let extension = files::extension(path);
    Ok(if cub::recognise(text, extension == "cub") {
        Text::Cub
    } else if extension == "json" && start.starts_with('{') {
        Text::Native
    } else {
        Text::Grid
    })
}

/// Tells native maps, Tiled maps and other JSON apart by their top-level keys.
fn json(text: &str) -> Result<Text, MapError> {
    #[derive(Deserialize)]
    struct Keys {
        version: Option<IgnoredAny>,
        spawn: Option<IgnoredAny>,
        sectors: Option<IgnoredAny>,
        layers: Option<IgnoredAny>,
        tilewidth: Option<IgnoredAny>,
    }
    let native = text.contains("\"legend\"") || text.contains("\"rows\"");
    Ok(match serde_json::from_str::<Keys>(text) {
        Ok(Keys { layers: Some(_), tilewidth: Some(_), .. }) => Text::TiledJson,
        Ok(Keys { tilewidth: Some(_), .. }) if text.contains("\"tilecount\"") => {
            return Err(unsupported("a Tiled tileset, not its map"));
        }
        Ok(Keys { version: Some(_), spawn: Some(_), .. } | Keys { sectors: Some(_), .. }) => Text::Native,
        Ok(Keys { version, spawn, .. }) if (version.is_some() || spawn.is_some()) && native => Text::Native,
        Ok(Keys { version: Some(_), .. }) if !text.contains('[') => Text::Native,
        // This is some other program's JSON, which may hold an array of rows.
        Ok(_) => Text::Grid,
        // The JSON is invalid. Hand it to the reader of the likeliest format, which reports the fault and its
        // line.
        Err(_) if text.contains("\"tilewidth\"") || text.contains("\"layers\"") => Text::TiledJson,
        Err(_) if is_array_of_strings(text) => Text::Grid,
        Err(_) => Text::Native,
    })
}

/// Whether the first string is followed by a comma, as in the C array `{"#..#", ...}`, and not by a JSON
/// key's colon.
fn is_array_of_strings(text: &str) -> bool {
    text.split('"').nth(2).is_some_and(|after| after.trim_start().starts_with(','))
}
