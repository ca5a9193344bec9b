//! Frame times beside the `raycaster` crate, the cost of streaks, and growth with the scene:
//!
//!     cargo bench --bench frames -- [peer|streaks|growth]...
//!
//! Contenders take turns frame by frame through one full turn, so a busy machine slows all alike.

mod scenes;

use std::sync::Arc;
use std::time::Instant;

use glam::Vec2;
use raincast_render::{Backend, Camera, Format, Frame, Renderer, Scene, Shot};
use raincast_world::{Map, World};

const FRAMES: u32 = 120;
const HD: (u32, u32) = (1280, 720);

/// Draws the view at a yaw from the spawn's, and returns how many streaks it had.
type Contender = Box<dyn FnMut(f32) -> u32>;

fn main() {
    let asked: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, part) in [("peer", peer as fn()), ("streaks", streaks), ("growth", growth)] {
        if asked.is_empty() || asked.iter().any(|word| word == name) {
            part();
            println!();
        }
    }
}

fn ours(backend: Backend, map: Map, (width, height): (u32, u32), streaks: bool) -> Contender {
    let (spawn, weather) = (map.spawn, map.weather);
    let scene = Arc::new(Scene::new(Arc::new(World::new(map).unwrap())));
    let (mut renderer, mut frame) = (Renderer::new(backend).unwrap(), Frame::new(Format::Yuv420));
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
    results.map(|(mut times, streaks)| {
        times.sort_by(f64::total_cmp);
        (times[times.len() / 2], streaks / FRAMES)
    })
}

fn peer() {
    let results = race([
        scenes::peer_hall(HD),
        ours(Backend::Cpu, scenes::hall(), HD, true),
        ours(Backend::Cpu, scenes::street(25.0), HD, true),
        ours(Backend::Gpu, scenes::hall(), HD, true),
    ]);
    let names =
        ["`raycaster` 0.3.1, dry hall", "Native, dry hall", "Native, `street` at 25 mm/h", "wgpu, dry hall"];
    println!("| 1280x720 | ms | Times the peer's speed |\n|---|---|---|");
    for (name, (ms, _)) in names.into_iter().zip(results) {
        println!("| {name} | {ms:.1} | {:.1} |", results[0].0 / ms);
    }
}

fn streaks() {
    println!(
        "| `street` without buildings, 1280x720 | Streaks | ms without | ms with | Added |\n|---|---|---|---|---|"
    );
    for (name, backend) in [("Native", Backend::Cpu), ("wgpu", Backend::Gpu)] {
        for rate in [25.0, 120.0] {
            let [(without, _), (with, count)] =
                race([false, true].map(|on| ours(backend, scenes::open_street(rate), HD, on)));
            println!("| {name}, {rate} mm/h | {count} | {without:.1} | {with:.1} | {:.1} |", with - without);
        }
    }
}

fn growth() {
    println!("| Native back end | Usual, ms | Grown, ms | Ratio |\n|---|---|---|---|");
    let row = |name: &str, usual: (Map, (u32, u32)), grown: (Map, (u32, u32))| {
        let [(a, few), (b, many)] =
            race([usual, grown].map(|(map, size)| ours(Backend::Cpu, map, size, true)));
        println!("| {name} ({few} and {many} streaks) | {a:.1} | {b:.1} | {:.1} |", b / a);
    };
    let (street, small) = (scenes::street(25.0), (640, 360));
    row("Pixels: 640x360 to 2024x1138", (street.clone(), small), (street.clone(), (2024, 1138)));
    row("Drops: 6 to 500 mm/h", (scenes::street(6.0), HD), (scenes::street(500.0), HD));
    row("Lights: each ten times over", (street.clone(), HD), (scenes::with_more_lights(street, 10), HD));
    row("Cells: 64x64 to 2048x2048", (scenes::town(64), HD), (scenes::town(2048), HD));
}
