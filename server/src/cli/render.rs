//! `raincast render`: one frame to a picture, and its depth to a NumPy file.

use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{bail, ensure};
use image::ExtendedColorType::Rgb8;
use image::codecs::jpeg::JpegEncoder;
use image::{ImageFormat, ImageResult};
use raincast_render::{Format, Frame, Renderer, Scene};
use raincast_sequence::formats;

use super::flags::{Subject, blame};
use super::{film, output};

/// The library's default of 75 smears faint streaks.
const JPEG_QUALITY: u8 = 90;

#[derive(clap::Args)]
pub struct Args {
    /// The picture to write: .png, .jpg, .bmp or .tiff; for a film, see below
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also write the depth along the view axis, as float32 of shape (height, width)
    #[arg(long, value_name = "OUT.npy")]
    depth: Option<PathBuf>,
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    film: film::Args,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let Args { output: path, depth: depth_path, subject: Subject { source, rendering, view }, film } = args;
    let atlas = rendering.atlas.load()?.prepared;
    for path in depth_path.iter().chain([&path]) {
        output::check(path, &source.map)?;
    }
    if film.is_film(&path) {
        ensure!(depth_path.is_none(), "--depth is for one picture; a film takes --layers depth");
        return film::run(film, source.world()?, view, &rendering, &atlas, &path);
    }
    ensure!(depth_path.as_ref() != Some(&path), "the picture and --depth need a file each");
    let format = picture_format(&path)?;
    let world = Arc::new(source.world()?);
    let shot = view.shot(&world)?;
    let mut renderer = Renderer::in_context(&rendering.context()?);
    let mut frame = Frame::new(Format::Rgb);
    if depth_path.is_some() {
        frame = frame.with_depth();
    }
    renderer
        .render(&Arc::new(Scene::with_prepared_atlas(world, &atlas)), &shot, &mut frame)
        .map_err(blame)?;

    output::write(&path, &encode(&frame, format)?)?;
    let Frame { width, height, depth, .. } = frame;
    if let Some((path, depth)) = depth_path.zip(depth) {
        output::write(&path, &formats::npy(&depth, width as usize, height as usize))?;
    }
    say!("{}: {width}x{height} on {} ({})", path.display(), renderer.backend(), renderer.adapter());
    Ok(())
}

fn encode(&Frame { ref pixels, width, height, .. }: &Frame, format: ImageFormat) -> ImageResult<Vec<u8>> {
    let mut bytes = Cursor::new(Vec::new());
    match format {
        ImageFormat::Png => return Ok(formats::png(pixels, width, height)),
        ImageFormat::Jpeg => {
            JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY).encode(pixels, width, height, Rgb8)?;
        }
        _ => image::write_buffer_with_format(&mut bytes, pixels, width, height, Rgb8, format)?,
    }
    Ok(bytes.into_inner())
}

fn picture_format(path: &Path) -> anyhow::Result<ImageFormat> {
    use ImageFormat::{Bmp, Jpeg, Png, Tiff};
    match path.extension().map(ImageFormat::from_extension) {
        None => Ok(Png),
        Some(Some(format @ (Png | Jpeg | Bmp | Tiff))) => Ok(format),
        Some(_) => bail!("cannot write {}: a picture ends in .png, .jpg, .bmp or .tiff", path.display()),
    }
}
