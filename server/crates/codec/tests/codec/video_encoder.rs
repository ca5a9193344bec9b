//! Both encoders behind the [`VideoEncoder`] trait, checked by independent decoders.

use openh264::decoder::Decoder;
use raincast_codec::{H264, Jpeg, Picture, Quality, Settings, VideoEncoder};

use crate::{packed, planes, terrain};

const WIDTH: u32 = 96;
const HEIGHT: u32 = 64;
const FRAMES: usize = 6;
/// The frame at which [`encode_film`] asks for a keyframe.
const FORCED_KEY: usize = 4;
/// The largest mean error allowed, in code values. Quantiser 18 has a step of 5, and rounding to that is
/// off by at most half of it.
const MAX_MEAN_ERROR: f32 = 2.5;

/// A frame of a grey texture that pans to the left.
fn source(frame: usize) -> Vec<u8> {
    planes(WIDTH, HEIGHT, |x, y| [terrain((x as usize + 3 * frame) as f32, y as f32)[0], 128, 128])
}

/// Each frame's bytes, and whether it is a keyframe. `prepare` says whether to prepare between frames.
fn encode_film(encoder: &mut dyn VideoEncoder, prepare: bool) -> Vec<(Vec<u8>, bool)> {
    let encode = |frame| {
        let picture = Picture { width: WIDTH, height: HEIGHT, pixels: &source(frame) };
        let mut out = b"header".to_vec();
        let is_key = encoder.encode(picture, Quality::Quantiser(18), frame == FORCED_KEY, &mut out).unwrap();
        if prepare {
            encoder.prepare();
        }
        (out.strip_prefix(b"header").expect("the frame is appended").to_vec(), is_key)
    };
    (0..FRAMES).map(encode).collect()
}

fn h264(threads: u16) -> Box<dyn VideoEncoder> {
    Box::new(H264::new(Settings { width: WIDTH, height: HEIGHT, fps: 30.0, threads }).unwrap())
}

fn jpeg() -> Box<dyn VideoEncoder> {
    Box::new(Jpeg::default())
}

#[track_caller]
fn assert_close(decoded: &[u8], expected: impl ExactSizeIterator<Item = f32>) {
    assert_eq!(decoded.len(), expected.len());
    let sum: f32 = decoded.iter().zip(expected).map(|(&got, wanted)| (f32::from(got) - wanted).abs()).sum();
    let mean = sum / decoded.len() as f32;
    assert!(mean < MAX_MEAN_ERROR, "the picture is off by a mean of {mean}");
}

#[test]
fn h264_decodes_from_each_keyframe() {
    for threads in [1, 2] {
        let mut decoder = Decoder::new().unwrap();
        for (frame, (bytes, is_key)) in encode_film(&mut *h264(threads), true).into_iter().enumerate() {
            assert_eq!(is_key, frame == 0 || frame == FORCED_KEY, "frame {frame}");
            if is_key {
                decoder = Decoder::new().unwrap();
            }
            let picture = decoder.decode(&bytes).unwrap().expect("a picture at once");
            assert_close(&packed(&picture), source(frame).into_iter().map(f32::from));
        }
    }
}

#[test]
fn every_jpeg_is_a_keyframe_and_decodes_alone() {
    for (frame, (bytes, is_key)) in encode_film(&mut *jpeg(), true).into_iter().enumerate() {
        assert!(is_key, "frame {frame}");
        let image = image::load_from_memory(&bytes).unwrap().into_luma8();
        assert_eq!(image.dimensions(), (WIDTH, HEIGHT));
        // JFIF stretches the limited range of 16 to 235 over 0 to 255.
        let luma = source(frame).into_iter().take(image.len());
        assert_close(&image, luma.map(|y| (f32::from(y) - 16.0) * 255.0 / 219.0));
    }
}

#[test]
fn preparing_never_changes_the_bytes() {
    for make in [|| h264(1), jpeg] {
        assert!(encode_film(&mut *make(), true) == encode_film(&mut *make(), false));
    }
}

#[test]
fn an_encoder_takes_the_sizes_that_it_says_it_accepts() {
    for (width, height, by_h264, by_jpeg) in
        [(WIDTH, HEIGHT, true, true), (HEIGHT, WIDTH, false, true), (65_536, 2, false, false)]
    {
        let picture = Picture { width, height, pixels: &planes(width, height, |_, _| [128; 3]) };
        for (mut encoder, expected) in [(h264(1), by_h264), (jpeg(), by_jpeg)] {
            assert_eq!(encoder.accepts(width, height), expected, "{width}x{height}");
            let result = encoder.encode(picture, Quality::Quantiser(30), false, &mut Vec::new());
            assert_eq!(result.is_ok(), expected, "{width}x{height}");
        }
    }
}

#[test]
fn only_jpeg_is_intra_only_and_only_sliced_h264_is_parallel() {
    let encoders = [h264(1), h264(2), jpeg()];
    assert_eq!(encoders.each_ref().map(|encoder| encoder.is_intra_only()), [false, false, true]);
    assert_eq!(encoders.each_ref().map(|encoder| encoder.is_parallel()), [false, true, false]);
}
