//! Every level of Freedoom, seen from its start.

use image::{RgbImage, imageops};
use raincast_render::{Backend, Camera, Shot};
use raincast_world::import::wad;
use raincast_world::map::{Color, Sky};
use raincast_world::movement::Body;

use crate::support::{render, scene_of};

const WIDTH: u32 = 160;
const HEIGHT: u32 = 90;

/// Leaves a contact sheet of each game in Cargo's folder for tests' files.
#[test]
#[ignore = "needs Debian's freedoom"]
fn every_start_is_filled_in_four_directions() {
    let mut count = 0;
    for game in ["freedoom1", "freedoom2"] {
        let bytes = std::fs::read(format!("/usr/share/games/doom/{game}.wad")).unwrap();
        let levels = wad::levels(&bytes).unwrap();
        let mut sheet = RgbImage::new(12 * WIDTH, levels.len().div_ceil(3) as u32 * HEIGHT);
        for (index, level) in (0..).zip(&levels) {
            let mut map = wad::import(&bytes, Some(level)).unwrap().map;
            // A green sky in no fog tells the sky from a pixel that nothing was drawn in.
            let green = Color([0, 255, 0]);
            let has_sky = map.sectors.iter().any(|sector| sector.sky);
            map.sky = Sky { zenith: green, horizon: green, cloud: green, cover: 0.0, texture: None };
            map.fog.density = 0.0;
            map.weather.rate = 0.0;
            let scene = scene_of(map);
            let world = scene.world();
            let body = Body::spawn(scene.world());
            for turn in 0..4 {
                let camera = Camera::new(body.eye(world), body.yaw + 90.0 * turn as f32);
                let picture =
                    render(Backend::Cpu, &scene, &Shot::new(camera, WIDTH, HEIGHT, world.map.weather));
                for (x, y, _) in picture.image.enumerate_pixels() {
                    let depth = picture.depth(x, y);
                    let is_sky = depth == f32::INFINITY && picture.hue(x, y) == 'g' && has_sky;
                    let is_surface = depth > 0.0 && depth < world.min.distance(world.max);
                    assert!(is_sky || is_surface, "{level}, turn {turn}: depth {depth} at {x}, {y}");
                }
                let (x, y) = ((index % 3 * 4 + turn) * WIDTH, index / 3 * HEIGHT);
                imageops::replace(&mut sheet, &picture.image, x.into(), y.into());
            }
            count += 1;
        }
        sheet.save(format!("{}/{game}.png", env!("CARGO_TARGET_TMPDIR"))).unwrap();
    }
    assert_eq!(count, 68);
}
