//! The rain layer against its vectors, and against the lines that it is made from.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use raincast_protocol::rain::{Decoder, Encoder, Line, Offer};
use serde_json::{Value, json};

use crate::bytes;

const SIZE: [u16; 2] = [3840, 2160];

fn total_light(line: &Line) -> f32 {
    line.profile.iter().sum::<f32>() * line.width * (line.end[1] - line.start[1])
}

#[test]
fn the_vectors_decode_to_their_lines() {
    let all: Value = serde_json::from_str(include_str!("../../vectors.json")).unwrap();
    let mut decoder = Decoder::default();
    for vector in all["rain"].as_array().unwrap() {
        let layer = bytes(&vector["hex"]);
        assert!((0..layer.len()).all(|cut| decoder.decode(&layer[..cut], 360).is_err()));
        let lines = decoder.decode(&layer, 360).unwrap();
        assert_eq!(lines.len(), vector["lines"].as_array().unwrap().len());
        for (line, expected) in lines.iter().zip(vector["lines"].as_array().unwrap()) {
            assert_eq!(
                json!([line.start, line.end, line.width]),
                json!([expected["start"], expected["end"], expected["width"]])
            );
            let samples: Vec<_> = line.profile.into_iter().step_by(2).collect();
            for (found, name) in [(&line.color[..], "color"), (&samples, "profile")] {
                let pairs = found.iter().zip(expected[name].as_array().unwrap());
                assert!(
                    pairs.into_iter().all(|(&a, b)| (f64::from(a) - b.as_f64().unwrap()).abs() < 1e-4),
                    "{line:?}"
                );
            }
        }
    }
}

prop_compose! {
    fn lines()(
        start in [0f32..3000.0, -200f32..1000.0],
        length in 2f32..200.0,
        slant in -1f32..1.0,
        width in 1f32..20.0,
        brightness in 0.01f32..2.0,
        profile in [0.7f32..1.0, 0.7f32..1.0, 0.7f32..1.0, 0.7f32..1.0],
    ) -> Line {
        let profile = std::array::from_fn(|sample| brightness * profile[sample / 8]);
        Line { start, end: [start[0] + slant * length, start[1] + length], width, color: [1.0; 3], profile }
    }
}

/// The lines after each has fallen three quarters of its length so many times, while the view pans.
fn offers(lines: &[Line], frame: u32) -> Vec<Offer> {
    let offer = |(line, id): (&Line, u32)| {
        let moved = |point: [f32; 2]| {
            [0, 1].map(|axis| {
                point[axis] + frame as f32 * (0.75 * (line.end[axis] - line.start[axis]) + [9.0, 0.0][axis])
            })
        };
        Offer {
            id,
            weight: id as f32,
            line: Line { start: moved(line.start), end: moved(line.end), ..*line },
        }
    };
    lines.iter().zip(1..).map(offer).collect()
}

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn lines_keep_their_place_and_light_and_cost_less_when_they_are_continued(lines in prop::collection::vec(lines(), 20..40)) {
        let mut encoder = Encoder::default();
        let mut decoder = Decoder::default();
        let mut sizes = Vec::new();
        for frame in 0..4 {
            let offers = offers(&lines, frame);
            let layer = encoder.encode(&offers, SIZE, 100_000, frame == 0);
            let found = decoder.decode(&layer, SIZE[1]).unwrap();
            sizes.push(layer.len());
            prop_assert_eq!(found.len(), lines.len());
            for Offer { line, .. } in offers {
                let slant = (line.end[0] - line.start[0]) / (line.end[1] - line.start[1]);
                let is_on_line = |[x, y]: [f32; 2]| (line.start[0] + slant * (y - line.start[1]) - x).abs() < 0.27;
                let is_it = |found: &Line| {
                    let is_level = (found.start[1] - line.start[1]).abs() < 0.51 && (found.end[1] - line.end[1]).abs() < 0.51;
                    is_level && is_on_line(found.start) && is_on_line(found.end) && (total_light(found) / total_light(&line) - 1.0).abs() < 0.12
                };
                prop_assert!(found.iter().any(is_it), "{:?}", line);
            }
            let repeated = Decoder::default().decode(&encoder.repeat(SIZE[1]), SIZE[1]).unwrap();
            prop_assert!(repeated.len() == found.len() && repeated.iter().all(|line| found.contains(line)));
        }
        prop_assert!(2 * sizes[3] < sizes[0], "{:?}", sizes);
    }

    #[test]
    fn a_small_budget_is_spent_on_the_streaks_that_show_most(line in lines(), bytes in 100usize..400) {
        let mut row = vec![line; 200];
        for (copy, index) in row.iter_mut().zip(0u8..) {
            copy.start[0] = 3.0 * f32::from(index);
            copy.end[0] += copy.start[0] - line.start[0];
        }
        let layer = Encoder::default().encode(&offers(&row, 0), SIZE, bytes, true);
        let found = Decoder::default().decode(&layer, SIZE[1]).unwrap();
        prop_assert!((bytes / 2..=bytes).contains(&layer.len()), "{} bytes", layer.len());
        prop_assert!(found.iter().all(|line| line.start[0] > 3.0 * (199 - found.len()) as f32));
    }

    #[test]
    fn any_bytes_are_refused_or_give_finite_lines(lines in prop::collection::vec(lines(), 1..4), rest: Vec<u8>, height: u16) {
        let mut decoder = Decoder::default();
        decoder.decode(&Encoder::default().encode(&offers(&lines, 0), SIZE, 1000, true), SIZE[1]).unwrap();
        for line in decoder.decode(&rest, height).unwrap_or_default() {
            prop_assert!(total_light(&line).is_finite());
        }
    }
}
