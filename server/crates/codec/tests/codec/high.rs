//! What the High profile promises, and what the true motion does for it.

use std::process::Command;

use openh264::decoder::Decoder;
use raincast_codec::{H264, Mp4, Picture, Profile, Quality, VideoEncoder};

use crate::{encoder, packed, planes, terrain};

const WIDTH: u32 = 320;
const HEIGHT: u32 = 176;
const MACROBLOCKS: usize = (WIDTH / 16 * HEIGHT / 16) as usize;

/// How far [`jump`] moves from one frame to the next, in pixels. It is off both axes, where no search looks.
const JUMP: [i16; 2] = [37, 21];
const TRUE_MOTION: [[i16; 2]; MACROBLOCKS] = [[4 * JUMP[0], 4 * JUMP[1]]; MACROBLOCKS];

fn high() -> H264 {
    encoder(WIDTH, HEIGHT).with_profile(Profile::High)
}

fn encode(encoder: &mut dyn VideoEncoder, pixels: &[u8], quantiser: u8) -> Vec<u8> {
    let mut unit = Vec::new();
    let picture = Picture { width: WIDTH, height: HEIGHT, pixels };
    encoder.encode(picture, Quality::Quantiser(quantiser), false, &mut unit).unwrap();
    unit
}

/// A frame of a walk towards a textured wall, while turning.
fn walk(frame: u32) -> Vec<u8> {
    let scale = 1.0 - 0.01 * frame as f32;
    planes(WIDTH, HEIGHT, |x, y| terrain((x + frame) as f32 * scale, y as f32 * scale))
}

/// A frame of fine noise that moves by [`JUMP`]. Only the exact vector matches it at all.
fn jump(frame: u32) -> Vec<u8> {
    planes(WIDTH, HEIGHT, |x, y| {
        let hash =
            (x + frame * JUMP[0] as u32 + 977 * (y + frame * JUMP[1] as u32)).wrapping_mul(0x9e37_79b9);
        [64 + ((hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b) >> 25) as u8, 128, 128]
    })
}

/// The bytes of [`walk`], and the squared error of the luma that OpenH264 decodes from them.
fn size_and_error(mut encoder: H264, quantiser: u8) -> (usize, usize) {
    let mut decoder = Decoder::new().unwrap();
    let (mut size, mut error) = (0, 0);
    for pixels in (0..8).map(walk) {
        let unit = encode(&mut encoder, &pixels, quantiser);
        let shown = packed(&decoder.decode(&unit).unwrap().expect("a picture at once"));
        let luma = shown.iter().zip(&pixels).take((WIDTH * HEIGHT) as usize);
        error += luma.map(|(a, b)| usize::from(a.abs_diff(*b)).pow(2)).sum::<usize>();
        size += unit.len();
    }
    (size, error)
}

#[test]
fn high_is_both_smaller_and_closer_than_baseline() {
    for quantiser in [22, 28, 34] {
        let baseline = size_and_error(encoder(WIDTH, HEIGHT), quantiser);
        let high = size_and_error(high(), quantiser);
        assert!(high.0 < baseline.0 * 85 / 100 && high.1 < baseline.1, "{high:?} against {baseline:?}");
    }
}

#[test]
fn true_motion_finds_what_the_search_cannot() {
    let [searched, told] = [&[][..], &TRUE_MOTION].map(|motion| {
        let encoder: &mut dyn VideoEncoder = &mut high();
        encode(encoder, &jump(0), 26);
        encoder.set_motion(motion);
        encode(encoder, &jump(1), 26).len()
    });
    assert!(told < searched / 2, "{told} bytes against {searched}");
}

#[test]
fn true_motion_is_ignored_if_it_is_stale_or_of_the_wrong_length_or_for_baseline() {
    let second = |mut encoder: H264, before_first: &[[i16; 2]], before_second: &[[i16; 2]]| {
        encoder.set_motion(before_first);
        encode(&mut encoder, &jump(0), 26);
        encoder.set_motion(before_second);
        encode(&mut encoder, &jump(1), 26)
    };
    let searched = second(high(), &[], &[]);
    assert!(second(high(), &TRUE_MOTION, &[]) == searched);
    assert!(second(high(), &[], &TRUE_MOTION[1..]) == searched);
    assert!(second(high(), &[], &TRUE_MOTION.repeat(2)) == searched);
    assert!(second(encoder(WIDTH, HEIGHT), &[], &TRUE_MOTION) == second(encoder(WIDTH, HEIGHT), &[], &[]));
}

