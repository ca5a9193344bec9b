//! Images in maps: decoding within the limits, and `data:` URIs.

use std::io::Cursor;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ImageReader, RgbaImage};

use crate::MapError;
use crate::error::shorten;
use crate::limits::TEXTURE_SIDE;

/// A pixel with at least this alpha is opaque, and one with less is a hole.
pub(crate) const OPAQUE_ALPHA: u8 = 128;

fn reader(bytes: &[u8]) -> Result<ImageReader<Cursor<&[u8]>>, MapError> {
    let format = image::guess_format(bytes).ok().filter(|format| format.reading_enabled());
    let format = format.ok_or_else(|| MapError::new("this is not a PNG, JPEG, BMP, GIF or TIFF image"))?;
    Ok(ImageReader::with_format(Cursor::new(bytes), format))
}

fn damaged(error: image::ImageError) -> MapError {
    MapError::new(format!("the image cannot be read: {error}"))
}

/// An image file's width and height, from its header alone. Refuses one that is too large.
pub fn dimensions(bytes: &[u8]) -> Result<(u32, u32), MapError> {
    let (width, height) = reader(bytes)?.into_dimensions().map_err(damaged)?;
    if width == 0 || height == 0 {
        return Err(MapError::new("the image has no pixels"));
    }
    if width > TEXTURE_SIDE || height > TEXTURE_SIDE {
        let limit = format!("the limit for a texture is {TEXTURE_SIDE}x{TEXTURE_SIDE}");
        return Err(MapError::new(format!("the image is {width}x{height} pixels; {limit}")));
    }
    Ok((width, height))
}

/// Decodes a PNG, JPEG, BMP, GIF or TIFF file, once its size is known to be within the limit.
pub fn decode(bytes: &[u8]) -> Result<RgbaImage, MapError> {
    dimensions(bytes)?;
    Ok(reader(bytes)?.decode().map_err(damaged)?.into_rgba8())
}

/// A thousand times a colour's grey level, by the BT.601 weights that image editors use. The caller rounds
/// it.
pub fn luma_thousandths([r, g, b]: [u8; 3]) -> u32 {
    299 * u32::from(r) + 587 * u32::from(g) + 114 * u32::from(b)
}

/// An image as a PNG file.
pub fn to_png(image: &RgbaImage) -> Vec<u8> {
    let mut png = Vec::new();
    let encoder = PngEncoder::new_with_quality(&mut png, CompressionType::Level(3), FilterType::NoFilter);
    image.write_with_encoder(encoder).expect("an image with pixels encodes into memory");
    png
}

/// An image file as a `data:` URI.
pub fn to_data_uri(bytes: &[u8]) -> String {
    let kind = image::guess_format(bytes).map_or("application/octet-stream", |format| format.to_mime_type());
    format!("data:{kind};base64,{}", STANDARD.encode(bytes))
}

/// The file that a `data:` URI holds.
pub(crate) fn data_uri_bytes(uri: &str) -> Result<Vec<u8>, MapError> {
    let Some(rest) = uri.strip_prefix("data:") else {
        let advice = "put it in a ZIP with the map, or write it as a data: URI";
        return Err(MapError::new(format!("the image {:?} is not in the map; {advice}", shorten(uri, 80))));
    };
    let (_, data) = rest
        .split_once(";base64,")
        .ok_or_else(|| MapError::new("a data: URI must read data:image/png;base64,..."))?;
    STANDARD.decode(data).map_err(|error| MapError::new(format!("the data: URI is not base64: {error}")))
}

/// The image that a `data:` URI holds.
pub fn from_data_uri(uri: &str) -> Result<RgbaImage, MapError> {
    decode(&data_uri_bytes(uri)?)
}
