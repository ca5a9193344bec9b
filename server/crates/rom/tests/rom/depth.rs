//! Compares the emulator's screen with the depth that the server renders from the same pose.
//!
//! Each kind of surface in these maps has a pure colour. The server's depth tells which surface a pixel
//! shows, and so which hue the cartridge must have there.

use std::path::Path;
use std::sync::Arc;

use glam::{Vec2, Vec3};
use image::{GenericImage, Rgb, RgbImage};
use raincast_mgba::{self as mgba, Console};
use raincast_render::{Backend, Camera, Format, Frame, Renderer, Scene, Shot};
use raincast_world::{Geometry, World};
use rand_mt::Mt;

use crate::maps::{self, with_spawn, world};

/// Which of red, green and blue a colour has. Shading leaves that alone.
pub fn hue(color: &Rgb<u8>) -> [bool; 3] {
    let most = color.0.into_iter().max().unwrap();
    color.0.map(|channel| channel > most / 2)
}

pub fn hue_of(color: &str) -> [bool; 3] {
    hue(&Rgb(color.parse::<raincast_world::map::Color>().unwrap().0))
}

/// The hue of what stands at the end of a ray, worked out from the map.
fn hue_at(world: &World, eye: Vec3, ray: Vec3, depth: f32, doors: &[f32]) -> [bool; 3] {
    if !depth.is_finite() {
        return hue_of(maps::SKY);
    }
    let hit = eye + ray * depth;
    let [before, after] = [-1e-3, 1e-3].map(|off| (hit + ray * off).truncate());
    let heights = |region: u32| {
        let region = &world.regions[region as usize];
        let moved =
            region.door.map(|door| (world.doors[door as usize], doors.get(door as usize).unwrap_or(&0.0)));
        let (floor, ceiling) =
            moved.map_or((0.0, 0.0), |(door, open)| (door.floor_travel * open, door.ceiling_travel * open));
        (region.floor + floor, region.ceiling + ceiling)
    };
    let here = world.region_at(before).unwrap();
    let is_level = |height: f32| (hit.z - height).abs() < 1e-4;
    if ray.z < 0.0 && is_level(heights(here).0) {
        return hue_of(maps::FLOOR);
    }
    if ray.z > 0.0 && !world.regions[here as usize].sky && is_level(heights(here).1) {
        return hue_of(maps::CEILING);
    }
    let face = match &world.geometry {
        Geometry::Grid(grid) => {
            let there = world.region_at(after).unwrap();
            let step = after.floor() - before.floor();
            let side = [Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y, Vec2::X]
                .iter()
                .position(|way| way.dot(step) > 0.0)
                .unwrap_or(0);
            let faces = grid.faces[there as usize];
            if hit.z <= heights(there).0 { faces.lower[side] } else { faces.upper }
        }
        Geometry::Sectors(sectors) => {
            let distance = |wall: &&raincast_world::Wall| {
                let run = wall.b - wall.a;
                let to = hit.truncate() - wall.a;
                (to.distance(run * (to.dot(run) / run.length_squared()).clamp(0.0, 1.0)) * 1e5) as u32
            };
            sectors.walls_of(here).iter().min_by_key(distance).unwrap().lower
        }
    };
    let texture = &world.textures[face.texture as usize];
    let [r, g, b, _] = texture.image.get_pixel(0, 0).0;
    hue(&Rgb((Vec3::from([r, g, b].map(f32::from)) * texture.tint).to_array().map(|channel| channel as u8)))
}

/// Compares the console's screen with the server's depth, and returns how many edges fell inside a pair of
/// columns. The two pictures are saved side by side under `name` in the target folder's tmp.
fn compare(console: &mut Console, scene: &Arc<Scene>, doors: &[f32], name: &str) -> usize {
    let world = scene.world();
    let screen = console.screen();
    let camera = Camera { fov: 60.0, ..Camera::new(console.eye() + world.min.extend(0.0), console.yaw()) };
    let mut frame = Frame::new(Format::Rgb).with_depth();
    let shot = Shot { doors, ..Shot::new(camera, 240, 160, world.map.weather) };
    Renderer::new(Backend::Cpu).unwrap().render(scene, &shot, &mut frame).unwrap();

    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("gba-{name}.png"));
    let mut both = RgbImage::new(484, 160);
    both.copy_from(&RgbImage::from_raw(240, 160, frame.pixels).unwrap(), 0, 0).unwrap();
    both.copy_from(&screen, 244, 0).unwrap();
    both.save(&path).unwrap();

    let forward = Vec2::from_angle(camera.yaw.to_radians());
    let focal = 120.0 / 30f32.to_radians().tan();
    let expected = frame.depth.unwrap().into_iter().enumerate().map(|(index, depth)| {
        let [across, up] =
            [(index % 240) as f32 - 119.5, 79.5 - (index / 240) as f32].map(|pixels| pixels / focal);
        hue_at(world, camera.eye, (forward + forward.perp() * across).extend(up), depth, doors)
    });
    let (expected, seen): (Vec<_>, Vec<_>) = (expected.collect(), screen.pixels().map(hue).collect());
    for (x, y) in (2..158).flat_map(|y| (2..238).map(move |x| (x, y))) {
        let (want, got) = (expected[240 * y + x], seen[240 * y + x]);
        // Where floor, ceiling and sky meet with no wall between, the border is in blocks of 2x2.
        let is_wall = |hue| ![maps::FLOOR, maps::CEILING, maps::SKY].map(hue_of).contains(&hue);
        let reach = if want == got || is_wall(want) || is_wall(got) { 1 } else { 2 };
        let is_near = |hues: &[[bool; 3]], x: usize, y: usize, hue| {
            (y - reach..=y + reach).any(|y| hues[240 * y + x - reach..=240 * y + x + reach].contains(&hue))
        };
        // What is under a pixel thick may fall between the rays of either picture.
        let is_thin = |hues: &[[bool; 3]]| {
            [1, 240].iter().any(|step| {
                [240 * y + x - step, 240 * y + x + step].iter().all(|&i| hues[i] != hues[240 * y + x])
            })
        };
        let agrees = (is_near(&expected, x, y, got) || is_thin(&seen))
            && (is_near(&seen, x, y, want) || is_thin(&expected));
        assert!(agrees, "at {x},{y} the depth gives {want:?} and the screen {got:?}; see {}", path.display());
    }
    let is_edge = |hues: &[[bool; 3]], x: usize| hues[240 * 79 + x] != hues[240 * 79 + x + 1];
    (0..240).step_by(2).filter(|&x| is_edge(&expected, x) && is_edge(&seen, x)).count()
}

