//! The H.264 encoder beside ffmpeg's x264 (ultrafast, zerolatency), each on one thread, on the same frames
//! of a walk down `street` and at the same bitrate:
//!
//!     cargo bench --bench encoder -- [--width W --height H] [--frames N] [--mbit-s N,N] [--keep DIR]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use clap::Parser;
use raincast_codec::{H264, Picture, Quality, Settings};
use raincast_render::{Backend, Camera, Format, Frame, Renderer, Scene, Shot};
use raincast_world::movement::{self, Body, Doors, TICK_RATE};
use raincast_world::{World, builtin};

const FPS: u32 = 60;

/// Each encoder runs this often, in turn, and its quickest run counts.
const RUNS: usize = 3;

#[derive(Parser)]
struct Args {
    #[arg(long, default_value_t = 1280)]
    width: u32,
    #[arg(long, default_value_t = 720)]
    height: u32,
    #[arg(long, default_value_t = 180)]
    frames: u32,
    #[arg(long, default_values_t = [4.0, 8.0, 16.0], value_delimiter = ',')]
    mbit_s: Vec<f64>,
    /// Leave the frames and the last streams here
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let args = Args::parse();
    let scratch = tempfile::tempdir().unwrap();
    let folder = args.keep.as_deref().unwrap_or(scratch.path());
    let frames = walk(&args);
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join("frames.yuv"), frames.concat()).unwrap();
    let source =
        format!("-f rawvideo -pix_fmt yuv420p -s {}x{} -r {FPS} -i frames.yuv", args.width, args.height);
    let ffmpeg_ms = |arguments: &str| {
        let log = ffmpeg(folder, &format!("-benchmark {source} {arguments}"));
        1e3 * (number_after(&log, "utime=") + number_after(&log, "stime=")) / f64::from(args.frames)
    };
    let mbit_s = |name| {
        fs::metadata(folder.join(name)).unwrap().len() as f64 * 8e-6 * f64::from(FPS) / f64::from(args.frames)
    };

    println!("| Encoder | Mbit/s | CPU ms a frame | PSNR, dB |\n|---|---|---|---|");
    for &target in &args.mbit_s {
        let [mut ours, mut theirs, mut reading] = [f64::MAX; 3];
        for _ in 0..RUNS {
            ours = ours.min(encode(&args, &frames, target, &folder.join("raincast.h264")));
            // x264 is given the bitrate that came out here, and a quarter of a second's buffer.
            let rate = (mbit_s("raincast.h264") * 1e6) as u64;
            let limits = format!("-b:v {rate} -maxrate {rate} -bufsize {} -g 9999", rate / 4);
            theirs = theirs.min(ffmpeg_ms(&format!(
                "-c:v libx264 -preset ultrafast -tune zerolatency -threads 1 {limits} x264.h264"
            )));
            reading = reading.min(ffmpeg_ms("-f null -"));
        }
        for (name, file, ms) in [("Raincast", "raincast.h264", ours), ("x264", "x264.h264", theirs - reading)]
        {
            // Pair the frames by their order, whatever rate each stream declares.
            let compare = "[0]settb=1,setpts=N[a];[1]settb=1,setpts=N[b];[a][b]psnr";
            let psnr = number_after(
                &ffmpeg(folder, &format!("{source} -i {file} -lavfi {compare} -f null -")),
                "average:",
            );
            println!("| {name} | {:.2} | {ms:.2} | {psnr:.2} |", mbit_s(file));
        }
    }
}

/// Standing, walking and turning, a third each.
fn walk(args: &Args) -> Vec<Vec<u8>> {
    let world = Arc::new(World::new(builtin::map("street").unwrap()).unwrap());
    let scene = Arc::new(Scene::new(world.clone()));
    let (mut body, mut doors) = (Body::spawn(&world), Doors::new(&world));
    let (mut renderer, mut frame) = (Renderer::new(Backend::Cpu).unwrap(), Frame::new(Format::Yuv420));
    let render = |index: u32| {
        let (forward, turn) = [(0.0, 0.0), (1.0, 0.0), (0.0, 0.4)][(3 * index / args.frames) as usize];
        for _ in 0..TICK_RATE / FPS {
            body.step(&world, &mut doors, movement::Command { forward, turn, ..Default::default() });
        }
        let shot =
            Shot::new(Camera::new(body.eye(&world), body.yaw), args.width, args.height, world.map.weather);
        renderer
            .render(&scene, &Shot { time: f64::from(index) / f64::from(FPS), ..shot }, &mut frame)
            .unwrap();
        frame.pixels.clone()
    };
    (0..args.frames).map(render).collect()
}

/// Returns the milliseconds a frame.
fn encode(args: &Args, frames: &[Vec<u8>], mbit_s: f64, path: &Path) -> f64 {
    let Args { width, height, .. } = *args;
    let quality = Quality::Bytes((mbit_s / 8e-6 / f64::from(FPS)) as usize);
    let mut stream = Vec::new();
    let (wall, cpu) = (Instant::now(), cpu_seconds());
    let mut encoder = H264::new(Settings { width, height, fps: FPS as f32, threads: 1 }).unwrap();
    for pixels in frames {
        encoder.encode(Picture { width, height, pixels }, quality, false, &mut stream).unwrap();
    }
    let seconds =
        cpu_seconds().zip(cpu).map_or(wall.elapsed().as_secs_f64(), |(after, before)| after - before);
    fs::write(path, stream).unwrap();
    1e3 * seconds / frames.len() as f64
}

/// This thread's, where the system tells.
fn cpu_seconds() -> Option<f64> {
    let nanoseconds: f64 =
        fs::read_to_string("/proc/thread-self/schedstat").ok()?.split(' ').next()?.parse().ok()?;
    Some(nanoseconds / 1e9)
}

/// Returns its log.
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
