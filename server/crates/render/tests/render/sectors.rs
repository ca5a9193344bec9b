//! Sector worlds against a brute-force ray.

use glam::{DVec2, Vec2};
use raincast_render::{Backend, Shot};
use raincast_world::Map;
use serde_json::{Value, json};

use crate::exact::{self, MISS};
use crate::grid;
use crate::support::*;

on_both!(
    depth_is_exact_in_random_concave_maps,
    a_grid_as_sectors_has_the_same_depth,
    an_eye_on_a_portal_sees_both_ways,
    a_ray_that_clips_a_corner_goes_on,
    a_fence_shows_what_lies_behind_its_holes,
    too_many_portals_fade_into_the_fog,
);

fn walls(points: &[Vec2], portal: Option<usize>) -> Vec<Value> {
    let wall = |i: usize| json!({"from": points[i].to_array(), "to": points[(i + 1) % points.len()].to_array(), "portal": portal});
    (0..points.len()).map(wall).collect()
}

/// Jagged stars, one inside the next, so that each sector but the first is concave and has a hole.
fn nested_stars(random: &mut Random) -> Map {
    let mut star = |ring: usize| -> Vec<_> {
        let points = 12 + random.below(30);
        let radius = 1.9f32.powi(ring as i32);
        let point = |i| Vec2::from_angle(std::f32::consts::TAU * i as f32 / points as f32);
        (0..points).map(|i| point(i) * radius * random.between(1.0, 1.75)).collect()
    };
    let stars: Vec<_> = (0..4).map(&mut star).collect();
    let mut sector = |i: usize| {
        let mut edges = walls(&stars[i], (i < 3).then_some(i + 1));
        edges.extend(if i > 0 { walls(&stars[i - 1], Some(i - 1)) } else { Vec::new() });
        let (floor, ceiling) = (random.between(-0.6, 0.4), random.between(0.7, 2.5));
        json!({"floor": floor, "ceiling": ceiling, "walls": edges})
    };
    map(json!({"spawn": {"x": 0, "y": 0}, "sectors": (0..4).map(&mut sector).collect::<Vec<_>>()}))
}

fn edges(sector: &raincast_world::map::Sector) -> Vec<(DVec2, DVec2)> {
    sector
        .walls
        .iter()
        .map(|wall| (Vec2::from(wall.from).as_dvec2(), Vec2::from(wall.to).as_dvec2()))
        .collect()
}

fn assert_exact(backend: Backend, map: &Map, shots: &[Shot]) {
    let scene = scene_of(map.clone());
    let outlines = map.sectors.iter().map(edges).collect::<Vec<_>>();
    let nearest = |eye, ray| {
        let mut nearest = MISS;
        for (sector, outline) in map.sectors.iter().zip(&outlines) {
            let (floor, ceiling) = (f64::from(sector.floor), f64::from(sector.ceiling));
            nearest = nearest
                .min(exact::level(eye, ray, floor, outline))
                .min(exact::level(eye, ray, ceiling, outline));
            for (wall, &(a, b)) in sector.walls.iter().zip(outline) {
                let beyond = wall.portal.map(|id| &map.sectors[id as usize]);
                let (sill, lintel) =
                    beyond.map_or((ceiling, ceiling), |s| (s.floor.into(), s.ceiling.into()));
                nearest = nearest.min(exact::face(eye, ray, a, b, floor, sill));
                nearest = nearest.min(exact::face(eye, ray, a, b, lintel, ceiling));
            }
        }
        nearest
    };
    for shot in shots {
        exact::assert_depth(&render(backend, &scene, shot), shot, nearest);
    }
}

fn depth_is_exact_in_random_concave_maps(backend: Backend) {
    let random = &mut Random::new(2);
    for _ in 0..12 {
        let map = nested_stars(random);
        let shots = [0.5, 2.0, 4.0, 6.0].map(|radius| {
            let at = Vec2::from_angle(random.between(0.0, 7.0)) * radius;
            let mut shot = shot(at.x, at.y, random.between(0.0, 360.0), 41, 27);
            shot.camera.pitch = random.between(-20.0, 20.0);
            shot
        });
        assert_exact(backend, &map, &shots);
    }
}

fn a_grid_as_sectors_has_the_same_depth(backend: Backend) {
    let random = &mut Random::new(3);
    for _ in 0..15 {
        // A roof at the edge of a grid is open to the void, which no sector can be: add a verge.
        let mut map = grid::random_map(random);
        let rows = &mut map.grid.as_mut().unwrap().rows;
        let verge = ".".repeat(rows[0].len());
        *rows = [&verge].into_iter().chain(&*rows).chain([&verge]).map(|row| format!(".{row}.")).collect();
        let cells = scene_of(map.clone());
        let sectors = scene_of(map.to_sectors().unwrap());
        for _ in 0..4 {
            let shot = grid::random_shot(random, &map);
            let (a, b) = (render(backend, &cells, &shot), render(backend, &sectors, &shot));
            let apart =
                a.depth.iter().zip(&b.depth).filter(|(a, b)| a != b && (*a / *b - 1.0).abs() > 2e-4).count();
            // One pixel's centre may lie on an edge.
            assert!(apart <= 1, "{apart} pixels differ from {:?}", shot.camera);
        }
    }
}

