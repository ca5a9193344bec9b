//! Decodes the image files that maps refer to, including XPM, and turns them into `data:` URIs.

use std::io::Cursor;

use image::{DynamicImage, ImageFormat, ImageReader, RgbaImage};
use image_extras::xpm::XpmDecoder;

use super::{Context, decode_text, detect, quote};
use crate::{MapError, images, limits};

/// An image file of any supported kind.
pub enum ImageFile<'a> {
    /// A file in a binary format, which the `image` crate reads.
    Encoded(&'a [u8]),
    /// An XPM file, rewritten in the strict form that its decoder needs.
    Xpm(String),
}

impl<'a> ImageFile<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let text =
            detect::binary(bytes).is_none().then(|| decode_text(bytes, &mut Vec::new()).ok()).flatten();
        match text.filter(|text| detect::is_xpm(text) || text.trim_start().starts_with("static")) {
            Some(text) => Self::Xpm(strict_xpm(&text)),
            None => Self::Encoded(bytes),
        }
    }

    /// The width and height, read from the header alone.
    pub fn size(&self) -> Result<(u32, u32), MapError> {
        match self {
            Self::Encoded(bytes) => ImageReader::new(Cursor::new(bytes))
                .with_guessed_format()
                .map_err(unreadable)?
                .into_dimensions()
                .map_err(unreadable),
            Self::Xpm(text) => {
                let mut header =
                    text.split('"').nth(1).unwrap_or("").split_whitespace().map(str::parse::<u32>);
                match (header.next(), header.next(), header.next()) {
                    // The decoder allocates for every colour that the header announces, so the count must be
                    // plausible for the file's length.
                    (Some(Ok(w)), Some(Ok(h)), Some(Ok(colors)))
                        if w.min(h) > 0 && (colors as usize) < text.len() / 4 =>
                    {
                        Ok((w, h))
                    }
                    _ => Err(unreadable("its XPM header does not give its size and colours")),
                }
            }
        }
    }

    pub fn decode(&self) -> Result<RgbaImage, MapError> {
        self.check_size()?;
        match self {
            Self::Encoded(bytes) => images::decode(bytes),
            Self::Xpm(text) => XpmDecoder::new(text.as_bytes())
                .and_then(DynamicImage::from_decoder)
                .map(DynamicImage::into_rgba8)
                .map_err(unreadable_xpm),
        }
    }

    fn check_size(&self) -> Result<(), MapError> {
        let (width, height) = self.size()?;
        let side = limits::TEXTURE_SIDE;
        if width.max(height) > side {
            return Err(MapError::new(format!(
                "the image is {width}x{height}, over the texture limit of {side}x{side}"
            )));
        }
        Ok(())
    }
}

fn unreadable(cause: impl std::fmt::Display) -> MapError {
    MapError::new(format!("the image cannot be read: {cause}"))
}

/// Words an XPM error. The decoder panics when it displays an unknown colour that has `_` or `#` in its name.
/// Its error type is private, so that case is recognised from the `Debug` output.
fn unreadable_xpm(error: image::ImageError) -> MapError {
    if format!("{error:?}").contains("UnknownColor") {
        return unreadable("it names a colour that X11 does not; write that as #rrggbb");
    }
    unreadable(error)
}

/// Rebuilds an XPM file from its strings alone. cub3D's graphics library, MiniLibX, reads only those, so the
/// C around them is often invalid. Extensions are left out because the decoder refuses them.
fn strict_xpm(text: &str) -> String {
    let mut strings = c_strings(text);
    let header: Vec<&str> = strings.next().unwrap_or_default().split_whitespace().take(4).collect();
    let rows =
        header.iter().skip(1).take(2).filter_map(|count| count.parse().ok()).fold(0, usize::saturating_add);
    let mut out = format!("/* XPM */\nstatic char *image[] = {{\n\"{}\"", header.join(" "));
    strings.take(rows).for_each(|string| out.extend([",\n\"", string, "\""]));
    out + "\n};\n"
}

/// The contents of each string literal outside comments.
fn c_strings(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        loop {
            let start = rest.find(['"', '/'])?;
            let tail = &rest[start + 1..];
            if rest[start..].starts_with('"') {
                let string;
                (string, rest) = tail.split_once('"').unwrap_or((tail, ""));
                return Some(string);
            }
            rest =
                tail.strip_prefix('*').map_or(tail, |comment| comment.split_once("*/").unwrap_or_default().1);
        }
    })
}

/// An image file as a texture's `image`. XPM and TIFF, which browsers cannot show, become PNG.
pub fn texture_uri(bytes: &[u8]) -> Result<String, MapError> {
    let file = ImageFile::new(bytes);
    let image = file.decode()?;
    Ok(match (file, image::guess_format(bytes)) {
        (ImageFile::Xpm(_), _) | (_, Ok(ImageFormat::Tiff)) => png_uri(&image),
        _ => images::to_data_uri(bytes),
    })
}

pub fn png_uri(image: &RgbaImage) -> String {
    images::to_data_uri(&images::to_png(image))
}

impl Context<'_> {
    /// Opens an image and passes it to `read`. One that is missing or damaged gives `None` and a
    /// warning that ends in `instead`; one over the limit is an error.
    pub(super) fn image<T>(
        &mut self,
        folder: &str,
        reference: &str,
        instead: &str,
        read: impl FnOnce(&[u8]) -> Result<T, MapError>,
    ) -> Result<Option<T>, MapError> {
        let name = quote(reference);
        let Some((_, bytes)) = self.open(folder, reference)? else {
            self.warn(format!("{name} did not come with the map, so {instead}"));
            return Ok(None);
        };
        let file = ImageFile::new(&bytes);
        if let Ok((width, height)) = file.size() {
            file.check_size().map_err(|error| MapError::new(format!("{name}: {}", error.message)))?;
            self.read += 4 * width as usize * height as usize;
            if self.read > limits::DECOMPRESSED_BYTES {
                return Err(super::decompressed_limit("the map's textures"));
            }
        }
        Ok(read(&bytes)
            .inspect_err(|error| self.warn(format!("{name}: {}, so {instead}", error.message)))
            .ok())
    }
}
