//! A film: what to render, frame by frame, and how its pieces become one file. It knows no queue,
//! so the server, remote workers and `raincast render` all make the same bytes.

mod assemble;
mod keyframes;
mod options;
mod part;
mod path;
mod reel;
mod shrink;

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use raincast_render::Scene;
use raincast_world::map::Weather;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use assemble::{assemble, unpack};
pub use options::Options;
pub use path::CameraPath;
pub use reel::render;

use crate::view::Size;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// H.264 in an MP4 file.
    #[default]
    Mp4,
    /// A ZIP of PNG frames, their layers and a manifest.
    Png,
}

/// Something to keep beside each rainy frame.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema, clap::ValueEnum,
)]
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
    /// Frames in a chunk.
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
    pub fn count(&self) -> u32 {
        self.range[1] - self.range[0] + 1
    }

    pub fn chunks(&self) -> u32 {
        self.count().div_ceil(self.chunk)
    }

    pub fn frames_of(&self, chunk: u32) -> Range<u32> {
        let start = self.range[0].saturating_add(chunk.saturating_mul(self.chunk));
        start..start.saturating_add(self.chunk).min(self.range[1] + 1)
    }

    pub fn extension(&self) -> &'static str {
        match self.format {
            Format::Mp4 => "mp4",
            Format::Png => "zip",
        }
    }

    /// A high guess at the size of the result.
    pub fn expected_bytes(&self) -> u64 {
        let layer = |layer: &Layer| if *layer == Layer::Depth { 4.0 } else { 2.0 };
        let (per_pixel, per_frame) = match self.format {
            // Six steps of the quantiser halve or double the size.
            Format::Mp4 => (0.35 * ((20.0 - f64::from(self.quantiser)) / 6.0).exp2(), 100.0),
            Format::Png => (2.0 + self.layers.iter().map(layer).sum::<f64>(), 1000.0),
        };
        let pixels = f64::from(self.size.width * self.size.height);
        ((per_pixel * pixels + per_frame) * f64::from(self.count())) as u64
    }
}

/// All that decides a film's frames, besides the map.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Script {
    pub settings: Settings,
    pub path: path::Route,
}

pub struct Film {
    script: Script,
    scene: Arc<Scene>,
    /// When the next preview is due, if previews are wanted.
    preview: Option<Mutex<Instant>>,
}

impl Film {
    pub fn new(script: Script, scene: Arc<Scene>) -> Self {
        Self { script, scene, preview: None }
    }

    pub fn with_previews(self) -> Self {
        Self { preview: Some(Mutex::new(Instant::now())), ..self }
    }
}
