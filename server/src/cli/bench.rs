//! `raincast bench`: frame times over a full turn, drawn as a stream would draw them.

use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use raincast_render::{Format, Frame, RenderError, Renderer, Scene};
use serde::Serialize;
use serde_json::{Map, json};

use super::Fault;
use super::flags::{Subject, blame};

/// This many frames are drawn first and not timed, while shaders compile and buffers grow.
const WARM_UP: u32 = 3;

#[derive(clap::Args)]
pub struct Args {
    /// Frames in the turn
    #[arg(long, default_value_t = 120, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    frames: u32,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    subject: Subject,
}

/// The median and the 95th percentile of some times, in milliseconds.
#[derive(Serialize)]
struct Percentiles {
    p50: f64,
    p95: f64,
}

impl Percentiles {
    /// Uses the nearest-rank method, and keeps whole microseconds.
    fn of(mut times: Vec<Duration>) -> Self {
        times.sort();
        let rank = |percent: usize| times[(times.len() * percent).div_ceil(100) - 1].as_micros() as f64 / 1e3;
        Self { p50: rank(50), p95: rank(95) }
    }
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let Subject { source, rendering, view } = &args.subject;
    let atlas = rendering.atlas.load()?.prepared;
    let world = Arc::new(source.world()?);
    let first = view.shot(&world)?;
    let context = rendering.context()?;
    let mut renderer = Renderer::in_context(&context);
    let started = Instant::now();
    let scene = Arc::new(Scene::with_prepared_atlas(world, &atlas));
    let scene_ms = started.elapsed().as_micros() as f64 / 1e3;

    let mut frame = Frame::new(Format::Yuv420);
    let mut turn = |renderer: &mut Renderer, frames: u32| {
        let draw = |index: u32| {
            let mut shot = first;
            shot.camera.yaw += 360.0 * index as f32 / frames as f32;
            shot.time += f64::from(index) / 60.0;
            let started = Instant::now();
            renderer.render(&scene, &shot, &mut frame)?;
            Ok((started.elapsed(), frame.stages.clone()))
        };
        (0..frames).map(draw).collect::<Result<Vec<_>, RenderError>>().map_err(blame)
    };
    turn(&mut renderer, WARM_UP)?;
    let frame_ms =
        Percentiles::of(turn(&mut renderer, args.frames)?.into_iter().map(|(time, _)| time).collect());

    // Measuring passes can slow them, so they have a shorter turn of their own.
    renderer.measure_stages(true);
    let mut stages: Vec<(&str, Vec<Duration>)> = Vec::new();
    for (name, time) in
        turn(&mut renderer, args.frames.div_ceil(4))?.into_iter().flat_map(|(_, stages)| stages)
    {
        match stages.iter_mut().find(|(other, _)| *other == name) {
            Some((_, times)) => times.push(time),
            None => stages.push((name, vec![time])),
        }
    }
    if context.gpu_failures() > 0 {
        return Err(Fault("the GPU failed during the run, so its times would mean nothing".into()).into());
    }
    let stages = stages.into_iter().map(|(name, times)| (name, Percentiles::of(times)));

    let size = format!("{}x{}", first.width, first.height);
    let rate = first.weather.rate;
    let mut out = std::io::stdout().lock();
    if args.json {
        let stages: Map<_, _> =
            stages.map(|(name, percentiles)| (name.to_owned(), json!(percentiles))).collect();
        let report = json!({
            "backend": renderer.backend(), "adapter": renderer.adapter(), "size": size, "rain": rate,
            "frames": args.frames, "scene_ms": scene_ms, "frame_ms": frame_ms, "stages": stages,
        });
        return Ok(writeln!(out, "{report}")?);
    }
    writeln!(
        out,
        "{size}, rain {rate} mm/h, {} frames on {} ({})",
        args.frames,
        renderer.backend(),
        renderer.adapter()
    )?;
    writeln!(out, "{:<12}{:>9}{:>9}", "ms", "p50", "p95")?;
    let fps = 1e3 / frame_ms.p50;
    for (name, Percentiles { p50, p95 }) in stages.chain([("frame", frame_ms)]) {
        writeln!(out, "{name:<12}{p50:>9.2}{p95:>9.2}")?;
    }
    Ok(writeln!(out, "{fps:.0} frames a second; the scene took {scene_ms:.0} ms to prepare")?)
}
