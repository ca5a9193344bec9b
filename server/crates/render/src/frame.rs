//! A finished picture, in buffers that are reused from frame to frame.

use std::time::Duration;

/// The passes of a frame, in order.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Traverse,
    Shade,
    Props,
    Reflections,
    Rain,
    Pack,
}

/// The name of each [`Stage`], as [`Frame::stages`] reports it.
pub(crate) const STAGES: [&str; 6] = ["traverse", "shade", "props", "mirror", "rain", "pack"];

/// How a frame's pixels are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// sRGB, three bytes a pixel, row by row.
    Rgb,
    /// sRGB through BT.709's matrix, in limited range: the Y plane, then U and V at half size, rounded up. Rows
    /// have no padding.
    Yuv420,
}

/// A picture. Render into the same one again to reuse its memory.
#[derive(Clone, Debug)]
pub struct Frame {
    pub format: Format,
    pub width: u32,
    pub height: u32,
    pub pixels: Vec<u8>,
    /// If this is `Some`, rendering fills it with each pixel's distance along the view axis, row by row. The
    /// sky is +inf.
    pub depth: Option<Vec<f32>>,
    /// The time spent in each pass, if the renderer was asked to measure it and is able to.
    pub stages: Vec<(&'static str, Duration)>,
    /// How many streaks and splash droplets were drawn. Some may lie behind walls; the CPU back end leaves
    /// most of those out.
    pub streaks: u32,
}

impl Frame {
    /// An empty frame; rendering gives it its size.
    pub fn new(format: Format) -> Self {
        Self { format, width: 0, height: 0, pixels: Vec::new(), depth: None, stages: Vec::new(), streaks: 0 }
    }

    /// Asks for depth as well.
    pub fn with_depth(self) -> Self {
        Self { depth: Some(Vec::new()), ..self }
    }

    pub(crate) fn resize(&mut self, width: u32, height: u32) {
        self.width = width;
        self.height = height;
        let count = width as usize * height as usize;
        let bytes = match self.format {
            Format::Rgb => 3 * count,
            Format::Yuv420 => count + 2 * (width.div_ceil(2) * height.div_ceil(2)) as usize,
        };
        self.pixels.resize(bytes, 0);
        if let Some(depth) = &mut self.depth {
            depth.resize(count, 0.0);
        }
        self.stages.clear();
    }
}
