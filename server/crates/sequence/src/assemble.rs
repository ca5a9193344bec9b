//! Joins a sequence's parts into its result, a frame at a time, without encoding anything again.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use raincast_codec::Mp4;
use raincast_util::write_atomically;
use serde_json::Value;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::{Format, Layer, Settings, part};

/// The name of a data set's manifest.
pub const MANIFEST: &str = "manifest.json";
/// The folders of a data set: that of the rainy frames, and one for each [`Layer`].
pub const FRAME_FOLDERS: [&str; 4] = ["frames", "clean", "streaks", "depth"];

/// Whether a file in one of [`FRAME_FOLDERS`] is named as those of a data set are.
pub fn is_frame_file(name: &str) -> bool {
    let number = name.strip_suffix(".png").or_else(|| name.strip_suffix(".npy"));
    number.is_some_and(|number| number.len() == 6 && number.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The version of the manifest.
const MANIFEST_VERSION: u32 = 1;

/// Opens the part of the chunk with a given number.
pub type OpenPart<'a> = &'a dyn Fn(u32) -> io::Result<File>;

/// Writes the MP4 or the ZIP. `map` describes the map, and is copied into a ZIP's manifest.
pub fn assemble(settings: &Settings, map: &Value, open: OpenPart, out: &File) -> anyhow::Result<()> {
    let parts = Parts { settings, open };
    let mut out = BufWriter::new(out);
    match settings.format {
        Format::Mp4 => {
            // The index comes first in the file, so that a player can start at once. The parts are therefore
            // read twice: once to measure the frames, and once to copy them.
            let mut mp4 = Mp4::new(settings.size.width, settings.size.height, settings.fps);
            parts.each_frame(|_, file| Ok(mp4.add(&part::read(file)?)?))?;
            out.write_all(&mp4.header()?)?;
            parts.each_frame(|_, file| Ok(out.write_all(&Mp4::sample(&part::read(file)?))?))?;
        }
        Format::Png => {
            let mut zip = ZipWriter::new(&mut out);
            // PNGs are compressed already.
            let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            parts.each_picture(|name, bytes| {
                zip.start_file(name, stored)?;
                Ok(zip.write_all(bytes)?)
            })?;
            zip.start_file(MANIFEST, stored)?;
            parts.write_manifest(map, &mut zip)?;
            zip.finish()?;
        }
    }
    Ok(out.flush()?)
}

/// Writes what the ZIP would hold into a folder.
pub fn unpack(settings: &Settings, map: &Value, open: OpenPart, folder: &Path) -> anyhow::Result<()> {
    let parts = Parts { settings, open };
    parts.each_picture(|name, bytes| {
        let path = folder.join(name);
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        write_atomically(&path, |file| Ok(file.write_all(bytes)?))
    })?;
    write_atomically(&folder.join(MANIFEST), |file| parts.write_manifest(map, file))
}

struct Parts<'a> {
    settings: &'a Settings,
    open: OpenPart<'a>,
}

impl Parts<'_> {
    /// Calls `take` at the start of each frame's records, which it must read or skip.
    fn each_frame(&self, mut take: impl FnMut(u32, &mut File) -> anyhow::Result<()>) -> anyhow::Result<()> {
        for chunk in 0..self.settings.chunk_count() {
            let mut file = (self.open)(chunk).with_context(|| format!("chunk {chunk} is missing"))?;
            for frame in self.settings.frames_of(chunk) {
                take(frame, &mut file).with_context(|| format!("frame {frame}"))?;
            }
            ensure!(file.stream_position()? == file.metadata()?.len(), "chunk {chunk} holds too many frames");
        }
        Ok(())
    }

    /// Calls `take` with the name and the content of each file of a data set, except the manifest.
    fn each_picture(&self, mut take: impl FnMut(String, &[u8]) -> anyhow::Result<()>) -> anyhow::Result<()> {
        self.each_frame(|frame, file| {
            // The first record is the pose, which goes into the manifest.
            part::skip(file)?;
            take(format!("frames/{frame:06}.png"), &part::read(file)?)?;
            self.settings.layers.iter().try_for_each(|layer| {
                let name = match layer {
                    Layer::Clean => format!("clean/{frame:06}.png"),
                    Layer::Streaks => format!("streaks/{frame:06}.png"),
                    Layer::Depth => format!("depth/{frame:06}.npy"),
                };
                take(name, &part::read(file)?)
            })
        })
    }

    /// Writes the JSON piece by piece, so that memory does not grow with the number of frames.
    fn write_manifest(&self, map: &Value, out: &mut impl Write) -> anyhow::Result<()> {
        let program = env!("CARGO_PKG_VERSION");
        let settings = serde_json::to_string(self.settings)?;
        writeln!(out, "{{\n  \"version\": {MANIFEST_VERSION},\n  \"raincast\": \"{program}\",")?;
        write!(out, "  \"map\": {map},\n  \"settings\": {settings},\n  \"frames\": [")?;
        self.each_frame(|frame, file| {
            out.write_all(if frame == self.settings.range[0] { b"\n    " } else { b",\n    " })?;
            out.write_all(&part::read(file)?)?;
            Ok((0..=self.settings.layers.len()).try_for_each(|_| part::skip(file))?)
        })?;
        Ok(writeln!(out, "\n  ]\n}}")?)
    }
}
