//! `raincast render --frames N`: what a farm job makes, without a server.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail};
use futures_util::{StreamExt, TryStreamExt, stream};
use indicatif::{ProgressBar, ProgressStyle};
use raincast_farm::{default_workers, render_chunk};
use raincast_pool::RenderPool;
use raincast_render::{PreparedAtlas, Scene, Status};
use raincast_sequence::{
    CameraPath, Format, FrameOptions, Layer, Sequence, SequenceOptions, assemble, unpack,
};
use raincast_world::World;
use raincast_world::import::decode_text;
use serde_json::json;

use super::flags::Rendering;
use super::output::{cannot_write, folder};
use super::{Fault, dataset_folder, signal};

#[derive(clap::Args, Default, PartialEq)]
#[group(id = "film")]
#[command(next_help_heading = "Films (OUT is an .mp4, or a .zip or folder of PNGs)")]
pub struct Args {
    /// How many frames; by default as many as the path takes, and 10 seconds for a turn
    #[arg(long, value_name = "N")]
    frames: Option<u32>,
    /// Frames a second; 30 by default
    #[arg(long, value_name = "N")]
    fps: Option<f64>,
    /// A JSON file of keyframes, or a walk saved in the player; by default a full turn at the pose
    #[arg(long, value_name = "FILE")]
    path: Option<PathBuf>,
    /// What to keep beside each PNG frame
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    layers: Vec<Layer>,
    /// Render N times wider and higher, then average; up to 4
    #[arg(long, value_name = "N")]
    supersample: Option<u32>,
    /// The H.264 quantiser, from 10 (finest) to 51; 20 by default
    #[arg(long, value_name = "N")]
    quantiser: Option<u8>,
    /// Show every door open
    #[arg(long)]
    open_doors: bool,
}

fn extension(output: &Path) -> Option<String> {
    output.extension().filter(|_| !output.is_dir()).map(|ending| ending.to_string_lossy().to_lowercase())
}

impl Args {
    /// Whether these options and this output ask for a film rather than one picture.
    pub fn is_film(&self, output: &Path) -> bool {
        match extension(output).as_deref() {
            Some("mp4" | "zip") => true,
            Some(_) if *self == Self { frames: Some(1), fps: self.fps, ..Self::default() } => false,
            _ => *self != Self::default(),
        }
    }
}

pub fn run(
    args: Args,
    world: World,
    view: FrameOptions,
    rendering: &Rendering,
    atlas: &PreparedAtlas,
    output: &Path,
) -> anyhow::Result<()> {
    let (format, is_folder) = match extension(output).as_deref() {
        Some("mp4") => (Format::Mp4, false),
        Some("zip") => (Format::Png, false),
        None => (Format::Png, true),
        Some(_) => bail!("{}: a film goes to an .mp4, a .zip or a folder", cannot_write(output)),
    };
    let FrameOptions { size, pose, pitch, fov, time, rain, seed } = view;
    let Args { frames, fps, layers, supersample, quantiser, open_doors, .. } = args;
    let path =
        args.path.map(|path| read_path(&path).with_context(|| path.display().to_string())).transpose()?;
    let view = SequenceOptions { size, pose, pitch, fov, time, rain, seed, ..SequenceOptions::default() };
    let spec =
        SequenceOptions { format, path, frames, fps, layers, supersample, quantiser, open_doors, ..view }
            .into_spec(&world)?;
    let settings = spec.settings.clone();
    let map = json!({"name": world.map.name});

    if is_folder {
        dataset_folder::check(output).with_context(|| cannot_write(output))?;
    }

    // Signals are caught from before the scratch folder exists, so that this function returns and removes it.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let stop = runtime.block_on(async { signal::stop() })?;

    // The parts go beside the output, so that they use the same disk and the last step can be a rename.
    let near = if output.is_dir() { output } else { folder(output) };
    let scratch = tempfile::tempdir_in(near).with_context(|| cannot_write(output))?;
    let part = |chunk| scratch.path().join(format!("{chunk}.part"));

    let pool = RenderPool::in_context(rendering.context()?)?;
    let scene = Arc::new(Scene::with_prepared_atlas(Arc::new(world), atlas));
    let sequence = Arc::new(Sequence { spec, scene });
    pool.allow_background(default_workers());
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} frames, {eta} left")?;
    let bar = ProgressBar::new(settings.frame_count().into()).with_style(style);
    let render = async |chunk| {
        render_chunk(&pool, sequence.clone(), chunk, &File::create(part(chunk))?, None, |_, _| bar.inc(1))
            .await
    };
    runtime.block_on(async {
        let all = stream::iter(0..settings.chunk_count()).map(&render).buffer_unordered(default_workers());
        tokio::select! {
            result = all.try_collect::<()>() => result.context(Fault("rendering failed".into())),
            () = stop => Err(Fault("interrupted".into()).into()),
        }
    })?;
    bar.finish_and_clear();

    let open_part = |chunk| File::open(part(chunk));
    let write = || {
        let whole = scratch.path().join("whole");
        if is_folder {
            unpack(&settings, &map, &open_part, &whole)?;
            return Ok(dataset_folder::replace(&whole, output)?);
        }
        assemble(&settings, &map, &open_part, &File::create(&whole)?)?;
        anyhow::Ok(std::fs::rename(whole, output)?)
    };
    write().with_context(|| cannot_write(output))?;
    let count = settings.frame_count();
    let size = settings.size;
    let Status { backend, adapter, .. } = pool.status();
    say!("{}: {count} frames of {size} on {backend} ({adapter})", output.display());
    Ok(())
}

/// Reads a camera path. The file may hold a job's `path` object, or just a list of keyframes or a walk.
fn read_path(file: &Path) -> anyhow::Result<CameraPath> {
    let bytes = std::fs::read(file)?;
    let mut value: serde_json::Value =
        serde_json::from_str(&decode_text(&bytes, &mut Vec::new())?).context("this is not valid JSON")?;
    if value.is_array() {
        value = json!({"keyframes": value});
    } else if value.get("commands").is_some() {
        value = json!({"walk": value});
    }
    Ok(serde_path_to_error::deserialize(value)?)
}
