//! Writes the built-in textures to assets/textures, or to the folder given.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{DynamicImage, ImageResult};

fn main() -> Result<(), Box<dyn Error>> {
    let default = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../textures");
    let folder = std::env::args_os().nth(1).map_or_else(default, PathBuf::from);
    fs::create_dir_all(&folder)?;
    let textures = raincast_assets::textures();
    fs::write(folder.join("index.json"), raincast_assets::index(&textures))?;
    let mut rewritten = 0;
    for texture in textures {
        let opaque = texture.image.pixels().all(|pixel| pixel[3] == u8::MAX);
        let image = DynamicImage::from(texture.image);
        let image = if opaque { image.into_rgb8().into() } else { image };
        for (suffix, image) in [("png", image), ("detail.png", texture.detail.into())] {
            let path = folder.join(format!("{}.{suffix}", texture.name));
            if !image::open(&path).is_ok_and(|old| old == image) {
                fs::write(path, smallest_png(&image)?)?;
                rewritten += 1;
            }
        }
    }
    println!("{rewritten} images changed in {}", folder.display());
    Ok(())
}

/// Encodes an image with and without PNG filters, and keeps the smaller. Flat pixel art compresses best
/// without them, and smooth relief with them.
fn smallest_png(image: &DynamicImage) -> ImageResult<Vec<u8>> {
    let encode = |filter| {
        let mut bytes = Vec::new();
        image
            .write_with_encoder(PngEncoder::new_with_quality(&mut bytes, CompressionType::Best, filter))
            .map(|()| bytes)
    };
    Ok(std::cmp::min_by_key(encode(FilterType::NoFilter)?, encode(FilterType::Adaptive)?, Vec::len))
}
