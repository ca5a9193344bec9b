//! What the H.264 stream promises, and how well it predicts.

use std::process::Command;

use openh264::decoder::Decoder;
use openh264::formats::YUVSource;
use raincast_codec::{H264, Picture, Quality, Settings};

use crate::{busy, encoder, planes, terrain};

#[test]
fn h264_gives_one_picture_a_frame_and_keyframes_only_when_asked() {
    for threads in [1, 2] {
        let mut encoder = H264::new(Settings { width: 320, height: 180, fps: 60.0, threads }).unwrap();
        let mut decoder = Decoder::new().unwrap();
        for frame in 0..12 {
            let pixels = busy(frame);
            let mut unit = Vec::new();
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
fn a_picture_that_moved_costs_a_fraction_of_a_new_one() {
    for (dx, dy) in [(0.75, -0.25), (-7.5, 2.0), (61.0, 0.0), (0.0, -22.0)] {
        let mut encoder = encoder(640, 360);
        let [key, _, moved] = [0.0, 1.0, 2.0].map(|frame| {
            let pixels = planes(640, 360, |x, y| terrain(x as f32 + frame * dx, y as f32 + frame * dy));
            let picture = Picture { width: 640, height: 360, pixels: &pixels };
            let mut unit = Vec::new();
            encoder.encode(picture, Quality::Quantiser(26), false, &mut unit).unwrap();
            unit.len()
        });
        assert!(moved < key / 3, "{moved} bytes against {key} after a move of {dx}, {dy}");
    }
}

#[test]
fn a_thin_line_appears_on_any_row() {
    for row in 20..24 {
        let mut encoder = encoder(64, 48);
        for line in [60, 200] {
            let pixels = planes(64, 48, |_, y| [if y == row { line } else { 60 }, 128, 128]);
            let picture = Picture { width: 64, height: 48, pixels: &pixels };
            encoder.encode(picture, Quality::Quantiser(26), false, &mut Vec::new()).unwrap();
        }
        assert!(encoder.decoded()[64 * row as usize..][..64].iter().all(|pixel| pixel.abs_diff(200) < 20));
    }
}

#[test]
fn the_level_holds_the_size_and_the_frame_rate() {
    // The levels come from table A-1 of H.264, at one bit a pixel up to 50 Mbit/s. The last picture is small,
    // but too wide for a lower level.
    for (width, height, fps, level) in [
        (426, 240, 30.0, 21),
        (640, 360, 60.0, 32),
        (1280, 720, 60.0, 41),
        (1920, 1080, 60.0, 42),
        (3840, 2160, 60.0, 52),
        (3840, 16, 1.0, 40),
    ] {
        let pixels = vec![128; (width * height / 2 * 3) as usize];
        let mut unit = Vec::new();
        let mut encoder = H264::new(Settings { width, height, fps, threads: 1 }).unwrap();
        encoder
            .encode(Picture { width, height, pixels: &pixels }, Quality::Quantiser(40), false, &mut unit)
            .unwrap();
        assert_eq!(unit[..8], [0, 0, 0, 1, 0x67, 66, 0xc0, level], "{width}x{height}");
    }
}

#[test]
fn a_picture_of_the_wrong_size_is_refused_and_changes_nothing() {
    let mut encoder = encoder(320, 180);
    let pixels = busy(0);
    let mut unit = Vec::new();
    let picture = Picture { width: 320, height: 180, pixels: &pixels };
    for wrong in [Picture { pixels: &pixels[1..], ..picture }, Picture { width: 180, height: 320, ..picture }]
    {
        assert!(encoder.encode(wrong, Quality::Quantiser(30), false, &mut unit).is_err() && unit.is_empty());
    }
    assert!(encoder.encode(picture, Quality::Quantiser(30), false, &mut unit).unwrap());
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
fn the_stream_declares_srgb_in_bt709_s_matrix_and_no_reordering() {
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
        "chroma_location=center",
        "color_range=tv",
        "color_space=bt709",
        "color_transfer=iec61966-2-1",
        "color_primaries=bt709",
    ] {
        assert!(report.lines().any(|found| found == line), "no {line} in {report}");
    }
}
