//! Grid worlds: depth against a brute-force ray, known values of the projection, and faults that are common
//! in raycasters.

use std::sync::Arc;

use glam::DVec3;
use raincast_render::{Backend, Scene, Shot};
use raincast_world::Map;
use serde_json::json;

use crate::exact::{self, MISS};
use crate::support::*;

on_both!(
    depth_is_exact_in_random_maps,
    a_unit_wall_has_the_published_height,
    a_field_of_view_of_66_8_degrees_has_a_half_width_of_0_66,
    rays_along_axes_and_borders_hit_walls,
    no_ray_slips_between_walls_that_touch_at_a_corner,
    rays_leave_a_map_without_an_outer_wall,
    width_and_height_are_not_swapped,
    each_face_has_its_own_texture_the_right_way_round,
    a_wall_up_close_is_whole_and_unsquashed,
    an_eye_in_a_wall_or_outside_the_map_gives_no_nan,
    a_door_sinks_as_it_opens,
    a_far_chequerboard_is_an_even_grey,
);

pub fn random_map(random: &mut Random) -> Map {
    let (width, height) = (3 + random.below(8), 3 + random.below(8));
    let mut row = || (0..width).map(|_| b"......kr#wtbc"[random.below(13)] as char).collect::<String>();
    let mut rows: Vec<_> = (0..height).map(|_| row()).collect();
    rows[0].replace_range(..1, ".");
    let roof = |height: f32, top: f32| json!({"texture": "#808080", "height": height, "top": top});
    let wall = |height: f32| json!({"texture": "#808080", "height": height});
    let mut legend = json!({
        ".": {}, "k": {"floor_height": 0.125}, "r": {"roof": roof(1.0, 2.0)}, "c": {"roof": roof(0.75, 0.875)},
        "#": {"wall": wall(1.0)}, "w": {"wall": wall(0.25)}, "t": {"wall": wall(3.0)},
        "b": {"wall": wall(1.0), "roof": roof(1.0, 2.5)},
    });
    legend.as_object_mut().unwrap().values_mut().for_each(|cell| cell["floor"] = json!("#808080"));
    map(json!({"grid": {"legend": legend, "rows": rows}}))
}

/// The boxes that a grid is made of.
fn boxes(map: &Map) -> Vec<(DVec3, DVec3)> {
    let grid = map.grid.as_ref().unwrap();
    let mut boxes = Vec::new();
    for (y, row) in grid.rows.iter().enumerate() {
        for (x, cell) in row.chars().map(|key| &grid.legend[&key]).enumerate() {
            let solid = |from: f32, to: f32| {
                (
                    DVec3::new(x as f64, y as f64, from.into()),
                    DVec3::new(x as f64 + 1.0, y as f64 + 1.0, to.into()),
                )
            };
            boxes.push(solid(-100.0, cell.wall.as_ref().map_or(cell.floor_height, |wall| wall.height)));
            boxes.extend(
                cell.roof.as_ref().map(|roof| solid(roof.height, roof.top.unwrap_or(roof.height + 0.1))),
            );
        }
    }
    boxes
}

/// A shot from anywhere in the open air over the map.
pub fn random_shot(random: &mut Random, map: &Map) -> Shot<'static> {
    let rows = &map.grid.as_ref().unwrap().rows;
    loop {
        let (x, y) = (random.between(0.0, rows[0].len() as f32), random.between(0.0, rows.len() as f32));
        let mut shot = shot(x, y, random.between(0.0, 360.0), 41, 27);
        shot.camera.eye.z = if random.below(4) == 0 { random.between(0.05, 3.5) } else { 0.5 };
        shot.camera.pitch = random.between(-30.0, 30.0);
        shot.camera.fov = random.between(40.0, 120.0);
        let eye = shot.camera.eye.as_dvec3();
        if !boxes(map).iter().any(|(min, max)| eye.cmpge(*min).all() && eye.cmple(*max).all()) {
            return shot;
        }
    }
}

fn assert_exact(backend: Backend, scene: &Arc<Scene>, shot: &Shot) {
    let boxes = boxes(&scene.world().map);
    let nearest =
        |eye, ray| boxes.iter().map(|(min, max)| exact::block(eye, ray, *min, *max)).fold(MISS, f64::min);
    exact::assert_depth(&render(backend, scene, shot), shot, nearest);
}

