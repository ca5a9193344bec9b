//! The back ends check each other: on the built-in maps, at doors, and on other players' figures.

use std::sync::Arc;

use glam::{Vec2, Vec3};
use raincast_render::{Backend, Camera, Figure, Format, Frame, Renderer, Scene, Shot};
use raincast_world::builtin;
use raincast_world::map::Color;
use serde_json::{Value, json};

use crate::support::*;

/// The share of values that may differ by more than 16 between two renderers.
const OUTLIERS: f64 = 0.001;

/// A renderer that is compared with the CPU back end.
#[derive(Clone, Copy)]
struct Other {
    /// Begins the names of the pictures that a failure leaves.
    name: &'static str,
    render: fn(&Arc<Scene>, &Shot) -> Picture,
    /// The mean difference that is allowed, in code values.
    mean: f64,
}

#[cfg(feature = "gpu")]
const GPU: Other = Other { name: "gpu", render: |scene, shot| render(Backend::Gpu, scene, shot), mean: 0.25 };

const PORTABLE: Other = Other {
    name: "portable",
    render: |scene, shot| {
        let mut frame = Frame::new(Format::Rgb).with_depth();
        Renderer::portable().render(scene, shot, &mut frame).unwrap();
        frame.into()
    },
    mean: 0.1,
};

impl Other {
    /// Requires a shot to look the same as on the CPU back end, and returns both pictures.
    fn compare(self, scene: &Arc<Scene>, shot: &Shot, name: &str) -> [Picture; 2] {
        let cpu = render(Backend::Cpu, scene, shot);
        let other = (self.render)(scene, shot);
        cpu.assert_near(&other, self.mean, OUTLIERS, &format!("{}-{name}", self.name));
        [cpu, other]
    }
}

/// Requires two pictures to differ in ten times as many pixels as a comparison would let pass, so that a
/// back end that ignored the change could not agree with one that showed it.
fn assert_changed(before: &Picture, after: &Picture, name: &str) {
    let pairs = before.image.pixels().zip(after.image.pixels());
    let changed = pairs.filter(|(a, b)| (0..3).any(|channel| a[channel].abs_diff(b[channel]) > 16)).count();
    let tolerated = OUTLIERS * before.image.len() as f64;
    assert!(changed as f64 > 10.0 * tolerated, "{name} changes only {changed} pixels");
}

/// Each built-in map from its spawn, in four directions and in a storm.
fn compare_maps(other: Other) {
    let names: Vec<_> = builtin::map_names().into_iter().collect();
    assert!(!names.is_empty());
    for name in names {
        let map = builtin::map(name).unwrap();
        let spawn = map.spawn;
        let weather = map.weather;
        let scene = scene_of(map);
        for turn in 0..5 {
            let eye = scene.world().eye_at(Vec2::new(spawn.x, spawn.y));
            let camera = Camera {
                pitch: 6.0 * turn as f32 - 10.0,
                // A long lens spaces the light samples as a large picture does.
                fov: if turn % 2 == 0 { Camera::DEFAULT_FOV } else { 22.0 },
                ..Camera::new(eye, spawn.yaw + 90.0 * turn as f32)
            };
            let mut shot = Shot { time: 12.5, ..Shot::new(camera, 322, 181, weather) };
            if turn == 4 {
                shot.weather.rate = 120.0;
                shot.weather.wind = [5.0, -3.0];
            }
            other.compare(&scene, &shot, &format!("{name}-{turn}"));
        }
    }
}

/// A corridor along x, 2 units wide and 1 high, with a door from x = 2 to 3 and a wall at x = 5. There is a
/// lamp on each side of the door, whose stripes show whether its texture moves with it.
fn corridor_with_door(geometry: &str, layout: Value) -> Arc<Scene> {
    let stripes = texture(1, 8, |_, y| if y % 3 == 0 { [240, 200, 40, 255] } else { [200, 30, 30, 255] });
    let lamp = |x: f32| json!({"kind": "point", "position": [x, 0.7, 0.8], "intensity": 0.4, "range": 6});
    scene(json!({
        "ambient": {"color": "#ffffff", "intensity": 0.5},
        "textures": {"stripes": stripes},
        "lights": [lamp(1.0), lamp(4.0)],
        geometry: layout,
    }))
}

/// The corridor as a grid in the open, whose door sinks into the floor.
fn grid_door() -> Arc<Scene> {
    let legend = json!({
        ".": {"floor": "#808080"},
        "#": {"wall": {"texture": "#3050c0"}},
        "d": {"floor": "#808080", "door": {"texture": "stripes"}},
    });
    corridor_with_door("grid", json!({"legend": legend, "rows": ["..d..#", "..d..#", "######"]}))
}

/// The corridor as roofed sectors, whose door rises into the ceiling.
fn sector_door() -> Arc<Scene> {
    let sector = |x0: f32, x1: f32, west: Option<u32>, east: Option<u32>, texture: &str| {
        json!({
            "floor": 0, "ceiling": 1, "floor_texture": "#808080", "ceiling_texture": "#808080",
            "wall_texture": texture,
            "walls": [
                {"from": [x0, 0], "to": [x1, 0]},
                {"from": [x1, 0], "to": [x1, 2], "portal": east},
                {"from": [x1, 2], "to": [x0, 2]},
                {"from": [x0, 2], "to": [x0, 0], "portal": west},
            ],
        })
    };
    let mut door = sector(2.0, 3.0, Some(0), Some(2), "stripes");
    door["ceiling"] = json!(0);
    door["door"] = json!({"ceiling": 1});
    let rooms =
        [sector(0.0, 2.0, None, Some(1), "stripes"), door, sector(3.0, 5.0, Some(1), None, "#3050c0")];
    corridor_with_door("sectors", json!(rooms))
}

