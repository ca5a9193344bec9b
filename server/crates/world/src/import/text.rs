//! Decodes a file's bytes as text, whatever their encoding and line ends. Every text importer starts here.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::MapError;

/// The usual number of cells between tab stops.
pub const TAB_WIDTH: usize = 4;

/// Decodes UTF-8, UTF-16, UTF-32 or a legacy code page, and ends every line with `\n`.
pub fn decode_text<'a>(bytes: &'a [u8], warnings: &mut Vec<String>) -> Result<Cow<'a, str>, MapError> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => {
            let (encoding, bom) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes, warnings), 0));
            encoding.decode_without_bom_handling(&bytes[bom..]).0
        }
    };
    // Drop a second byte-order mark, DOS's end-of-file mark and trailing NULs.
    let trimmed = text.trim_start_matches('\u{feff}').trim_end_matches(['\x1a', '\0']);
    if trimmed.contains('\0') {
        return Err(super::detect::unsupported("a binary file of an unknown kind"));
    }
    if trimmed.trim_start().is_empty() {
        return Err(MapError::new("the file is empty"));
    }
    if trimmed.contains('\r') {
        return Ok(unix_lines(trimmed).into());
    }
    Ok(if trimmed.len() == text.len() { text } else { trimmed.to_owned().into() })
}

/// Lines numbered from 1, without their trailing blanks.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    text.split('\n').enumerate().map(|(index, line)| (index + 1, line.trim_end()))
}

/// Guesses the encoding of text that has no byte-order mark.
fn guess(bytes: &[u8], warnings: &mut Vec<String>) -> &'static Encoding {
    // Maps are nearly all ASCII, so in UTF-16 every other byte is zero.
    let head = &bytes[..bytes.len().min(1024)];
    let zeros = |parity| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (0, odd) if odd > head.len() / 4 => return UTF_16LE,
        (even, 0) if even > head.len() / 4 => return UTF_16BE,
        _ => {}
    }
    if str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    declared(head).unwrap_or_else(|| {
        let start = Encoding::ascii_valid_up_to(bytes).saturating_sub(64);
        let mut detector = chardetng::EncodingDetector::new();
        detector.feed(&bytes[start..bytes.len().min(start + (64 << 10))], false);
        let encoding = detector.guess(None, false);
        warnings.push(format!("the text is not UTF-8, so it was read as {}", encoding.name()));
        encoding
    })
}

/// The legacy encoding that an XML declaration names.
fn declared(head: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(head);
    let declaration = head.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Cow<'static, str> {
    bytes.as_chunks().0.iter().map(|&c| char::from_u32(unit(c)).unwrap_or('\u{fffd}')).collect()
}

/// Replaces each line end with `\n`, whether it is CRLF, a lone CR, or the CR CR LF of a file that was
/// converted twice.
fn unix_lines(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((line, tail)) = rest.split_once('\r') {
        out.push_str(line);
        out.push('\n');
        rest = tail.strip_prefix("\r\n").or_else(|| tail.strip_prefix('\n')).unwrap_or(tail);
    }
    out + rest
}
