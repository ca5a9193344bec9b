//! The streak tracer and the atlas, against optics and Garg and Nayar's published figures.

use std::f32::consts::PI;

use raincast_rain::StreakAtlas;
use raincast_rain::streak::{AtlasError, Sheet, trace_set};

use crate::{assert_near, table};

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

/// The mean over the sets at view 0, for angles in degrees.
fn brightness(elevation: f32, azimuth: f32) -> f32 {
    let (elevation, azimuth) = ((elevation + 90.0) as usize / 20, azimuth as usize / 20);
    (0..10).map(|set| mean(StreakAtlas::builtin().point(set, 0, elevation, azimuth))).sum::<f32>() / 10.0
}

#[test]
#[ignore = "needs RAINCAST_CORPUS"]
fn corpus_brightness_ranks_like_the_original_database() {
    let rows = table("streak-brightness.csv");
    let published: Vec<f32> = rows.iter().map(|row| row[2]).collect();
    let traced: Vec<f32> = rows.iter().map(|row| brightness(row[0], row[1])).collect();
    let rank = |all: &[f32], i: usize| all.iter().filter(|&&other| other < all[i]).count() as f32;
    let squares: f32 = (0..rows.len()).map(|i| (rank(&published, i) - rank(&traced, i)).powi(2)).sum();
    let n = rows.len() as f32;
    let spearman = 1.0 - 6.0 * squares / (n * (n * n - 1.0));

    let at = |azimuth: f32| rows.iter().find(|row| row[..2] == [10.0, azimuth]).unwrap()[2];
    let (ours, theirs) = (brightness(10.0, 170.0) / brightness(10.0, 10.0), at(170.0) / at(10.0));
    println!("rank correlation {spearman:.3}; back-lit over front-lit {ours:.1} against {theirs:.1}");
    assert!(spearman >= 0.9);
    assert!((0.5..=2.0).contains(&(ours / theirs)));
}

/// A water sphere's scattering cross-section per steradian, in squared radii, averaged over 4 degrees to each
/// side of `angle`. It uses the classical formula for a ray's deviation after it has crossed the sphere
/// `chords` times.
fn sphere_phase(angle: f32) -> f32 {
    const STEPS: usize = 20_000;
    let (from, to) = (angle - 4_f32.to_radians(), angle + 4_f32.to_radians());
    let mut area = 0.0;
    for impact in (0..STEPS).map(|i| (i as f32 + 0.5) / STEPS as f32) {
        let (i, r) = (impact.asin(), (impact / 1.333).asin());
        let reflectance =
            (((i - r).sin() / (i + r).sin()).powi(2) + ((i - r).tan() / (i + r).tan()).powi(2)) / 2.0;
        for chords in 0..5 {
            let deviation = (2.0 * (i - chords as f32 * r) + (chords - 1) as f32 * PI).cos().acos();
            let share = if chords == 0 {
                reflectance
            } else {
                (1.0 - reflectance).powi(2) * reflectance.powi(chords - 1)
            };
            if (from..to).contains(&deviation) {
                area += share * 2.0 * PI * impact / STEPS as f32;
            }
        }
    }
    area / (2.0 * PI * (from.cos() - to.cos()))
}

#[test]
fn the_still_drop_follows_a_spheres_phase_function() {
    let traced = |azimuth: usize| mean(StreakAtlas::builtin().point(0, 0, 5, azimuth));
    let expected = |azimuth: usize| {
        sphere_phase(
            (-(10_f32.to_radians().cos()) * (20.0 * azimuth as f32 + 10.0).to_radians().cos()).acos(),
        )
    };
    // Azimuth 50 is left out: it lies on the secondary rainbow, where the lamp's exact size decides.
    for azimuth in [0, 1, 3, 4, 5, 6, 7] {
        assert_near(traced(azimuth) / traced(8), expected(azimuth) / expected(8), 0.2);
    }
}

#[test]
fn a_side_light_glints_on_its_own_side() {
    let image = StreakAtlas::builtin().point(0, 0, 5, 4);
    assert!(mean(&image[64..]) > 3.0 * mean(&image[..64]));
}

#[test]
fn oscillation_speckles_a_streak() {
    let unevenness = |set: usize, azimuth: usize| {
        let image = StreakAtlas::builtin().point(set, 0, 6, azimuth);
        let rows: Vec<f32> = (2..30).map(|y| (0..4).map(|x| image[x * 32 + y]).sum()).collect();
        rows.iter().copied().fold(0.0, f32::max) / mean(&rows)
    };
    assert!((0..9).all(|azimuth| unevenness(0, azimuth) < 1.3));
    assert!((1..10).all(|set| (0..9).any(|azimuth| unevenness(set, azimuth) > 2.0)));
}

#[test]
fn the_shipped_atlas_is_what_the_tracer_makes() {
    const SET: usize = 7;
    let sheet = trace_set(SET, || ());
    let atlas = StreakAtlas::builtin();
    assert_eq!((sheet.point.width, sheet.point.height, sheet.ambient.width), (1440, 1804, 16));
    let mut traced = Vec::new();
    let mut shipped = Vec::new();
    for (view, elevation, azimuth) in (0..450).map(|i| (i / 90, i / 9 % 10, i % 9)) {
        traced.extend(StreakAtlas::reduce(&sheet.point, view, Sheet::column(elevation, azimuth)));
        shipped.extend_from_slice(atlas.point(SET, view, elevation, azimuth));
    }
    let scale = mean(&shipped) / mean(&traced);
    // One step of a stored byte is 6%, and another platform's sine may move a faint ray or two.
    let worst =
        traced.iter().zip(&shipped).map(|(t, s)| (t * scale - s).abs() / (s + 0.5)).fold(0.0, f32::max);
    assert!(worst < 0.05, "off by {worst}; run `raincast atlas -o assets/rain.streaks`");
}

#[test]
fn the_atlas_is_scaled_as_promised() {
    assert_near(brightness(10.0, 10.0), 1.0, 1e-4);
    let ambient: Vec<f32> = (0..50).map(|i| mean(StreakAtlas::builtin().ambient(i / 5, i % 5))).collect();
    assert_near(mean(&ambient), 1.0, 1e-4);
}

#[test]
fn an_atlas_file_reads_back_and_a_bad_one_is_named() {
    let bytes = StreakAtlas::builtin().to_bytes();
    assert_eq!(&StreakAtlas::from_bytes(&bytes).unwrap(), StreakAtlas::builtin());
    let refusal = |bytes: &[u8]| StreakAtlas::from_bytes(bytes).unwrap_err();
    assert_eq!(refusal(b"\x89PNG"), AtlasError::NotAnAtlas);
    assert_eq!(refusal(b"RCSTREAK\x02\0\0\0"), AtlasError::Version(2));
    assert_eq!(refusal(&bytes[..112]), AtlasError::Length(100));
    assert_eq!(refusal(&[&bytes[..12], &vec![0; bytes.len() - 12]].concat()), AtlasError::Black("front-lit"));
}
