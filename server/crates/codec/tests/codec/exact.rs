//! Other decoders must show exactly what the encoder predicts from, or errors would grow with every frame.

use std::ops::Range;
use std::process::Command;

use openh264::decoder::Decoder;

use raincast_codec::{H264, Picture, Profile, Quality, Settings};
use rand_mt::Mt;

use crate::{PROFILES, packed, planes, terrain};

struct Film {
    /// The access unit of each frame.
    units: Vec<Vec<u8>>,
    /// The encoder's own reconstruction of each frame.
    decoded: Vec<Vec<u8>>,
}

/// Encodes a random film, with an encoder that `adapt` may reconfigure. Its 24 frames are enough for frame
/// numbers to wrap, and each of its six scenes stresses another part of the format.
fn film(seed: u32, profile: Profile, adapt: fn(H264) -> H264) -> Film {
    let mut random = Mt::new(seed);
    let mut below = |limit: u32| random.next_u32() % limit;
    let width = 16 + 2 * below(64);
    let height = 16 + 2 * below(48);
    let threads = 1 + below(4) as u16;
    let mut encoder =
        adapt(H264::new(Settings { width, height, fps: 30.0, threads }).unwrap().with_profile(profile));
    let mut film = Film { units: Vec::new(), decoded: Vec::new() };
    for scene in 0..6 {
        let kind = below(10);
        let quantiser = 1 + (seed + 9 * scene) % 51;
        let [dx, dy] = [(); 2].map(|()| (below(65) as f32 - 32.0) / [16.0, 4.0, 1.0][below(3) as usize]);
        let side = 1 << below(5);
        let strength = 1 << below(9);
        for frame in 0..4 {
            let salt = below(u32::MAX);
            let noise = |x: u32, y: u32| {
                let hash = (x + 977 * y).wrapping_add(salt).wrapping_mul(0x9e37_79b9);
                let [_, y, u, v] = (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b).to_le_bytes();
                [y, u, v]
            };
            let ground = |x: u32, y: u32, speed: f32| {
                terrain(x as f32 + frame as f32 * dx * speed, y as f32 + frame as f32 * dy * speed)
            };
            // The kinds of scene are a flat colour, noise, black and white blocks, a pan, macroblocks that
            // move in different directions, rain-like streaks over a still picture, patches of noise, 8x8
            // blocks that move in different directions, sharp stripes at many angles, and a coarse slow pan.
            let pixels = planes(width, height, |x, y| match kind {
                0 => noise(0, 0),
                1 => noise(x, y).map(|value| (u32::from(value) % strength) as u8),
                2 => noise(x / side, y / side).map(|value| if value < 128 { 0 } else { 255 }),
                3 => ground(x, y, 1.0),
                4 => ground(x, y, (x / 16 + y / 32) as f32 % 3.0 - 1.0),
                5 if noise(x, y / 8)[0] < 4 => [235, 100, 160],
                5 => ground(x, y, 0.0),
                6 if noise(x / 16, y / 16)[0] < 80 => noise(x, y),
                7 => ground(x, y, ((x / 8 * (1 + y / 32) + y / 8 * (x / 32)) % 3) as f32 / 4.0),
                8 => {
                    let [across, down, _] = noise(x / 16, y / 16).map(|value| u32::from(value % 5));
                    let phase = (across * x + down * (y ^ (salt % 2 * 255))) / (3 * side);
                    [(phase % 2 * (strength - 1)) as u8, 128, (phase % 3 * 40) as u8]
                }
                _ => ground(x / 4, y / 4, 0.25),
            });
            let picture = Picture { width, height, pixels: &pixels };
            // The true motion is left out, or is that of the pan, or is nonsense that includes the extremes.
            let macroblocks = (width.div_ceil(16) * height.div_ceil(16)) as usize;
            let mut wild =
                || [i16::MIN, i16::MAX, below(1 << 16) as i16, below(99) as i16][below(4) as usize];
            match salt % 3 {
                0 => {}
                1 => encoder.set_motion(&vec![[dx, dy].map(|pixels| (4.0 * pixels) as i16); macroblocks]),
                _ => encoder.set_motion(&(0..macroblocks).map(|_| [wild(), wild()]).collect::<Vec<_>>()),
            }
            let mut unit = Vec::new();
            encoder.encode(picture, Quality::Quantiser(quantiser as u8), below(30) == 0, &mut unit).unwrap();
            film.units.push(unit);
            film.decoded.push(encoder.decoded());
        }
    }
    film
}

/// Each of the seeds with each profile.
fn cases(seeds: Range<u32>) -> impl Iterator<Item = (u32, Profile)> {
    seeds.flat_map(|seed| PROFILES.map(|profile| (seed, profile)))
}

#[test]
fn openh264_shows_what_the_encoder_expects() {
    for (seed, profile) in cases(0..153) {
        let film = film(seed, profile, |encoder| encoder);
        let mut decoder = Decoder::new().unwrap();
        for (frame, (unit, expected)) in film.units.iter().zip(&film.decoded).enumerate() {
            let picture = decoder
                .decode(unit)
                .unwrap_or_else(|error| panic!("{profile:?} film {seed}: {error}"))
                .expect("a picture at once");
            assert!(packed(&picture) == *expected, "{profile:?} film {seed}, frame {frame}");
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn ffmpeg_shows_what_the_encoder_expects() {
    let path = format!("{}/exact.h264", env!("CARGO_TARGET_TMPDIR"));
    let films: Vec<_> =
        cases(1000..1051).map(|(seed, profile)| film(seed, profile, |encoder| encoder)).collect();
    std::fs::write(&path, films.iter().flat_map(|film| film.units.concat()).collect::<Vec<_>>()).unwrap();
    let options = ["-autoscale", "0", "-vsync", "passthrough", "-f", "rawvideo", "-"];
    let output = Command::new("ffmpeg").args(["-v", "error", "-i", &path]).args(options).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    let mut shown = &output.stdout[..];
    for (index, expected) in films.iter().flat_map(|film| &film.decoded).enumerate() {
        assert!(shown.split_off(..expected.len()) == Some(expected), "frame {index}");
    }
    assert!(shown.is_empty());
}

#[test]
fn every_instruction_set_gives_the_same_bytes() {
    for (seed, profile) in cases(0..51) {
        let native = film(seed, profile, |encoder| encoder);
        let baseline = film(seed, profile, H264::with_baseline_instructions);
        assert!(
            native.units == baseline.units && native.decoded == baseline.decoded,
            "{profile:?} film {seed}"
        );
    }
}
