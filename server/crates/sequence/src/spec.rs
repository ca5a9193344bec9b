//! A complete description of a sequence. Jobs store it and workers receive it, so its fields are released.

use std::ops::Range;

use raincast_resolution::Size;
use raincast_world::map::Weather;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::path::CheckedPath;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// H.264 in an MP4 file.
    #[default]
    Mp4,
    /// A ZIP of PNG frames, their layers and a manifest.
    Png,
}

/// An extra file that a data set keeps for each rainy frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Layer {
    /// The same frame without streaks and splashes
    Clean,
    /// The rainy frame minus the clean one
    Streaks,
    /// Distance along the view axis, as float32 .npy
    Depth,
}

/// A film's options, checked and with every default filled in.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Settings {
    #[schema(value_type = String, example = "1280x720")]
    pub size: Size,
    /// The length of the whole path in frames.
    pub frames: u32,
    /// The first and last frame to render, counted from 0.
    #[schema(value_type = Vec<u32>)]
    pub range: [u32; 2],
    pub fps: f64,
    pub format: Format,
    pub layers: Vec<Layer>,
    pub supersample: u32,
    pub quantiser: u8,
    /// The number of frames in each chunk; the last may have fewer.
    pub chunk: u32,
    pub fov: f32,
    /// The world's clock at frame 0, in seconds.
    pub time: f64,
    #[schema(value_type = Object)]
    pub weather: Weather,
    pub open_doors: bool,
}

impl Settings {
    /// How many frames are rendered.
    pub fn frame_count(&self) -> u32 {
        self.range[1] - self.range[0] + 1
    }

    pub fn chunk_count(&self) -> u32 {
        self.frame_count().div_ceil(self.chunk)
    }

    /// The numbers of the frames in one chunk.
    pub fn frames_of(&self, chunk: u32) -> Range<u32> {
        let start = self.range[0].saturating_add(chunk.saturating_mul(self.chunk));
        start..start.saturating_add(self.chunk).min(self.range[1] + 1)
    }

    /// The ending of the result's file name.
    pub fn extension(&self) -> &'static str {
        match self.format {
            Format::Mp4 => "mp4",
            Format::Png => "zip",
        }
    }

    /// A generous estimate of the result's size, for reserving disk space.
    pub fn expected_bytes(&self) -> u64 {
        // Rain is close to noise, so a PNG keeps about two of each pixel's three bytes.
        const PNG_BYTES_A_PIXEL: f64 = 2.0;
        const DEPTH_BYTES_A_PIXEL: f64 = size_of::<f32>() as f64;
        const H264_BYTES_A_PIXEL_AT_20: f64 = 0.35;
        // These cover a frame's entries in the container's index and in the manifest.
        const MP4_BYTES_A_FRAME: f64 = 100.0;
        const ZIP_BYTES_A_FRAME: f64 = 1000.0;

        let layer =
            |layer: &Layer| if *layer == Layer::Depth { DEPTH_BYTES_A_PIXEL } else { PNG_BYTES_A_PIXEL };
        let (per_pixel, per_frame) = match self.format {
            Format::Mp4 => {
                // Six steps of the quantiser halve or double the size.
                let scale = ((20.0 - f64::from(self.quantiser)) / 6.0).exp2();
                (H264_BYTES_A_PIXEL_AT_20 * scale, MP4_BYTES_A_FRAME)
            }
            Format::Png => {
                (PNG_BYTES_A_PIXEL + self.layers.iter().map(layer).sum::<f64>(), ZIP_BYTES_A_FRAME)
            }
        };
        let pixels = f64::from(self.size.width * self.size.height);
        ((per_pixel * pixels + per_frame) * f64::from(self.frame_count())) as u64
    }
}

/// Everything that decides a sequence's frames, besides the map.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SequenceSpec {
    pub settings: Settings,
    pub(crate) path: CheckedPath,
}
