//! How much of the rain survives a narrow link. The stream's own coder makes the messages, and the page's own code
//! shows them in Chromium, through `scripts/bench-rain.js`.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use glam::Vec2;
use raincast_protocol as wire;
use raincast_render::{Backend, Camera, Format, Frame, Renderer, Scene, Shot};
use raincast_stream::{FrameCoder, FrameFormat, Rendered, streak_budget};
use raincast_world::World;

use crate::frames::HD;
use crate::{head, median, row, scenes};

const FPS: u32 = 60;
const FRAMES: u32 = 90;

/// Each bitrate in Mbit/s, with its targets for PSNR and for the rain kept.
const TARGETS: [(f64, f64, f64); 2] = [(8.0, 33.0, 0.85), (4.0, 30.5, 0.75)];

const FORMATS: [(&str, FrameFormat); 2] = [
    ("Rain in the picture, Baseline", FrameFormat { is_layered: false, is_high_profile: false }),
    ("Rain as a layer, High", FrameFormat { is_layered: true, is_high_profile: true }),
];

/// Rate control may miss by 3% either way, so it aims at this share of a bitrate that must not be exceeded.
const RATE_MARGIN: f64 = 0.97;

/// Rate control starts from a guess, so it is first given this many frames to settle. They are not counted.
const LEAD_IN: i32 = 15;

struct Clip {
    scene: Arc<Scene>,
}

impl Clip {
    fn new() -> Self {
        Self { scene: Arc::new(Scene::new(Arc::new(World::new(scenes::street(25.0)).unwrap()))) }
    }

    /// The clip walks 2 units ahead from the spawn while it turns 20 degrees.
    fn shot(&self, index: i32) -> Shot<'static> {
        let world = self.scene.world();
        let spawn = world.map.spawn;
        let along = index.max(0) as f32 / (FRAMES - 1) as f32;
        let place = Vec2::new(spawn.x, spawn.y) + Vec2::from_angle(spawn.yaw.to_radians()) * 2.0 * along;
        let camera = Camera::new(world.eye_at(place), spawn.yaw + 20.0 * along);
        Shot { time: f64::from(index) / f64::from(FPS), ..Shot::new(camera, HD.0, HD.1, world.map.weather) }
    }

    /// Every frame, rendered losslessly in a format.
    fn frames(&self, format: Format, streaks: bool) -> Vec<Frame> {
        let mut renderer = Renderer::new(Backend::Cpu).unwrap();
        let render = |index| {
            let mut frame = Frame::new(format);
            renderer.render(&self.scene, &Shot { streaks, ..self.shot(index) }, &mut frame).unwrap();
            frame
        };
        (0..FRAMES as i32).map(render).collect()
    }

    /// Returns a function that renders and codes each frame in turn, as a live stream would. It gives the message, and
    /// the milliseconds of rendering and of coding.
    fn stream(&self, format: FrameFormat, mbit_s: f64) -> impl FnMut(i32) -> (Vec<u8>, [f64; 2]) {
        let bytes = (RATE_MARGIN * mbit_s * 1e6 / 8.0 / f64::from(FPS)) as usize;
        let header = wire::Frame {
            width: HD.0 as u16,
            height: HD.1 as u16,
            target_fps: FPS as u8,
            ..Default::default()
        };
        let mut coder = FrameCoder::new(header, format, 0).unwrap();
        let mut renderer = Renderer::new(Backend::Cpu).unwrap();
        let mut rendered = Rendered::default();
        move |index| {
            let started = Instant::now();
            let shot = self.shot(index);
            rendered.camera = shot.camera;
            if format.is_layered {
                let most = streak_budget(bytes);
                rendered.apart =
                    renderer.render_apart(&self.scene, &shot, &mut rendered.frame, most).unwrap();
            } else {
                renderer.render(&self.scene, &shot, &mut rendered.frame).unwrap();
            }
            let halfway = Instant::now();
            let message = coder.encode(&rendered, header, format, bytes, false).unwrap().message;
            coder.encoder().prepare();
            (message, [halfway - started, halfway.elapsed()].map(|time| 1e3 * time.as_secs_f64()))
        }
    }

    /// Streams the clip in each format on one thread. They take turns, so that a busy machine slows them alike.
    fn stream_each(&self, mbit_s: f64) -> [Vec<(Vec<u8>, [f64; 2])>; 2] {
        rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
            let mut streams = FORMATS.map(|(_, format)| self.stream(format, mbit_s));
            let mut frames = [Vec::new(), Vec::new()];
            for index in -LEAD_IN..FRAMES as i32 {
                frames.iter_mut().zip(&mut streams).for_each(|(frames, stream)| frames.push(stream(index)));
            }
            frames
        })
    }
}

