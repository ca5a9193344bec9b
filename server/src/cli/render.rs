//! `raincast render`: one frame to a picture, and its depth to a NumPy file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail};
use image::{ExtendedColorType, ImageFormat};
use raincast_render::{Backend, Format, Frame, Renderer};

use super::source::Source;
use crate::view::{self, View};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// The picture to write: .png, .jpg, .bmp or .tiff; for a film, see below
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    view: View,
    /// What renders: auto takes a hardware GPU if there is one, else the CPU
    #[arg(long, default_value = "auto", value_parser = super::args::backend())]
    backend: Backend,
    #[command(flatten)]
    atlas: crate::streaks::AtlasFlag,
    /// Also write the depth along the view axis, as float32 of shape (height, width)
    #[arg(long, value_name = "OUT.npy")]
    depth: Option<PathBuf>,
    #[command(flatten)]
    film: super::film::Args,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    args.atlas.apply()?;
    for output in [Some(&args.output), args.depth.as_ref()].into_iter().flatten() {
        refuse_to_overwrite(&args.source.map, output)?;
    }
    if args.film.is_film(&args.output) {
        anyhow::ensure!(args.depth.is_none(), "--depth is for one picture; a film takes --layers depth");
        return super::film::run(args.film, args.source.world()?, args.view, args.backend, &args.output);
    }
    let format = picture_format(&args.output)?;
    let world = Arc::new(args.source.world()?);
    let shot = args.view.shot(&world)?;
    let mut renderer = Renderer::new(args.backend)?;
    let mut frame = Frame::new(Format::Rgb);
    if args.depth.is_some() {
        frame = frame.with_depth();
    }
    renderer.render(&Arc::new(crate::streaks::scene(world)), &shot, &mut frame)?;

    let Frame { width, height, pixels, depth, .. } = frame;
    if format == ImageFormat::Png {
        write(&args.output, &view::png(&pixels, width, height))?;
    } else {
        image::save_buffer_with_format(&args.output, &pixels, width, height, ExtendedColorType::Rgb8, format)
            .with_context(|| format!("cannot write {}", args.output.display()))?;
    }
    if let Some((path, depth)) = args.depth.zip(depth) {
        write(&path, &view::npy(&depth, width as usize, height as usize))?;
    }
    eprintln!(
        "{}: {width}x{height} on {} ({})",
        args.output.display(),
        renderer.backend(),
        renderer.adapter()
    );
    Ok(())
}

fn picture_format(path: &Path) -> anyhow::Result<ImageFormat> {
    use ImageFormat::{Bmp, Jpeg, Png, Tiff};
    match path.extension().map(ImageFormat::from_extension) {
        None => Ok(Png),
        Some(Some(format @ (Png | Jpeg | Bmp | Tiff))) => Ok(format),
        Some(_) => bail!("cannot write {}: a picture ends in .png, .jpg, .bmp or .tiff", path.display()),
    }
}

/// Images are maps too, so a slip could replace the map with its own picture.
pub fn refuse_to_overwrite(map: &Path, output: &Path) -> anyhow::Result<()> {
    if map.canonicalize().is_ok_and(|map| output.canonicalize().is_ok_and(|output| output == map)) {
        bail!("{} is the map itself; choose another name for the output", output.display());
    }
    Ok(())
}

pub fn write(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    std::fs::write(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}