#[test]
fn a_change_of_profile_starts_with_a_keyframe() {
    let mut encoder = encoder(WIDTH, HEIGHT);
    let mut decoder = Decoder::new().unwrap();
    let profiles =
        [(Profile::ConstrainedBaseline, 66), (Profile::High, 100), (Profile::ConstrainedBaseline, 66)];
    for (profile, profile_idc) in profiles {
        for frame in 0..2 {
            encoder = encoder.with_profile(profile);
            let unit = encode(&mut encoder, &walk(frame), 26);
            assert_eq!(unit.starts_with(&[0, 0, 0, 1, 0x67, profile_idc]), frame == 0);
            assert!(packed(&decoder.decode(&unit).unwrap().expect("a picture")) == encoder.decoded());
        }
    }
}

#[test]
fn a_faint_change_to_a_still_picture_is_not_skipped_for_long() {
    // The noise makes the macroblocks costly at first, which lets them be skipped more readily afterwards.
    let mut encoder = high();
    let flat = |luma: u8| planes(WIDTH, HEIGHT, |_, _| [luma, 128, 128]);
    for pixels in [jump(0), jump(3), flat(100)] {
        encode(&mut encoder, &pixels, 26);
    }
    let sizes = [(); 12].map(|()| encode(&mut encoder, &flat(104), 26).len());
    let luma = &encoder.decoded()[..(WIDTH * HEIGHT) as usize];
    assert!(luma.iter().all(|pixel| pixel.abs_diff(104) <= 1) && sizes[11] < 40, "{sizes:?}");
}

/// The first `avcC` box of a file, without its length.
fn decoder_setup(file: &[u8]) -> &[u8] {
    let at = file.windows(4).position(|kind| kind == b"avcC").expect("an avcC box");
    &file[at..at - 4 + u32::from_be_bytes(file[at - 4..at].try_into().unwrap()) as usize]
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_high_film_is_muxed_as_ffmpeg_muxes_it_and_plays() {
    let [raw, ours, theirs] = ["high.h264", "high.mp4", "high-ffmpeg.mp4"]
        .map(|name| format!("{}/{name}", env!("CARGO_TARGET_TMPDIR")));
    let run = |program: &str, arguments: &[&str]| {
        let output = Command::new(program).args(["-v", "error"]).args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    };
    let mut encoder = high();
    let (units, decoded): (Vec<_>, Vec<_>) =
        (0..4).map(|frame| (encode(&mut encoder, &walk(frame), 26), encoder.decoded())).unzip();
    let mut mp4 = Mp4::new(WIDTH, HEIGHT, 60.0);
    units.iter().for_each(|unit| mp4.add(unit).unwrap());
    let mut file = mp4.header().unwrap();
    file.extend(units.iter().flat_map(|unit| Mp4::sample(unit)));
    std::fs::write(&ours, &file).unwrap();
    std::fs::write(&raw, units.concat()).unwrap();

    run("ffmpeg", &["-y", "-i", &raw, "-c", "copy", &theirs]);
    // Some versions of ffmpeg pad the picture parameter set, so only the fields around the sets are compared.
    let remuxed = std::fs::read(&theirs).unwrap();
    let [fields, expected] = [&file, &remuxed]
        .map(|file| decoder_setup(file))
        .map(|setup| [&setup[..12], &setup[setup.len() - 4..]]);
    assert_eq!(fields, expected);
    assert!(run("ffmpeg", &["-i", &ours, "-f", "rawvideo", "-"]) == decoded.concat());
    let report = String::from_utf8(run("ffprobe", &["-show_streams", &ours])).unwrap();
    for line in ["profile=High", "has_b_frames=0", "color_transfer=iec61966-2-1"] {
        assert!(report.lines().any(|found| found == line), "no {line} in {report}");
    }
}
