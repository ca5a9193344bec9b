//! Encodes known pictures and reads them back with other decoders.

mod exact;
mod h264;
mod high;
mod jpeg;
mod rate;
mod video_encoder;

use openh264::formats::YUVSource;
use raincast_codec::{H264, Profile, Settings};

const PROFILES: [Profile; 2] = [Profile::ConstrainedBaseline, Profile::High];

/// The Y, U and V planes of a picture whose pixels `color` gives. Chroma is sampled at the even pixels.
fn planes(width: u32, height: u32, color: impl Fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
    let plane = |channel: usize, step| {
        let color = &color;
        (0..height)
            .step_by(step)
            .flat_map(move |y| (0..width).step_by(step).map(move |x| color(x, y)[channel]))
    };
    plane(0, 1).chain(plane(1, 2)).chain(plane(2, 2)).collect()
}

/// Frame `frame` of a 320x180 film: a sliding pattern under fresh noise, which no encoder can predict.
fn busy(frame: u32) -> Vec<u8> {
    planes(320, 180, |x, y| {
        let hash = (x / 2 + 977 * (y / 4) + 7919 * frame).wrapping_mul(0x9e37_79b9);
        let noise = (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b) >> 27;
        [(40 + (x + 2 * frame) % 64 + y % 32 + noise) as u8, 120, 136]
    })
}

/// The planes of a picture that OpenH264 decoded, without the padding at the end of each row.
fn packed(picture: &impl YUVSource) -> Vec<u8> {
    let (width, height) = picture.dimensions();
    let strides = picture.strides();
    let planes = [(picture.y(), strides.0, 1), (picture.u(), strides.1, 2), (picture.v(), strides.2, 2)];
    let rows = planes.into_iter().flat_map(|(plane, stride, scale)| {
        plane.chunks(stride).take(height / scale).map(move |row| &row[..width / scale])
    });
    rows.flatten().copied().collect()
}

/// A single-threaded H.264 encoder for 60 frames a second.
fn encoder(width: u32, height: u32) -> H264 {
    H264::new(Settings { width, height, fps: 60.0, threads: 1 }).unwrap()
}

/// The YUV colour of a texture that motion search can follow: smooth hills a few pixels wide that never
/// repeat.
fn terrain(x: f32, y: f32) -> [u8; 3] {
    let wave = |across: f32, down: f32| (x * across + y * down + 2.0 * (x * 0.013 - y * 0.021).sin()).sin();
    let height = wave(0.31, 0.07) + wave(-0.11, 0.23) + wave(0.053, 0.041) + 0.5 * wave(0.71, -0.59);
    [128.0 + 30.0 * height, 128.0 + 40.0 * wave(0.19, 0.13), 128.0 - 20.0 * height].map(|value| value as u8)
}
