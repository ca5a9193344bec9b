//! Packing and H.264 beside ffmpeg's x264 (ultrafast, zerolatency), on the same frames of a walk down
//! `street`, at the same bitrate and on as many threads. x264 is handed frames that are packed already.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use raincast_codec::{H264, Picture, Quality, Settings};
use raincast_render::{Backend, Camera, Format, Frame, Renderer, Scene, Shot};
use raincast_world::World;
use raincast_world::movement::{self, Body, Doors, TICK_RATE};

use crate::frames::HD;
use crate::{median, scenes, target};

const FPS: u32 = 60;
const FRAMES: u32 = 180;

/// The encoders take turns, and each runs this many times.
const RUNS: usize = 3;

pub fn targets() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let source = format!("-f rawvideo -pix_fmt yuv420p -s {}x{} -r {FPS} -i frames.yuv", HD.0, HD.1);
    let ffmpeg_ms = |arguments: &str| {
        1e3 * number_after(&ffmpeg(folder, &format!("-benchmark {source} {arguments}")), "rtime=")
            / f64::from(FRAMES)
    };
    let mbit_s = |name| {
        fs::metadata(folder.join(name)).unwrap().len() as f64 * 8e-6 * f64::from(FPS) / f64::from(FRAMES)
    };
    // Pairs the frames by their order, whatever rate each stream declares.
    let compare = "[0]settb=1,setpts=N[a];[1]settb=1,setpts=N[b];[a][b]psnr";
    let psnr = |name| {
        number_after(&ffmpeg(folder, &format!("{source} -i {name} -lavfi {compare} -f null -")), "average:")
    };

    for (threads, asked) in [(1, 8.0), (1, 25.0), (2, 25.0)] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build().unwrap();
        let (frames, packing) = pool.install(walk);
        fs::write(folder.join("frames.yuv"), frames.concat()).unwrap();
        let runs = [(); RUNS].map(|()| {
            let ours = pool.install(|| encode(&frames, asked, threads, &folder.join("raincast.h264")));
            // x264 is given the bitrate that came out here, and a quarter of a second's buffer.
            let rate = (mbit_s("raincast.h264") * 1e6) as u64;
            let limits = format!("-b:v {rate} -maxrate {rate} -bufsize {} -g 9999", rate / 4);
            let theirs = ffmpeg_ms(&format!(
                "-c:v libx264 -preset ultrafast -tune zerolatency -threads {threads} {limits} x264.h264"
            ));
            [ours + packing, theirs - ffmpeg_ms("-f null -")]
        });
        let [ours, theirs] = [(0, "raincast.h264"), (1, "x264.h264")]
            .map(|(side, name)| (median(runs.map(|run| run[side])), psnr(name), mbit_s(name)));
        let describe =
            |(ms, psnr, mbit_s): (f64, f64, f64)| format!("{ms:.1} ms, {psnr:.1} dB at {mbit_s:.1} Mbit/s");
        target(
            &format!("Frame to H.264, {}", if threads == 1 { "one thread" } else { "two threads" }),
            &describe(ours),
            &format!("x264: {}", describe(theirs)),
            "No slower, within 1 dB",
            ours.0 <= theirs.0 && ours.1 >= theirs.1 - 1.0,
        );
    }
}

/// Renders a film that is a third standing, a third walking and a third turning. It also returns the
/// milliseconds that a frame takes to convert to YUV.
fn walk() -> (Vec<Vec<u8>>, f64) {
    let world = Arc::new(World::new(scenes::street(25.0)).unwrap());
    let scene = Arc::new(Scene::new(world.clone()));
    let mut body = Body::spawn(&world);
    let mut doors = Doors::new(&world);
    let mut packing = Duration::ZERO;
    let mut renderer = Renderer::new(Backend::Cpu).unwrap();
    let mut frame = Frame::new(Format::Yuv420);
    renderer.measure_stages(true);
    let render = |index: u32| {
        let (forward, turn) = [(0.0, 0.0), (1.0, 0.0), (0.0, 0.4)][(3 * index / FRAMES) as usize];
        for _ in 0..TICK_RATE / FPS {
            body.step(&world, &mut doors, movement::Command { forward, turn, ..Default::default() });
        }
        let shot = Shot::new(Camera::new(body.eye(&world), body.yaw), HD.0, HD.1, world.map.weather);
        renderer
            .render(&scene, &Shot { time: f64::from(index) / f64::from(FPS), ..shot }, &mut frame)
            .unwrap();
        packing += frame.stages.iter().find(|(name, _)| *name == "pack").expect("a stage").1;
        frame.pixels.clone()
    };
    ((0..FRAMES).map(render).collect(), 1e3 * packing.as_secs_f64() / f64::from(FRAMES))
}

/// Encodes the frames, and returns the milliseconds that each took.
fn encode(frames: &[Vec<u8>], mbit_s: f64, threads: u16, path: &Path) -> f64 {
    let (width, height) = HD;
    let quality = Quality::Bytes((mbit_s / 8e-6 / f64::from(FPS)) as usize);
    let mut stream = Vec::new();
    let started = Instant::now();
    let mut encoder = H264::new(Settings { width, height, fps: FPS as f32, threads }).unwrap();
    for pixels in frames {
        encoder.encode(Picture { width, height, pixels }, quality, false, &mut stream).unwrap();
    }
    let seconds = started.elapsed().as_secs_f64();
    fs::write(path, stream).unwrap();
    1e3 * seconds / f64::from(FRAMES)
}

/// Runs ffmpeg and returns its log.
fn ffmpeg(folder: &Path, arguments: &str) -> String {
    let mut command = Command::new("ffmpeg");
    command.current_dir(folder).args(["-y", "-nostdin", "-hide_banner"]).args(arguments.split(' '));
    let output = command.output().expect("this benchmark needs ffmpeg");
    let log = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{log}");
    log
}

fn number_after(log: &str, label: &str) -> f64 {
    let rest = log.rsplit_once(label).unwrap_or_else(|| panic!("no {label} in {log}")).1;
    rest.split(|c: char| !c.is_ascii_digit() && c != '.').next().unwrap().parse().unwrap()
}
