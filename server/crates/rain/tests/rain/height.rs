//! The height map, against the geometry of small worlds.

use glam::{Vec2, Vec3, Vec3Swizzles};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use raincast_rain::height_map;
use raincast_world::Raster;

use crate::world;

/// The height map of an open field of 8 by 8 cells with these props.
fn field(props: &str) -> Raster<f32> {
    let grid = format!(r#""grid": {{"legend": {{".": {{}}}}, "rows": {:?}}}"#, ["........"; 8]);
    height_map(&world(&format!(r#""spawn": {{"x": 0.5, "y": 0.5}}, {grid}, "props": [{props}]"#)))
}

/// A sector's walls; the first is a portal if `beyond` names a sector.
fn outline(points: &[[f32; 2]], beyond: Option<u32>) -> String {
    let wall = |i: usize| {
        let portal = beyond.filter(|_| i == 0).map_or(String::new(), |id| format!(r#", "portal": {id}"#));
        format!(r#"{{"from": {:?}, "to": {:?}{portal}}}"#, points[i], points[(i + 1) % points.len()])
    };
    format!(r#""walls": [{}]"#, (0..points.len()).map(wall).collect::<Vec<_>>().join(","))
}

#[test]
fn a_grid_stops_rain_on_floors_walls_and_roofs() {
    let heights = height_map(&world(
        r##""spawn": {"x": 0.5, "y": 0.5}, "grid": {"rows": [".kwr"], "legend": {".": {}, "k": {"floor_height": 0.125},
            "w": {"wall": {"height": 2, "texture": "#808080"}}, "r": {"roof": {"texture": "#808080", "top": 3}}}}"##,
    ));
    assert_eq!((heights.per_unit, heights.width, heights.height), (16.0, 64, 16));
    assert!(heights.data.iter().enumerate().all(|(i, &z)| z == [0.0, 0.125, 2.0, 3.0][i % 64 / 16]));
}

#[test]
fn a_slanted_roof_covers_all_it_touches_and_the_void_is_as_high_as_the_walls() {
    let (a, b) = ([1.0, 0.0], [3.3, 4.0]);
    let yard = outline(&[a, b, [-2.0, 4.0], [-2.0, 2.0]], Some(1));
    let porch = outline(&[a, b, [6.0, 4.0], [6.0, 0.0]], Some(0));
    let heights = height_map(&world(&format!(
        r#""spawn": {{"x": 0, "y": 3}}, "sectors": [{{"sky": true, "ceiling": 5, {yard}}}, {{"ceiling": 2, {porch}}}]"#
    )));
    let at = |x: f32, y: f32| heights.get(Vec2::new(x, y)).unwrap();
    for y in (20..390).map(|i| i as f32 / 100.0) {
        let edge = 1.0 + 2.3 * y / 4.0;
        assert_eq!((at(edge + 0.001, y), at(edge - 0.11, y)), (2.1, 0.0), "at y = {y}");
    }
    assert_eq!((at(-1.9, 0.1), at(-1.99, 3.0)), (5.0, 0.0));
}

#[test]
fn a_huge_map_gets_a_coarser_raster() {
    let walls = outline(&[[0.0, 0.0], [5000.0, 0.0], [5000.0, 900.0], [0.0, 900.0]], None);
    let heights = height_map(&world(&format!(r#""spawn": {{"x": 9, "y": 9}}, "sectors": [{{{walls}}}]"#)));
    assert_eq!((heights.per_unit, heights.width, heights.height), (0.5, 2500, 450));
}

#[test]
fn a_sphere_shelters_its_shadow_and_an_upright_sign_nothing() {
    let heights = field(
        r##"{"texture": "#ffffff", "shape": {"sphere": {"center": [4, 4, 2], "radius": 1}}},
            {"texture": "#ffffff", "shape": {"rectangle": {"corner": [1, 1, 2], "right": [1, 1, 0], "down": [0, 0, -1]}}}"##,
    );
    for (i, &z) in heights.data.iter().enumerate() {
        let out = heights.center(i % heights.width, i / heights.width).distance(Vec2::splat(4.0));
        assert!(if out < 1.0 {
            z >= 2.0 + (1.0 - out * out).sqrt() && z <= 3.0
        } else {
            out < 1.05 || z == 0.0
        });
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(2), ..Default::default() })]

    #[test]
    fn an_awning_shelters_what_lies_below_it_and_little_else(
        turn in 0.0..6.3_f32, slope in -1.2..1.2_f32, width in 0.02..2.0_f32, depth in 0.02..2.0_f32,
    ) {
        let corner = Vec3::new(4.0, 4.0, 3.0);
        let along = Vec2::from_angle(turn);
        let (right, down) = (along.extend(0.0) * width, (along.perp() * slope.cos()).extend(slope.sin()) * depth);
        let shape = format!(r#"{{"rectangle": {{"corner": {corner}, "right": {right}, "down": {down}}}}}"#);
        let heights = field(&format!(r##"{{"texture": "#ffffff", "shape": {shape}}}"##));
        for (u, v) in (0..900).map(|i| ((i % 30) as f32 / 30.0 + 0.016, (i / 30) as f32 / 30.0 + 0.016)) {
            let point = corner + right * u + down * v;
            let z = heights.get(point.xy()).unwrap();
            prop_assert!(z > point.z - 2e-3 && z < point.z + 0.25, "{z} over {point}");
        }
        let covered = heights.data.iter().filter(|&&z| z > 0.0).count() as f32 / 256.0;
        prop_assert!(covered <= (width + 0.18) * (down.xy().length() + 0.18));
    }
}