pub fn table() {
    let clip = Clip::new();
    let [rainy, clean] = [true, false].map(|streaks| {
        clip.frames(Format::Rgb, streaks).iter().map(|frame| luma(&frame.pixels)).collect::<Vec<_>>().concat()
    });
    head(&["Coded", "Mbit/s", "PSNR", "Rain kept", "Render, ms", "Code, ms", "Page, ms", "Target", "Met"]);
    for (mbit_s, least_psnr, least_kept) in TARGETS {
        for ((name, format), frames) in FORMATS.into_iter().zip(clip.stream_each(mbit_s)) {
            let (messages, times): (Vec<_>, Vec<_>) = frames.into_iter().unzip();
            let [render_ms, code_ms] = [0, 1].map(|stage| median(times.iter().map(|time| time[stage])));
            let counted = &messages[LEAD_IN as usize..];
            let rate = counted.iter().map(Vec::len).sum::<usize>() as f64 * 8e-6 * f64::from(FPS)
                / f64::from(FRAMES);
            let (shown, page_ms) = show_in_chromium(&messages);
            let (psnr, kept) = compare(&luma(&shown), &rainy, &clean);
            let is_met = psnr >= least_psnr && kept >= least_kept && rate <= mbit_s;
            let (target, met) = match format.is_layered {
                true => (format!("{least_psnr} dB and {least_kept}"), if is_met { "Yes" } else { "**No**" }),
                false => (String::new(), ""),
            };
            let figures = [(rate, 2), (psnr, 2), (kept, 3), (render_ms, 1), (code_ms, 1), (page_ms, 1)];
            let [rate, psnr, kept, render, code, page] =
                figures.map(|(value, places)| format!("{value:.places$}"));
            row(&[name, &rate, &psnr, &kept, &render, &code, &page, &target, met]);
        }
    }
}

/// BT.709's luma of RGB pixels, on the scale of video, which has 219 steps from black to white.
fn luma(pixels: &[u8]) -> Vec<f32> {
    let weigh =
        |rgb: &[u8]| 0.2126 * f32::from(rgb[0]) + 0.7152 * f32::from(rgb[1]) + 0.0722 * f32::from(rgb[2]);
    pixels.chunks_exact(3).map(|rgb| weigh(rgb) * (219.0 / 255.0)).collect()
}

/// The PSNR of what is shown, and the share of the rain that it keeps.
fn compare(shown: &[f32], rainy: &[f32], clean: &[f32]) -> (f64, f64) {
    assert_eq!(shown.len(), rainy.len());
    let sum = |term: fn(f32, f32, f32) -> f32| {
        shown.iter().zip(rainy).zip(clean).map(|((&s, &r), &c)| f64::from(term(s, r, c))).sum::<f64>()
    };
    let mean_squared_error = sum(|shown, rainy, _| (shown - rainy).powi(2)) / shown.len() as f64;
    let kept = sum(|shown, rainy, clean| (shown - clean) * (rainy - clean))
        / sum(|_, rainy, clean| (rainy - clean).powi(2));
    (10.0 * (255.0 * 255.0 / mean_squared_error).log10(), kept)
}

/// The RGB pixels of the canvas after each counted message, and the median milliseconds that the page took.
fn show_in_chromium(messages: &[Vec<u8>]) -> (Vec<u8>, f64) {
    let folder = tempfile::tempdir().unwrap();
    for (message, index) in messages.iter().zip(0..) {
        fs::write(folder.path().join(format!("{index}.message")), message).unwrap();
    }
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../scripts/bench-rain.js");
    let mut node = Command::new("node");
    node.arg(script).arg(folder.path()).args([LEAD_IN.to_string(), messages.len().to_string()]);
    let output = node.output().expect("this benchmark needs Node.js");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let milliseconds = String::from_utf8_lossy(&output.stdout).trim().parse().unwrap();
    (fs::read(folder.path().join("shown.rgb")).unwrap(), milliseconds)
}
