//! Rain masks, zones and the drops sampled from them.

use glam::Vec2;
use image::{Rgba, RgbaImage};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use raincast_rain::Mask;
use raincast_world::images;

use crate::assert_near;

/// The mask of an open field 12 by 5 with these rain settings.
fn field(rain: &str) -> Mask {
    let rows = vec!["............"; 5];
    let grid = format!(r#""grid": {{"legend": {{".": {{}}}}, "rows": {rows:?}}}"#);
    Mask::new(&crate::world(&format!(r#""spawn": {{"x": 1, "y": 1}}, {grid}, "rain": {{{rain}}}"#)))
}

/// The JSON field that makes an image the map's mask.
fn mask_json(image: &RgbaImage) -> String {
    format!(r#""mask": "{}""#, images::to_data_uri(&images::to_png(image)))
}

/// A mask image with these weights, row by row.
fn greys(width: u32, weights: &[u8]) -> RgbaImage {
    let pixels = weights.iter().flat_map(|weight| [!weight, !weight, !weight, 255]).collect();
    RgbaImage::from_raw(width, weights.len() as u32 / width, pixels).unwrap()
}

/// The rain that falls, as the area it would cover at the full rate.
fn volume(mask: &Mask) -> f32 {
    let sum: u32 = mask.weights.data.iter().map(|&weight| u32::from(weight)).sum();
    sum as f32 / 255.0 / mask.weights.per_unit.powi(2)
}

const CIRCLE: &str = r#"{"shape": {"circle": {"center": [6, 2.5], "radius": 1.5}}, "intensity": 255}"#;

#[test]
fn with_no_zones_it_rains_everywhere() {
    let mask = field("");
    assert!(mask.weights.data.iter().all(|&weight| weight == 255));
    assert_near(volume(&mask), 60.0, 1e-5);
    assert_eq!(mask.drops(9, 1), mask.drops(9, 1));
    assert_ne!(mask.drops(9, 1), mask.drops(9, 2));
}

#[test]
fn zones_cover_their_areas() {
    let rectangle = r#"{"shape": {"rectangle": {"min": [-5, 1], "max": [3, 3]}}, "intensity": 51}"#;
    let chevron = r#"{"shape": {"polygon": {"points": [[1, 1], [5, 3], [9, 1], [5, 5]]}}, "intensity": 255}"#;
    for (zone, area) in [(CIRCLE, std::f32::consts::PI * 2.25), (rectangle, 6.0 / 5.0), (chevron, 8.0)] {
        assert_near(volume(&field(&format!(r#""zones": [{zone}]"#))), area, 0.002);
    }
}

#[test]
fn later_zones_paint_over_earlier_ones_and_the_image() {
    let hole = r#"{"shape": {"circle": {"center": [6, 2.5], "radius": 0.5}}, "intensity": 0}"#;
    let mask = field(&format!(r#"{}, "zones": [{CIRCLE}, {hole}]"#, mask_json(&greys(2, &[10, 90]))));
    let weights = [1.0, 5.0, 6.0, 11.0].map(|x| mask.weights.get(Vec2::new(x, 2.5)).unwrap());
    assert_eq!(weights, [10, 255, 0, 90]);
}

#[test]
fn softening_spreads_the_rain_and_keeps_its_amount() {
    let soften = |how: &str| field(&format!(r#""zones": [{CIRCLE}], {how}"#));
    let blurred = soften(r#""blur": 15"#);
    let blocky = soften(r#""pixelise": 16"#);
    for mask in [&blurred, &blocky] {
        assert_near(volume(mask), std::f32::consts::PI * 2.25, 0.005);
    }
    // Each step of blur adds 1/1024 of the map to the standard deviation. One deviation beyond an edge, about
    // 16% is left.
    let at = |x: f32| f32::from(blurred.weights.get(Vec2::new(x, 2.5)).unwrap()) / 255.0;
    assert_near(at(7.5 + 12.0 * 15.0 / 1024.0), 0.15, 0.2);
    assert_eq!((at(6.0), at(9.0)), (1.0, 0.0));
    let image = blocky.to_image();
    assert!(image.enumerate_pixels().all(|(x, y, pixel)| pixel == image.get_pixel(x / 32 * 32, y / 32 * 32)));
    assert!(field(r#""blur": 30, "pixelise": 30"#).weights.data.iter().all(|&weight| weight == 255));
}

#[test]
fn a_map_as_thin_as_a_hair_can_be_softened() {
    let walls = r#"[{"from": [-8000, 0], "to": [8000, 0]}, {"from": [8000, 0], "to": [0, 1e-11]},
        {"from": [0, 1e-11], "to": [-8000, 0]}]"#;
    let rest = r#""spawn": {"x": 0, "y": 0}, "rain": {"blur": 30, "pixelise": 30}"#;
    let mask = Mask::new(&crate::world(&format!(r#""sectors": [{{"walls": {walls}}}], {rest}"#)));
    assert!(mask.weights.data.iter().all(|&weight| weight == 255));
}

#[test]
fn drops_match_the_weights_by_chi_squared() {
    let weights = [5, 9, 0, 3, 1];
    let mut counts = [0.0_f64; 20];
    // Each pixel is counted in quarters, which checks the jitter too.
    for drop in field(&mask_json(&greys(5, &weights))).drops(180_000, 3) {
        counts[(drop.x / 1.2) as usize * 2 + (drop.y / 2.5) as usize] += 1.0;
    }
    assert_eq!(counts[8..12], [0.0; 4]);
    let cells = counts.iter().enumerate().map(|(i, seen)| (seen, 2500.0 * f64::from(weights[i / 4])));
    let chi2: f64 = cells.filter(|cell| cell.1 > 0.0).map(|(seen, due)| (seen - due).powi(2) / due).sum();
    // The 0.1% and 99.9% points for 15 degrees of freedom.
    assert!((3.48..37.7).contains(&chi2), "{chi2}");
}

#[test]
fn white_and_transparent_masks_are_dry() {
    for pixel in [[255; 4], [0; 4]] {
        let mask = field(&mask_json(&RgbaImage::from_pixel(3, 3, Rgba(pixel))));
        assert_eq!((volume(&mask), mask.drops(100, 0).len()), (0.0, 0));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn an_image_reads_back_and_no_drop_falls_on_its_white(
        width in 1..40_u32,
        weights in prop::collection::vec(prop_oneof![Just(0), any::<u8>()], 40..900),
        seed: u64,
    ) {
        let weights = &weights[..weights.len() / width as usize * width as usize];
        let mask = field(&mask_json(&greys(width, weights)));
        let image = mask.to_image();
        prop_assert_eq!(image.width(), width);
        prop_assert!(image.iter().map(|grey| !grey).eq(weights.iter().copied()));
        for drop in mask.drops(2000, seed) {
            let (x, y) = (drop.x / 12.0 * width as f32, drop.y / 5.0 * image.height() as f32);
            prop_assert_ne!(image.get_pixel(x as u32, y as u32)[0], 255);
        }
    }
}
