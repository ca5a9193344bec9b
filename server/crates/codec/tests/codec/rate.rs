//! Rate control: how closely and how quickly the encoders meet a target size for each frame.

use raincast_codec::{Jpeg, Picture, Profile, Quality};

use crate::{PROFILES, busy, encoder};

#[test]
fn both_codecs_follow_a_new_size_within_a_few_frames() {
    PROFILES.into_iter().for_each(follow_new_sizes);
}

fn follow_new_sizes(profile: Profile) {
    let mut h264 = encoder(320, 180).with_profile(profile);
    let mut jpeg = Jpeg::default();
    let mut frame = 0;
    for (h264_bytes, jpeg_bytes, settle) in [(9000, 15000, 20), (1500, 6000, 5), (6000, 12000, 20)] {
        let mut video = Vec::new();
        let mut stills = Vec::new();
        for step in 0..settle + 20 {
            if step == settle {
                video.clear();
                stills.clear();
            }
            frame += 1;
            let picture = Picture { width: 320, height: 180, pixels: &busy(frame) };
            let key = h264.encode(picture, Quality::Bytes(h264_bytes), false, &mut video).unwrap();
            assert_eq!(key, frame == 1, "a new size needs no keyframe");
            jpeg.encode(picture, Quality::Bytes(jpeg_bytes), &mut stills).unwrap();
        }
        for (got, wanted) in [(video.len() / 20, h264_bytes), (stills.len() / 20, jpeg_bytes)] {
            assert!(got.abs_diff(wanted) < wanted / 5, "{got} bytes a frame for {wanted}");
        }
    }
}

#[test]
fn a_still_picture_sharpens_and_then_costs_almost_nothing() {
    PROFILES.into_iter().for_each(sharpen_a_still_picture);
}

fn sharpen_a_still_picture(profile: Profile) {
    let mut encoder = encoder(320, 180).with_profile(profile);
    let pixels = busy(0);
    let mut unit = Vec::new();
    for _ in 0..60 {
        unit.clear();
        let picture = Picture { width: 320, height: 180, pixels: &pixels };
        encoder.encode(picture, Quality::Bytes(3000), false, &mut unit).unwrap();
    }
    let error: usize = encoder.decoded().iter().zip(&pixels).map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
    assert!(unit.len() < 100 && error < 3 * pixels.len() / 2, "{} bytes, off by {error}", unit.len());
}
