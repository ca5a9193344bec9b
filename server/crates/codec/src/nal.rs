//! Splits an H.264 stream in Annex B form into its NAL units.

/// The `nal_unit_type` of a slice of a predicted picture.
pub const SLICE: u8 = 1;
/// The type of a slice of a keyframe (an instantaneous decoder refresh).
pub const IDR: u8 = 5;
/// The type of a sequence parameter set.
pub const SPS: u8 = 7;
/// The type of a picture parameter set.
pub const PPS: u8 = 8;

/// The units between start codes, each with its type.
pub fn units(mut rest: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let pieces = std::iter::from_fn(move || {
        let end = memchr::memmem::find(rest, &[0, 0, 1]);
        let piece = (!rest.is_empty()).then(|| &rest[..end.unwrap_or(rest.len())]);
        rest = end.map_or(&[], |end| &rest[end + 3..]);
        piece
    });
    // A unit never ends in zero, so any zeros belong to the next start code.
    pieces.filter_map(|piece| {
        Some((piece.first()? & 0x1f, &piece[..=piece.iter().rposition(|&byte| byte != 0)?]))
    })
}
