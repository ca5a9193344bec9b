//! Encodes known pictures and reads them back with other decoders.

use std::process::Command;

use openh264::decoder::Decoder;
use openh264::formats::YUVSource;
use raincast_codec::{H264, Jpeg, Picture, Quality, Settings};

/// sRGB, and its BT.709 limited-range code: the 100% colour bars, then near-blacks.
const COLORS: [([u8; 3], [u8; 3]); 8] = [
    ([255, 255, 255], [235, 128, 128]),
    ([255, 255, 0], [219, 16, 138]),
    ([0, 255, 0], [173, 42, 26]),
    ([255, 0, 0], [63, 102, 240]),
    ([0, 0, 255], [32, 240, 118]),
    ([0, 0, 0], [16, 128, 128]),
    ([7, 7, 7], [22, 128, 128]),
    ([14, 14, 14], [28, 128, 128]),
];

fn planes(width: u32, height: u32, color: impl Fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
    let plane = |channel: usize, step| {
        let color = &color;
        (0..height)
            .step_by(step)
            .flat_map(move |y| (0..width).step_by(step).map(move |x| color(x, y)[channel]))
    };
    plane(0, 1).chain(plane(1, 2)).chain(plane(2, 2)).collect()
}

/// A sliding pattern under fresh noise, which no encoder can predict.
fn busy(frame: u32) -> Vec<u8> {
    planes(320, 180, |x, y| {
        let hash = (x / 2 + 977 * (y / 4) + 7919 * frame).wrapping_mul(0x9e37_79b9);
        let noise = (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b) >> 27;
        [(40 + (x + 2 * frame) % 64 + y % 32 + noise) as u8, 120, 136]
    })
}

fn encoder(width: u32, height: u32) -> H264 {
    H264::new(Settings { width, height, fps: 60.0, threads: 1 }).unwrap()
}

#[test]
fn jpeg_keeps_colours_and_near_blacks_at_odd_sizes() {
    let (width, height) = (32 * 8 - 1, 33);
    let pixels = planes(width, height, |x, _| COLORS[x as usize / 32].1);
    let mut file = Vec::new();
    Jpeg::default()
        .encode(Picture { width, height, pixels: &pixels }, Quality::Quantiser(18), &mut file)
        .unwrap();
    let image = image::load_from_memory(&file).unwrap().to_rgb8();
    assert_eq!(image.dimensions(), (width, height));
    for (bar, (expected, _)) in COLORS.iter().enumerate() {
        let got = image.get_pixel(bar as u32 * 32 + 16, 16).0;
        assert!(got.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= 2), "{got:?} for {expected:?}");
    }
}

#[test]
fn h264_gives_one_picture_a_frame_and_keyframes_only_when_asked() {
    for threads in [1, 2] {
        let mut encoder = H264::new(Settings { width: 320, height: 180, fps: 60.0, threads }).unwrap();
        let mut decoder = Decoder::new().unwrap();
        for frame in 0..12 {
            let (pixels, mut unit) = (busy(frame), Vec::new());
            let picture = Picture { width: 320, height: 180, pixels: &pixels };
            let key =
                encoder.encode(picture, Quality::Quantiser(14 + frame as u8 % 4), frame == 7, &mut unit);
            assert_eq!(key.unwrap(), frame == 0 || frame == 7);
            if frame == 7 {
                decoder = Decoder::new().unwrap();
            }
            let decoded = decoder.decode(&unit).unwrap().expect("a picture");
            let rows = decoded.y().chunks(decoded.strides().0).zip(pixels[..320 * 180].chunks(320));
            let error: u32 =
                rows.flat_map(|(a, b)| a.iter().zip(b)).map(|(a, b)| u32::from(a.abs_diff(*b))).sum();
            assert!(error < 2 * 320 * 180, "frame {frame} is off by {error}");
        }
    }
}

#[test]
fn both_codecs_follow_a_new_size_within_a_few_frames() {
    let (mut h264, mut jpeg) = (encoder(320, 180), Jpeg::default());
    let mut frame = 0;
    for (h264_bytes, jpeg_bytes, settle) in [(9000, 15000, 20), (1500, 6000, 5), (6000, 12000, 20)] {
        let (mut video, mut stills) = (Vec::new(), Vec::new());
        for step in 0..settle + 20 {
            if step == settle {
                video.clear();
                stills.clear();
            }
            frame += 1;
            let picture = Picture { width: 320, height: 180, pixels: &busy(frame) };
            h264.encode(picture, Quality::Bytes(h264_bytes), false, &mut video).unwrap();
            jpeg.encode(picture, Quality::Bytes(jpeg_bytes), &mut stills).unwrap();
        }
        for (got, wanted) in [(video.len() / 20, h264_bytes), (stills.len() / 20, jpeg_bytes)] {
            assert!(got.abs_diff(wanted) < wanted / 5, "{got} bytes a frame for {wanted}");
        }
    }
}

#[test]
fn sizes_that_h264_cannot_hold_are_errors() {
    for (width, height) in [(333, 778), (2, 2), (0, 0), (3842, 2160)] {
        let error = H264::new(Settings { width, height, fps: 30.0, threads: 1 }).err().unwrap();
        assert!(error.to_string().contains(&format!("{width}x{height}")));
    }
    for (width, height) in [(16, 16), (18, 2160), (3840, 16)] {
        let picture = Picture { width, height, pixels: &planes(width, height, |_, _| [16, 128, 128]) };
        assert!(encoder(width, height).encode(picture, Quality::Bytes(500), false, &mut Vec::new()).unwrap());
    }
}

#[test]
#[ignore = "needs ffprobe"]
fn the_stream_declares_bt709_and_no_reordering() {
    let path = format!("{}/tags.h264", env!("CARGO_TARGET_TMPDIR"));
    let mut stream = Vec::new();
    let picture = Picture { width: 320, height: 180, pixels: &busy(0) };
    encoder(320, 180).encode(picture, Quality::Quantiser(26), false, &mut stream).unwrap();
    std::fs::write(&path, stream).unwrap();
    let output = Command::new("ffprobe").args(["-v", "error", "-show_streams", &path]).output().unwrap();
    let report = String::from_utf8(output.stdout).unwrap();
    for line in [
        "profile=Constrained Baseline",
        "height=180",
        "has_b_frames=0",
        "color_range=tv",
        "color_space=bt709",
        "color_transfer=bt709",
        "color_primaries=bt709",
    ] {
        assert!(report.lines().any(|found| found == line), "no {line} in {report}");
    }
}
