//! Tests of the rain crate.

mod database;
mod height;
mod mask;
mod physics;
mod streak;
mod weather;

use std::path::PathBuf;

use raincast_world::{Map, World};

/// A world from the fields of a map besides its version.
fn world(fields: &str) -> World {
    World::new(Map::from_json(&format!(r#"{{"version": 1, {fields}}}"#)).unwrap()).unwrap()
}

/// The rows of a published table that lies beside the corpus of maps.
fn table(name: &str) -> Vec<Vec<f32>> {
    let corpus = PathBuf::from(std::env::var_os("RAINCAST_CORPUS").expect("RAINCAST_CORPUS is set"));
    let text = std::fs::read_to_string(corpus.join("../rain").join(name)).unwrap();
    text.lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.trim().parse().unwrap()).collect())
        .collect()
}

#[track_caller]
fn assert_near(actual: f32, expected: f32, share: f32) {
    assert!(
        (actual - expected).abs() <= share * expected.abs(),
        "{actual} is not within {share} of {expected}"
    );
}