fn depth_is_exact_in_random_maps(backend: Backend) {
    let random = &mut Random::new(1);
    for _ in 0..30 {
        let scene = scene_of(random_map(random));
        for _ in 0..4 {
            assert_exact(backend, &scene, &random_shot(random, &scene.world().map));
        }
    }
}

fn a_unit_wall_has_the_published_height(backend: Backend) {
    let scene = scene(json!({"grid": grid(&["......#"; 9])}));
    let mut shot = shot(6.0 - 330.0 / 64.0, 4.5, 0.0, 240, 160);
    shot.camera.fov = 60.0;
    let picture = render(backend, &scene, &shot);
    for x in [0, 120, 239] {
        let rows: Vec<_> = (0..160).filter(|&y| (picture.depth(x, y) - 330.0 / 64.0).abs() < 1e-4).collect();
        assert_eq!(rows, (60..100).collect::<Vec<_>>(), "column {x}");
    }
    // The bottom row's centre is 79.5 pixels under the horizon, and the floor half a unit under the eye.
    assert!((picture.depth(0, 159) * 79.5 / 0.5 - 207.846).abs() < 0.01);
}

fn a_field_of_view_of_66_8_degrees_has_a_half_width_of_0_66(backend: Backend) {
    let scene = scene(json!({"grid": grid(&["....", "....", "####"])}));
    let mut shot = shot(0.5, 1.34, 0.0, 1000, 3);
    shot.camera.fov = 66.8;
    // The last ray moves 0.66 south for each unit east, so it meets the wall one unit on.
    assert!((render(backend, &scene, &shot).depth(999, 1) - 1.0).abs() < 0.003);
}

fn rays_along_axes_and_borders_hit_walls(backend: Backend) {
    let scene = scene(
        json!({"spawn": {"x": 2, "y": 2}, "grid": grid(&["#####", "#...#", "#...#", "#...#", "#####"])}),
    );
    for (x, y) in [(2.5, 2.5), (2.0, 2.5), (2.5, 2.0), (2.0, 3.0)] {
        for (yaw, distance) in [(0.0, 4.0 - x), (90.0, 4.0 - y), (180.0, x - 1.0), (270.0, y - 1.0)] {
            let picture = render(backend, &scene, &shot(x, y, yaw, 33, 21));
            assert!((picture.depth(16, 10) - distance).abs() < 1e-5, "from {x},{y} at {yaw}");
            assert!(picture.depth.iter().all(|depth| *depth > 0.0));
        }
    }
}

fn no_ray_slips_between_walls_that_touch_at_a_corner(backend: Backend) {
    let scene = scene(json!({"grid": grid(&["..#..", ".#.#.", "#...#", ".#.#.", "..#.."])}));
    for (x, y, yaw) in [(3.5, 0.5, 135.0), (2.5, 2.5, 45.0), (2.5, 2.5, 225.0), (2.5, 2.5, 315.0)] {
        assert_exact(backend, &scene, &shot(x, y, yaw, 33, 21));
    }
    let scene = crate::support::scene(json!({"grid": grid(&[".#.", "#..", "..."])}));
    for (x, y, yaw) in [(0.5, 0.5, 45.0), (1.5, 1.5, 225.0)] {
        let depth = render(backend, &scene, &shot(x, y, yaw, 33, 21)).depth(16, 10);
        assert!((depth - 0.5f32.sqrt()).abs() < 1e-4, "{depth}");
    }
}

fn rays_leave_a_map_without_an_outer_wall(backend: Backend) {
    let scene = scene(json!({"grid": grid(&["...", "...", "..."])}));
    for yaw in [0.0, 45.0, 90.0, 200.0] {
        assert_exact(backend, &scene, &shot(1.5, 1.5, yaw, 33, 41));
    }
}

fn width_and_height_are_not_swapped(backend: Backend) {
    let scene = scene(json!({"grid": grid(&["........#", "........#", "#########"])}));
    assert!((render(backend, &scene, &shot(0.5, 0.5, 0.0, 9, 9)).depth(4, 4) - 7.5).abs() < 1e-4);
    assert!((render(backend, &scene, &shot(0.5, 0.5, 90.0, 9, 9)).depth(4, 4) - 1.5).abs() < 1e-4);
}

