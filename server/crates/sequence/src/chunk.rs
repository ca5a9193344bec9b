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

/// The numbers of the keyframes that start even and odd chunks. They differ because a chunk may be a single frame.
/// Neither is 1, which release 0.1.0 gave to every chunk.
const KEY_IDS: [u8; 2] = [2, 3];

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
    /// The frame that is next to be encoded, once it has been drawn, with its camera and its time.
    drawn: Option<(Camera, f64)>,
    rainy: Frame,
    /// The same frame without streaks, if a layer needs it.
    clean: Option<Frame>,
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
        let rainy = match settings.format {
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
                let encoder = H264::new(raincast_codec::Settings { width, height, fps, threads: 1 })?;
                Some(Box::new(encoder.with_first_key_id(KEY_IDS[chunk as usize % 2])))
            }
            Format::Png => None,
        };
        let remaining = settings.frames_of(chunk);
        let clean =
            settings.layers.iter().any(|layer| *layer != Layer::Depth).then(|| Frame::new(PixelFormat::Rgb));
        Ok(Self {
            sequence,
            remaining,
            sampler: PathSampler::default(),
            drawn: None,
            rainy,
            clean,
            encoder,
            part,
        })
    }

    pub fn is_finished(&self) -> bool {
        self.remaining.is_empty()
    }

    /// Appends the next frame to the part. Does nothing once the chunk is finished.
    pub fn render_next(
        &mut self,
        render: impl FnMut(&Arc<Scene>, &Shot, &mut Frame) -> Result<(), RenderError>,
    ) -> anyhow::Result<()> {
        self.draw_next(render)?;
        self.encode_drawn()
    }

    /// The first half of [`ChunkRenderer::render_next`], which is the only one that needs a renderer. Calling it
    /// twice draws the same frame twice.
    pub fn draw_next(
        &mut self,
        mut render: impl FnMut(&Arc<Scene>, &Shot, &mut Frame) -> Result<(), RenderError>,
    ) -> anyhow::Result<()> {
        let Some(number) = self.remaining.clone().next() else { return Ok(()) };
        let Sequence { spec, scene } = &*self.sequence;
        let shot = self.sampler.shot(spec, scene.world(), number);
        let [width, height] = [shot.width, shot.height].map(|side| side * spec.settings.supersample);
        self.drawn = None;
        for (streaks, frame) in
            [(true, &mut self.rainy)].into_iter().chain(self.clean.as_mut().map(|clean| (false, clean)))
        {
            render(scene, &Shot { width, height, streaks, ..shot }, frame)
                .with_context(|| format!("frame {number}"))?;
        }
        self.drawn = Some((shot.camera, shot.time));
        Ok(())
    }

    /// The second half, which appends the drawn frame to the part. Does nothing if none has been drawn.
    pub fn encode_drawn(&mut self) -> anyhow::Result<()> {
        let Some((camera, time)) = self.drawn.take() else { return Ok(()) };
        let number = self.remaining.start;
        self.remaining.start += 1;
        self.append(number, camera, time).with_context(|| format!("frame {number}"))
    }

    /// Draws the next frame at a small size, which is cheaper than scaling a large one down.
    pub fn draw_preview(
        &mut self,
        render: impl FnOnce(&Arc<Scene>, &Shot, &mut Frame) -> Result<(), RenderError>,
    ) -> anyhow::Result<Preview> {
        let Sequence { spec, scene } = &*self.sequence;
        let shot = self.sampler.shot(spec, scene.world(), self.remaining.start.min(self.remaining.end - 1));
        let longest = shot.width.max(shot.height).max(PREVIEW_SIDE);
        let [width, height] = [shot.width, shot.height].map(|side| (side * PREVIEW_SIDE).div_ceil(longest));
        let mut frame = Frame::new(PixelFormat::Yuv420);
        render(scene, &Shot { width, height, ..shot }, &mut frame)?;
        Ok(Preview(frame))
    }

    fn append(&mut self, number: u32, camera: Camera, time: f64) -> anyhow::Result<()> {
        let settings = &self.sequence.spec.settings;
        let Size { width, height } = settings.size;
        let factor = settings.supersample as usize;
        let mut write = |record: &[u8]| part::write(&mut self.part, record).context("cannot write it");
        let rainy = downsample::pixels(&self.rainy, factor);

        if let Some(encoder) = &mut self.encoder {
            let picture = Picture { width, height, pixels: &rainy };
            let mut access_unit = Vec::new();
            encoder.encode(picture, Quality::Quantiser(settings.quantiser), false, &mut access_unit)?;
            return write(&access_unit);
        }

        let Camera { eye, yaw, pitch, fov } = camera;
        let pose = FramePose { frame: number, time, x: eye.x, y: eye.y, z: eye.z, yaw, pitch, fov };
        write(&serde_json::to_vec(&pose)?)?;
        write(&png(&rainy, width, height))?;
        let mut clean = self.clean.as_ref().map_or_else(Vec::new, |clean| downsample::pixels(clean, factor));
        // Rain only adds light, but a GPU's rounding is its own. This keeps frame = clean + streaks on any driver.
        clean.iter_mut().zip(&rainy).for_each(|(clean, &rainy)| *clean = rainy.min(*clean));
        for layer in &settings.layers {
            write(&match layer {
                Layer::Clean => png(&clean, width, height),
                Layer::Streaks => {
                    let streaks: Vec<_> = rainy.iter().zip(&clean).map(|(a, b)| a - b).collect();
                    png(&streaks, width, height)
                }
                Layer::Depth => npy(&downsample::depth(&self.rainy, factor), width as usize, height as usize),
            })?;
        }
        Ok(())
    }
}

/// A small picture of a frame, to show how a job is getting on.
pub struct Preview(Frame);

impl Preview {
    pub fn to_jpeg(&self) -> anyhow::Result<Vec<u8>> {
        let Frame { width, height, ref pixels, .. } = self.0;
        let mut jpeg = Vec::new();
        Jpeg::default().encode(Picture { width, height, pixels }, PREVIEW_QUALITY, &mut jpeg)?;
        Ok(jpeg)
    }
}
