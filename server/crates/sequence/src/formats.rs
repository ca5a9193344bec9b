//! Encodes pictures as PNG files and arrays as NumPy files.

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};

/// Encodes RGB pixels of three bytes each as a PNG file.
pub fn png(rgb: &[u8], width: u32, height: u32) -> Vec<u8> {
    encode_png(rgb, width, height, ExtendedColorType::Rgb8, FilterType::Adaptive)
}

/// Encodes grey pixels of one byte each as a PNG file.
pub fn grey_png(greys: &[u8], width: u32, height: u32) -> Vec<u8> {
    encode_png(greys, width, height, ExtendedColorType::L8, FilterType::Up)
}

fn encode_png(
    pixels: &[u8],
    width: u32,
    height: u32,
    color: ExtendedColorType,
    filter: FilterType,
) -> Vec<u8> {
    let mut png = Vec::new();
    PngEncoder::new_with_quality(&mut png, CompressionType::Fast, filter)
        .write_image(pixels, width, height, color)
        .expect("an image with pixels encodes into memory");
    png
}

/// Encodes a two-dimensional array in NumPy's `.npy` format, version 1.0. That is only a line of text before
/// the values, so it is written here and not by a library.
pub fn npy(values: &[f32], width: usize, height: usize) -> Vec<u8> {
    // The header must be padded to a multiple of 64 bytes, and this holds that of any shape.
    const HEADER: usize = 128;
    // The magic string, the version and the length itself do not count in the length.
    const PREAMBLE: u16 = 10;
    let mut bytes = b"\x93NUMPY\x01\x00".to_vec();
    bytes.extend((HEADER as u16 - PREAMBLE).to_le_bytes());
    bytes.extend(
        format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({height}, {width}), }}").bytes(),
    );
    bytes.resize(HEADER - 1, b' ');
    bytes.push(b'\n');
    bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    bytes
}