/// Both kinds of door when closed, half open and open.
fn compare_doors(other: Other) {
    // The rays of these rows are 0.1 units above and below the eye at the door, and 0.3 at the far wall.
    let rows = [74, 106];
    let door = 1.5;
    let wall = 4.5;
    for (name, scene, half_open) in
        [("grid", grid_door(), [wall, door]), ("sectors", sector_door(), [door, wall])]
    {
        let stages = [(0.0, [door, door]), (0.5, half_open), (1.0, [wall, wall])].map(|(open, depths)| {
            let doors = vec![open; scene.world().doors.len()];
            let mut shot = Shot { doors: &doors, time: 12.5, ..shot(0.5, 0.9, 0.0, 322, 181) };
            shot.weather.rate = 25.0;
            let pictures = other.compare(&scene, &shot, &format!("{name}-door-{open}"));
            for picture in &pictures {
                for (row, depth) in rows.into_iter().zip(depths) {
                    let found = picture.depth(161, row);
                    assert!((found - depth).abs() < 1e-3, "{name}, {open} open: depth {found} in row {row}");
                }
            }
            pictures
        });
        for (before, after) in stages.iter().flatten().zip(stages[1..].iter().flatten()) {
            assert_changed(before, after, &format!("opening the door of the {name}"));
        }
    }
}

/// Three players in front of each built-in map's spawn, seen from the front, the side and behind.
fn compare_figures(other: Other) {
    for name in builtin::map_names() {
        let map = builtin::map(name).unwrap();
        let spawn = map.spawn;
        let weather = map.weather;
        let scene = scene_of(map);
        let eye = scene.world().eye_at(Vec2::new(spawn.x, spawn.y));
        let height = scene.world().map.player.eye_height;
        let forward = Vec2::from_angle(spawn.yaw.to_radians());
        let figure = |ahead: f32, aside: f32, turn: f32, color| Figure {
            feet: eye + Vec3::from((forward * ahead + forward.perp() * aside, -1.0)) * height,
            yaw: spawn.yaw + turn,
            color: Color(color),
        };
        let figures = [
            figure(1.6, 0.0, 180.0, [255, 220, 40]),
            figure(2.2, -0.7, 90.0, [60, 255, 120]),
            figure(3.0, 0.9, 0.0, [255, 120, 255]),
        ];
        let alone = Shot { time: 12.5, ..Shot::new(Camera::new(eye, spawn.yaw), 322, 181, weather) };
        let before = other.compare(&scene, &alone, &format!("{name}-alone"));
        let after = other.compare(&scene, &Shot { figures: &figures, ..alone }, &format!("{name}-figures"));
        for (before, after) in before.iter().zip(&after) {
            assert_changed(before, after, &format!("adding figures to {name}"));
        }
    }
}

#[test]
#[cfg(feature = "gpu")]
#[ignore = "needs a Vulkan driver such as lavapipe"]
fn wgpu_matches_the_cpu_back_end() {
    compare_maps(GPU);
}

#[test]
#[cfg(feature = "gpu")]
#[ignore = "needs a Vulkan driver such as lavapipe"]
fn wgpu_matches_the_cpu_as_doors_open() {
    compare_doors(GPU);
}

#[test]
#[cfg(feature = "gpu")]
#[ignore = "needs a Vulkan driver such as lavapipe"]
fn wgpu_matches_the_cpu_on_other_players() {
    compare_figures(GPU);
}

#[test]
fn the_oldest_instruction_set_matches_the_newest() {
    compare_maps(PORTABLE);
    compare_doors(PORTABLE);
    compare_figures(PORTABLE);
}

#[test]
fn a_frame_depends_on_neither_the_threads_nor_the_frames_before() {
    let map = builtin::map("street").unwrap();
    let spawn = map.spawn;
    let weather = map.weather;
    let scene = scene_of(map);
    let wanted = Shot { weather, ..shot(spawn.x, spawn.y, spawn.yaw, 200, 113) };
    let frames = [1, 3].map(|threads| {
        let mut renderer = Renderer::new(Backend::Cpu).unwrap();
        let mut frame = Frame::new(Format::Yuv420);
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            for earlier in 1..threads as u32 {
                let other =
                    Shot { weather, ..shot(spawn.x, spawn.y, 77.0 * earlier as f32, 333, 100 * earlier) };
                renderer.render(&scene, &other, &mut frame).unwrap();
            }
            renderer.render(&scene, &wanted, &mut frame).unwrap();
        });
        frame.pixels
    });
    assert!(frames[0] == frames[1]);
}

#[test]
#[cfg(feature = "gpu")]
#[ignore = "needs a Vulkan driver such as lavapipe"]
fn wgpu_loses_no_streak_of_a_sudden_cloudburst() {
    let scene = scene(json!({"grid": field(64, "#202020"), "sky": {"cloud": "#ffffff"}}));
    let mut shot = shot(32.0, 32.0, 20.0, 320, 240);
    shot.weather.rate = 500.0;
    // A new renderer has room for 32,768 pieces.
    let mut frame = Frame::new(Format::Rgb);
    Renderer::new(Backend::Gpu).unwrap().render(&scene, &shot, &mut frame).unwrap();
    assert!(frame.streaks > 50_000, "{}", frame.streaks);
    render(Backend::Cpu, &scene, &shot).assert_near(&frame.into(), GPU.mean, OUTLIERS, "cloudburst");
}
