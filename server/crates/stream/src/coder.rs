//! Turns a stream's rendered frames into messages. It knows no slot or socket, so a benchmark can drive it too.

use std::sync::LazyLock;

use anyhow::Result;
use raincast_codec::{H264, Jpeg, Picture, Profile, Quality, Settings, VideoEncoder};
use raincast_protocol::rain::{self, Line, Offer};
use raincast_protocol::{self as wire, Codec, ServerExtension, ServerMessage};
use raincast_render::{Apart, Camera, Format, Frame, Streak};

use crate::FrameFormat;
use crate::ladder::MAX_FPS;

/// H.264's slices are encoded in parallel but each costs some bits, so a picture gets one for every so many
/// pixels, up to the number of cores.
const PIXELS_PER_SLICE: u32 = 200_000;
const MAX_SLICES: u32 = 8;

/// The share of a frame's bytes that its rain layer may take. The benchmark's PSNR is highest near this.
const RAIN_SHARE: f32 = 0.36;
/// The layer is offered a streak for every so many of its bytes, which is a third more than it has room for.
const BYTES_PER_OFFER: f32 = 3.0;
/// More streaks than this add little to the picture, and take a slow browser too long to draw.
const MAX_STREAKS: usize = 2000;

/// A frame as the renderer leaves it.
pub struct Rendered {
    pub frame: Frame,
    pub camera: Camera,
    /// It is empty unless the streaks were left out of the picture.
    pub apart: Apart,
}

impl Default for Rendered {
    fn default() -> Self {
        Self {
            frame: Frame::new(Format::Yuv420),
            camera: Camera::new(glam::Vec3::ZERO, 0.0),
            apart: Apart::default(),
        }
    }
}

/// How many streaks to list beside a frame that may take this many bytes in all.
pub fn streak_budget(bytes: usize) -> usize {
    ((rain_bytes(bytes) as f32 / BYTES_PER_OFFER) as usize).min(MAX_STREAKS)
}

/// The most that a frame's layer may take. The picture gets whatever the layer leaves.
fn rain_bytes(bytes: usize) -> usize {
    (bytes as f32 * RAIN_SHARE) as usize
}

/// A frame's message.
pub struct Coded {
    pub message: Vec<u8>,
    pub is_key: bool,
}

impl Coded {
    /// Replaces the header in the message. A header's length is fixed, and it comes first in either kind of frame.
    pub fn set_header(&mut self, header: wire::Frame) {
        const KIND: usize = size_of::<u32>();
        let bytes = ServerMessage::Frame(header).encode();
        self.message[KIND..bytes.len()].copy_from_slice(&bytes[KIND..]);
    }
}

/// Everything of a frame's message that comes before its picture.
pub(crate) fn begin_message(frame: wire::Frame, rain: Option<&[u8]>) -> Vec<u8> {
    match rain {
        Some(rain) => ServerExtension::LayeredFrame { frame, rain: rain.to_vec() }.encode(),
        None => ServerMessage::Frame(frame).encode(),
    }
}

/// Codes frames of one size, codec and profile.
pub struct FrameCoder {
    codec: Codec,
    is_high_profile: bool,
    encoder: Box<dyn VideoEncoder>,
    rain: rain::Encoder,
    previous_camera: Option<Camera>,
}

impl FrameCoder {
    /// This is the one place that knows which encoder serves which of the protocol's codecs.
    pub fn new(header: wire::Frame, format: FrameFormat, first_key_id: u8) -> Result<Self> {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        let [width, height] = [header.width, header.height].map(u32::from);
        let encoder: Box<dyn VideoEncoder> = match header.codec {
            Codec::H264 => {
                let slices = (width * height / PIXELS_PER_SLICE).min(*CORES as u32).clamp(1, MAX_SLICES);
                let settings = Settings { width, height, fps: MAX_FPS.into(), threads: slices as u16 };
                let profile =
                    if format.is_high_profile { Profile::High } else { Profile::ConstrainedBaseline };
                Box::new(H264::new(settings)?.with_profile(profile).with_first_key_id(first_key_id))
            }
            Codec::Jpeg => Box::new(Jpeg::default()),
        };
        Ok(Self {
            codec: header.codec,
            is_high_profile: format.is_high_profile,
            encoder,
            rain: rain::Encoder::default(),
            previous_camera: None,
        })
    }

    /// Whether it can code such a frame. Rain can move in and out of the picture without a new coder.
    pub fn accepts(&self, header: wire::Frame, format: FrameFormat) -> bool {
        (self.codec, self.is_high_profile) == (header.codec, format.is_high_profile)
            && self.encoder.accepts(header.width.into(), header.height.into())
    }

    pub fn encoder(&mut self) -> &mut dyn VideoEncoder {
        &mut *self.encoder
    }

    /// The latest frame's rain as a layer that needs no earlier one.
    pub(crate) fn rain_for_still(&self, height: u16) -> Vec<u8> {
        self.rain.repeat(height)
    }

    /// Codes a frame in about `bytes`, everything counted.
    pub fn encode(
        &mut self,
        rendered: &Rendered,
        header: wire::Frame,
        format: FrameFormat,
        bytes: usize,
        force_key: bool,
    ) -> Result<Coded> {
        let Rendered { frame, camera, apart } = rendered;
        if !format.is_layered {
            self.rain = rain::Encoder::default();
        }
        let rain = format.is_layered.then(|| {
            let offers: Vec<_> = apart.streaks.iter().map(offer).collect();
            let is_key = force_key || self.encoder.is_intra_only();
            self.rain.encode(&offers, [header.width, header.height], rain_bytes(bytes), is_key)
        });
        let mut message = begin_message(header, rain.as_deref());
        if let Some(previous) = self.previous_camera.replace(*camera)
            && self.is_high_profile
        {
            self.encoder.set_motion(&apart.blocks.motion(*camera, previous));
        }
        let picture = Picture { width: frame.width, height: frame.height, pixels: &frame.pixels };
        let quality = Quality::Bytes(bytes.saturating_sub(message.len()).max(bytes / 2));
        let is_key = self.encoder.encode(picture, quality, force_key, &mut message)?;
        let mut coded = Coded { message, is_key };
        coded.set_header(wire::Frame { key: is_key, ..header });
        Ok(coded)
    }
}

fn offer(&Streak { id, start, end, width, color, profile, weight, .. }: &Streak) -> Offer {
    Offer {
        id,
        weight,
        line: Line { start: start.into(), end: end.into(), width, color: color.into(), profile },
    }
}