/// Compares at a map's spawn and then as the player turns and walks. Returns how many edges fell inside a
/// pair of columns.
fn tour(map: &serde_json::Value, name: &str, stops: u32) -> usize {
    let scene = Arc::new(Scene::new(Arc::new(world(map))));
    let mut console = Console::of(scene.world());
    let mut random = Mt::new(7);
    let stop = |stop| {
        let inside_pairs = compare(&mut console, &scene, &[], &format!("{name}-{stop}"));
        console.hold(mgba::RIGHT, 10 + random.next_u32() % 50);
        console.hold(mgba::UP, random.next_u32() % 20);
        // The eye settles after a step.
        console.hold(0, 30);
        inside_pairs
    };
    (0..stops).map(stop).sum()
}

#[test]
#[ignore = "needs libmgba"]
fn a_grid_agrees_with_the_servers_depth_and_has_a_ray_for_every_column() {
    // With a ray for each pair of columns, no edge could fall inside a pair.
    assert!(tour(&with_spawn(&maps::yard(), 1.6, 2.3, 14.0), "yard", 10) >= 4);
}

#[test]
#[ignore = "needs libmgba"]
fn sectors_agree_with_the_servers_depth() {
    assert!(tour(&with_spawn(&maps::court(), 0.7, 1.2, 25.0), "court", 10) >= 2);
}

#[test]
#[ignore = "needs libmgba"]
fn random_grids_agree_with_the_servers_depth() {
    for seed in 0..4 {
        tour(&maps::scattered(12, 22, b"#TklrrD", seed), &format!("random{seed}"), 4);
    }
}

#[test]
#[ignore = "needs libmgba"]
fn rays_along_axes_and_through_corners_agree_too() {
    for (index, (x, y, yaw)) in
        [(3.0, 3.0, 0.0), (4.0, 2.0, 90.0), (6.0, 4.0, 45.0), (9.5, 4.5, 135.0), (8.0, 2.5, 180.0)]
            .into_iter()
            .enumerate()
    {
        tour(&with_spawn(&maps::yard(), x, y, yaw), &format!("exact{index}"), 1);
    }
}

#[test]
#[ignore = "needs libmgba"]
fn what_is_behind_an_open_door_agrees_too() {
    for (name, map) in [
        ("grid-door", with_spawn(&maps::yard(), 9.1, 2.3, 12.0)),
        ("sector-door", with_spawn(&maps::court(), 6.1, 2.4, 8.0)),
    ] {
        let scene = Arc::new(Scene::new(Arc::new(world(&map))));
        let mut console = Console::of(scene.world());
        console.press(mgba::A, 60);
        compare(&mut console, &scene, &[1.0], name);
    }
}

#[test]
#[ignore = "needs libmgba"]
fn a_busy_maps_skyline_is_traced_until_start_puts_it_in_the_sky() {
    let yard = |y: usize| if y.is_multiple_of(16) { "########" } else { "#......#" };
    let rows: Vec<_> =
        (0..17).map(|y| yard(y).to_owned() + &if y % 4 == 0 { "##T#" } else { "####" }.repeat(3)).collect();
    // The props only make the map busy; they are under the floor.
    let prop =
        serde_json::json!({"shape": {"sphere": {"center": [2, 2, -5], "radius": 0.1}}, "texture": "#808080"});
    let map = maps::with(&with_spawn(&maps::grid(&rows), 1.5, 7.2, 5.0), "props", vec![prop; 40].into());
    let scene = Arc::new(Scene::new(Arc::new(world(&map))));
    let rom = raincast_rom::bake(scene.world(), &mgba::options()).unwrap();
    assert!(rom.simplified.iter().any(|note| note.contains("skyline")));

    let mut console = Console::boot(&rom);
    compare(&mut console, &scene, &[], "skyline");
    let traced = console.screen();
    console.press(mgba::START, 1);
    let quick = console.screen();
    let tower = hue_of("#ffffff");
    assert!(quick.pixels().filter(|color| hue(color) == tower).count() > 500);
    assert!(traced != quick);
}
