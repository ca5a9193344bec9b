//! Renders one chunk of a sequence into its part, a frame at a time.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Context;
use raincast_codec::{H264, Jpeg, Picture, Quality, VideoEncoder};
use raincast_render::{Camera, Format as PixelFormat, Frame, RenderError, Scene, Shot};
use raincast_resolution::Size;
use serde::Serialize;

use crate::formats::{npy, png};
use crate::sampler::PathSampler;
use crate::{Format, Layer, SequenceSpec, downsample, part};

/// The longer side of a preview, in pixels, unless the frames are smaller.
const PREVIEW_SIDE: u32 = 480;
const PREVIEW_QUALITY: Quality = Quality::Quantiser(22);

/// Everything that decides a sequence's frames.
pub struct Sequence {
    pub spec: SequenceSpec,
    /// Must be a scene of the world that the spec was checked against.
    pub scene: Arc<Scene>,
}

/// A frame's entry in the manifest of a data set.
#[derive(Serialize)]
struct FramePose {
    frame: u32,
    time: f64,
    x: f32,
    y: f32,
    z: f32,
    yaw: f32,
    pitch: f32,
    fov: f32,
}

/// It owns no renderer. Each call is lent one as a closure, so that a caller can share its renderers among
/// many chunks, and can stop or do other work between frames.
pub struct ChunkRenderer {
    sequence: Arc<Sequence>,
    /// The numbers of the frames that are still to be rendered.
    remaining: Range<u32>,
    sampler: PathSampler,
    frame: Frame,
    /// Present for an MP4. Each chunk has an encoder of its own, so that it starts with a keyframe and does
    /// not depend on any other chunk.
    encoder: Option<Box<dyn VideoEncoder>>,
    part: File,
}

impl ChunkRenderer {
    /// `part` is the empty file that receives the chunk's frames.
    pub fn new(sequence: Arc<Sequence>, chunk: u32, part: File) -> anyhow::Result<Self> {
        let settings = &sequence.spec.settings;
        let Size { width, height } = settings.size;
        let frame = match settings.format {
            Format::Mp4 => Frame::new(PixelFormat::Yuv420),
            Format::Png if settings.layers.contains(&Layer::Depth) => {
                Frame::new(PixelFormat::Rgb).with_depth()
            }
            Format::Png => Frame::new(PixelFormat::Rgb),
        };
        let encoder: Option<Box<dyn VideoEncoder>> = match settings.format {
            // The number of threads sets the number of slices, so it is fixed to keep the bytes the same on
            // every machine.
            Format::Mp4 => {
                let fps = settings.fps as f32;
                Some(Box::new(H264::new(raincast_codec::Settings { width, height, fps, threads: 1 })?))
            }
            Format::Png => None,
        };
        let remaining = settings.frames_of(chunk);
        Ok(Self { sequence, remaining, sampler: PathSampler::default(), frame, encoder, part })
    }

    pub fn is_finished(&self) -> bool {
        self.remaining.is_empty()
    }

    /// Appends the next frame to the part. Does nothing once the chunk is finished.
    pub fn render_next(
        &mut self,
        render: impl FnMut(&Arc<Scene>, &Shot, &mut Frame) -> Result<(), RenderError>,
    ) -> anyhow::Result<()> {
        let Some(number) = self.remaining.next() else { return Ok(()) };
        self.append(number, render).with_context(|| format!("frame {number}"))
    }

    /// Makes a small JPEG of the frame that [`ChunkRenderer::render_next`] rendered last. It draws the shot
    /// again, which is cheaper than scaling a large frame down.
    pub fn preview(
        &mut self,
        render: impl FnOnce(&Arc<Scene>, &Shot, &mut Frame) -> Result<(), RenderError>,
    ) -> anyhow::Result<Vec<u8>> {
        let Sequence { spec, scene } = &*self.sequence;
        let shot = self.sampler.shot(spec, scene.world(), self.remaining.start.saturating_sub(1));
        let longest = shot.width.max(shot.height).max(PREVIEW_SIDE);
        let [width, height] = [shot.width, shot.height].map(|side| (side * PREVIEW_SIDE).div_ceil(longest));
        let mut frame = Frame::new(PixelFormat::Yuv420);
        render(scene, &Shot { width, height, ..shot }, &mut frame)?;
        let mut jpeg = Vec::new();
        Jpeg::default().encode(
            Picture { width, height, pixels: &frame.pixels },
            PREVIEW_QUALITY,
            &mut jpeg,
        )?;
        Ok(jpeg)
    }

    fn append(
        &mut self,
        number: u32,
        mut render: impl FnMut(&Arc<Scene>, &Shot, &mut Frame) -> Result<(), RenderError>,
    ) -> anyhow::Result<()> {
        let Sequence { spec, scene } = &*self.sequence;
        let settings = &spec.settings;
        let shot = self.sampler.shot(spec, scene.world(), number);
        let Shot { width, height, time, .. } = shot;
        let factor = settings.supersample;
        let mut draw = |streaks, frame: &mut Frame| {
            render(scene, &Shot { width: width * factor, height: height * factor, streaks, ..shot }, frame)?;
            anyhow::Ok(downsample::pixels(frame, factor as usize))
        };
        let mut write = |record: &[u8]| part::write(&mut self.part, record).context("cannot write it");
        let rainy = draw(true, &mut self.frame)?;

        if let Some(encoder) = &mut self.encoder {
            let picture = Picture { width, height, pixels: &rainy };
            let mut access_unit = Vec::new();
            encoder.encode(picture, Quality::Quantiser(settings.quantiser), false, &mut access_unit)?;
            return write(&access_unit);
        }

        let Camera { eye, yaw, pitch, fov } = shot.camera;
        let pose = FramePose { frame: number, time, x: eye.x, y: eye.y, z: eye.z, yaw, pitch, fov };
        write(&serde_json::to_vec(&pose)?)?;
        write(&png(&rainy, width, height))?;
        let needs_clean = settings.layers.iter().any(|layer| *layer != Layer::Depth);
        let mut clean = if needs_clean { draw(false, &mut self.frame)? } else { Vec::new() };
        // Rain only adds light, but a GPU's rounding is its own. This keeps frame = clean + streaks on any driver.
        clean.iter_mut().zip(&rainy).for_each(|(clean, &rainy)| *clean = rainy.min(*clean));
        for layer in &settings.layers {
            write(&match layer {
                Layer::Clean => png(&clean, width, height),
                Layer::Streaks => {
                    let streaks: Vec<_> = rainy.iter().zip(&clean).map(|(a, b)| a - b).collect();
                    png(&streaks, width, height)
                }
                Layer::Depth => {
                    npy(&downsample::depth(&self.frame, factor as usize), width as usize, height as usize)
                }
            })?;
        }
        Ok(())
    }
}