fn a_ray_that_clips_a_corner_goes_on(backend: Backend) {
    let outline = [[-2.0, -2.0], [4.0, -2.0], [4.0, 2.0], [-2.0, 2.0]].map(Vec2::from);
    for tip in [-3e-5, -1e-5, -1e-7, 0.0] {
        let island = [[1.0, tip], [2.0, 1.0], [0.0, 1.0]].map(Vec2::from);
        let around = [walls(&outline, None), walls(&island, Some(1))].concat();
        let scene = scene(json!({"sectors": [{"walls": around}, {"walls": walls(&island, Some(0))}]}));
        assert!(
            (render(backend, &scene, &shot(-1.0, 0.0, 0.0, 9, 9)).depth(4, 4) - 5.0).abs() < 1e-4,
            "{tip}"
        );
    }
}

/// A row of sectors from x = 0, each `step` long and 2 wide. `customise` may change each one.
fn corridor(count: usize, step: f32, customise: impl Fn(usize, &mut Value)) -> Vec<Value> {
    let sector = |i: usize| {
        let (x0, x1) = (i as f32 * step, (i + 1) as f32 * step);
        let mut edges = walls(&[[x0, 0.0], [x1, 0.0], [x1, 2.0], [x0, 2.0]].map(Vec2::from), None);
        edges[1]["portal"] = json!((i + 1 < count).then_some(i + 1));
        edges[3]["portal"] = json!(i.checked_sub(1));
        let grey = "#a0a0a0";
        let mut sector =
            json!({"walls": edges, "floor_texture": grey, "ceiling_texture": grey, "wall_texture": grey});
        customise(i, &mut sector);
        sector
    };
    (0..count).map(sector).collect()
}

fn an_eye_on_a_portal_sees_both_ways(backend: Backend) {
    let map = map(json!({"sectors": corridor(2, 2.0, |_, _| ())}));
    assert_exact(backend, &map, &[0.0, 90.0, 180.0, 270.0, 33.0].map(|yaw| shot(2.0, 1.0, yaw, 33, 21)));
}

fn a_fence_shows_what_lies_behind_its_holes(backend: Backend) {
    let bars = texture(2, 1, |x, _| [255, 0, 0, if x == 0 { 255 } else { 0 }]);
    let sectors =
        corridor(2, 2.0, |i, sector| sector["walls"][1]["middle"] = json!((i == 0).then_some("bars")));
    let scene = scene(json!({"textures": {"bars": bars}, "sectors": sectors}));
    // Seen from the west, the bars cover y from 0 to 0.5 and from 1 to 1.5.
    for (y, depth, hue) in [(0.25, 1.0, 'r'), (0.75, 3.0, '-'), (1.25, 1.0, 'r'), (1.75, 3.0, '-')] {
        let picture = render(backend, &scene, &shot(1.0, y, 0.0, 33, 21));
        assert!((picture.depth(16, 10) - depth).abs() < 1e-4, "at {y}");
        assert_eq!(picture.hue(16, 10), hue);
    }
}

fn too_many_portals_fade_into_the_fog(backend: Backend) {
    let fog = json!({"color": "#0000c0", "density": 0});
    // The first corridor has too many borders. The second makes too many spans, since its changing light
    // keeps each floor and ceiling from continuing the last.
    let uneven = |i: usize, sector: &mut Value| sector["light"] = json!(1.0 - 0.01 * (i % 2) as f32);
    for sectors in [corridor(700, 0.005, |_, _| ()), corridor(300, 0.02, uneven)] {
        let scene = scene(json!({"fog": fog, "sectors": sectors}));
        let picture = render(backend, &scene, &shot(0.001, 1.0, 0.0, 641, 640));
        assert_eq!(picture.depth(320, 320), f32::INFINITY);
        assert!(picture.at(320, 320)[0] <= 1 && picture.at(320, 320)[2].abs_diff(0xc0) <= 2);
        // Going up the floor, grey gives way to the fog's blue and never comes back.
        let reds: Vec<_> = (320..640).rev().map(|y| picture.at(320, y)[0]).collect();
        assert!(reds[0] > 120 && reds.windows(2).all(|pair| pair[1] <= pair[0] + 3), "{reds:?}");
        assert!(reds.iter().any(|red| (30..110).contains(red)), "{reds:?}");
    }
}