/// A block whose faces are blue at the top left. The rest of each face is a grey of its own.
fn marked_block() -> Arc<Scene> {
    let marked =
        |grey: u8| texture(2, 2, |x, y| if x + y == 0 { [0, 0, 255, 255] } else { [grey, grey, grey, 255] });
    scene(json!({
        "textures": {"n": marked(40), "e": marked(80), "s": marked(120), "w": marked(160)},
        "grid": {
            "legend": {".": {}, "#": {"wall": {"texture": "n", "east": "e", "south": "s", "west": "w"}}},
            "rows": [".....", ".....", "..#..", ".....", "....."],
        },
    }))
}

fn each_face_has_its_own_texture_the_right_way_round(backend: Backend) {
    for (x, y, yaw, grey) in
        [(2.5, 1.0, 90.0, 40), (4.0, 2.5, 180.0, 80), (2.5, 4.0, 270.0, 120), (1.0, 2.5, 0.0, 160)]
    {
        let picture = render(backend, &marked_block(), &shot(x, y, yaw, 64, 64));
        let corners = [(20, 20), (44, 20), (20, 44), (44, 44)].map(|(x, y)| picture.hue(x, y));
        assert_eq!(corners, ['b', '-', '-', '-'], "facing {yaw}");
        assert!(picture.at(44, 20)[0].abs_diff(grey) <= grey / 7, "facing {yaw}: {:?}", picture.at(44, 20));
    }
}

fn a_wall_up_close_is_whole_and_unsquashed(backend: Backend) {
    for gap in [0.1, 0.01, 0.001] {
        // The eye faces the place where the four texels meet, 10 pixels from the middle each way.
        let mut shot = shot(2.0 - gap, 2.5, 0.0, 64, 64);
        shot.camera.fov = 90.0;
        shot.camera.eye += glam::Vec3::new(0.0, 10.0, -10.0) * gap / 32.0;
        let picture = render(backend, &marked_block(), &shot);
        assert!(picture.depth.iter().all(|depth| (depth - gap).abs() < 1e-5));
        let hues = [(0, 0), (20, 20), (23, 20), (20, 23)].map(|(x, y)| picture.hue(x, y));
        assert_eq!(hues, ['b', 'b', '-', '-'], "from {gap}");
    }
}

fn an_eye_in_a_wall_or_outside_the_map_gives_no_nan(backend: Backend) {
    let scene = scene(json!({"spawn": {"x": 1.5, "y": 0.5}, "grid": grid(&[".#.", "r#.", "..."])}));
    for (x, y, z) in
        [(1.5, 0.5, 0.5), (1.0, 1.0, 0.0), (0.5, 1.5, 1.05), (-3.0, 0.5, 0.5), (900.0, -900.0, -2.0)]
    {
        for yaw in [0.0, 135.0, 270.0] {
            let mut shot = shot(x, y, yaw, 17, 13);
            shot.camera.eye.z = z;
            assert!(render(backend, &scene, &shot).depth.iter().all(|depth| *depth >= 0.0), "{x},{y},{z}");
        }
    }
    assert!((render(backend, &scene, &shot(-3.0, 0.5, 0.0, 17, 13)).depth(8, 6) - 4.0).abs() < 1e-4);
}

fn a_door_sinks_as_it_opens(backend: Backend) {
    let legend =
        json!({".": {}, "#": {"wall": {"texture": "#808080"}}, "d": {"door": {"texture": "#808080"}}});
    let scene = scene(json!({"grid": {"legend": legend, "rows": ["..d.#"]}}));
    let depths = [0.0, 0.4, 0.6, 1.0].map(|open| {
        render(backend, &scene, &Shot { doors: &[open], ..shot(0.5, 0.5, 0.0, 9, 9) }).depth(4, 4)
    });
    assert_eq!(depths.map(|depth| (depth * 100.0).round()), [150.0, 150.0, 350.0, 350.0]);
}

fn a_far_chequerboard_is_an_even_grey(backend: Backend) {
    let squares = texture(64, 64, |x, y| if (x + y) % 2 == 0 { [255; 4] } else { [0, 0, 0, 255] });
    let scene = scene(json!({"textures": {"squares": squares}, "grid": field(40, "squares")}));
    for step in 0..4 {
        let picture = render(backend, &scene, &shot(1.0 + 0.003 * step as f32, 20.0, 10.0, 96, 64));
        for (x, y) in (0..96).flat_map(|x| (36..44).map(move |y| (x, y))) {
            // Half of the light, which is 188 in sRGB and not 128.
            assert!((linear(picture.at(x, y)[1]) - 0.5).abs() < 0.03, "{:?} at {x},{y}", picture.at(x, y));
        }
    }
}
