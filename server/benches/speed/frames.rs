//! Frame times through one full turn: beside the `raycaster` crate, with streaks and without, and as the
//! scene grows.

use std::sync::Arc;
use std::time::Instant;

use glam::Vec2;
use raincast_render::{Backend, Camera, Format, Frame, Renderer, Scene, Shot};
use raincast_world::{Map, World};

use crate::{head, median, row, scenes, target};

const FRAMES: u32 = 120;
pub const HD: (u32, u32) = (1280, 720);

/// Draws the view at a yaw from the spawn's, and returns how many streaks it had.
pub type Contender = Box<dyn FnMut(f32) -> u32>;

fn ours(backend: Backend, map: Map, (width, height): (u32, u32), streaks: bool) -> Contender {
    let spawn = map.spawn;
    let weather = map.weather;
    let scene = Arc::new(Scene::new(Arc::new(World::new(map).unwrap())));
    let mut renderer = Renderer::new(backend).unwrap();
    let mut frame = Frame::new(Format::Yuv420);
    Box::new(move |turned| {
        let camera = Camera::new(scene.world().eye_at(Vec2::new(spawn.x, spawn.y)), spawn.yaw + turned);
        let shot =
            Shot { time: f64::from(turned) / 180.0, streaks, ..Shot::new(camera, width, height, weather) };
        renderer.render(&scene, &shot, &mut frame).unwrap();
        frame.streaks
    })
}

/// Each contender's median milliseconds and mean count of streaks.
fn race<const N: usize>(mut contenders: [Contender; N]) -> [(f64, u32); N] {
    let mut results = [(); N].map(|()| (Vec::new(), 0));
    for index in 0..=FRAMES {
        for (contender, (times, streaks)) in contenders.iter_mut().zip(&mut results) {
            let start = Instant::now();
            let count = contender(360.0 * index as f32 / FRAMES as f32);
            // The first frame compiles shaders and grows buffers.
            if index > 0 {
                times.push(start.elapsed().as_secs_f64() * 1e3);
                *streaks += count;
            }
        }
    }
    results.map(|(times, streaks)| (median(times), streaks / FRAMES))
}

pub fn targets() {
    let [(peer, _), results @ ..] = race([
        scenes::peer_hall(HD),
        ours(Backend::Cpu, scenes::hall(), HD, true),
        ours(Backend::Cpu, scenes::street(25.0), HD, true),
        ours(Backend::Gpu, scenes::hall(), HD, true),
    ]);
    let aims = [
        ("Native frame, dry hall", "5 times as fast", 5.0),
        ("Native frame, `street` at 25 mm/h", "Faster", 1.0),
        ("wgpu frame, dry hall", "No slower", 1.0),
    ];
    for ((work, aim, least), (ms, _)) in aims.into_iter().zip(results) {
        let ours = format!("{ms:.1} ms, {:.1} times as fast", peer / ms);
        target(work, &ours, &format!("`raycaster`, dry hall: {peer:.1} ms"), aim, peer / ms >= least);
    }
}

pub fn streaks() {
    head(&["Back end", "mm/h", "Streaks", "Without, ms", "With, ms", "Added, ms"]);
    for (name, backend) in [("Native", Backend::Cpu), ("wgpu", Backend::Gpu)] {
        for rate in [25.0, 120.0] {
            let [(without, _), (with, count)] =
                race([false, true].map(|on| ours(backend, scenes::open_street(rate), HD, on)));
            let [without, with, added] = [without, with, with - without].map(|ms| format!("{ms:.1}"));
            row(&[name, &rate.to_string(), &count.to_string(), &without, &with, &added]);
        }
    }
}

pub fn growth() {
    let compare =
        |sides: [(Map, (u32, u32)); 2]| race(sides.map(|(map, size)| ours(Backend::Cpu, map, size, true)));
    let report = |what: &str, results: [(f64, u32); 2]| crate::growth(what, results.map(|(ms, _)| ms));
    let street = scenes::street(25.0);
    report("Pixels, from 640x360", compare([(640, 360), (2024, 1138)].map(|size| (street.clone(), size))));
    let drops = compare([6.0, 160.0].map(|rate| (scenes::street(rate), HD)));
    report(&format!("Drops: {} to {} streaks", drops[0].1, drops[1].1), drops);
    let lights = compare([street.clone(), scenes::with_more_lights(street.clone(), 10)].map(|map| (map, HD)));
    report(&format!("Lights, from {}", street.lights.len()), lights);
    report("Map cells, from a town of 640x640", compare([640, 2024].map(|side| (scenes::town(side), HD))));
}
