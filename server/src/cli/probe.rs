//! `raincast probe`: measures a running server's stream while turning on the spot.

use std::io::Write;
use std::time::Duration;

use raincast_client::probe::{self, Percentiles, Summary};
use raincast_client::{Client, Error};
use raincast_protocol::{Hello, Role, View, close};
use raincast_resolution::Size;
use raincast_stream::MAX_FPS;
use serde_json::json;

use super::Fault;

#[derive(clap::Args)]
pub struct Args {
    /// The server, as http://HOST:PORT
    url: String,
    /// The map's id
    #[arg(long, default_value = "street", value_name = "ID")]
    map: String,
    /// The picture's size in pixels
    #[arg(long, default_value = "640x360", value_name = "WxH")]
    size: Size,
    /// How long to measure
    #[arg(long, default_value = "5", value_name = "N", value_parser = seconds)]
    seconds: Duration,
    /// The frame rate to ask for
    #[arg(long, default_value_t = MAX_FPS, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=i64::from(MAX_FPS)))]
    fps: u8,
    /// Let the server shrink the picture, as it may for a page
    #[arg(long)]
    adapt: bool,
    /// Ask for JPEG instead of H.264
    #[arg(long)]
    jpeg: bool,
    /// Play in this room instead of a new one
    #[arg(long, value_name = "ID")]
    room: Option<String>,
    /// Watch the room instead of playing
    #[arg(long, requires = "room")]
    watch: bool,
    /// For a server that needs a token to play
    #[arg(long, env = "RAINCAST_TOKEN", hide_env_values = true, value_name = "T")]
    token: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("write a number from 0.1 to 86400".into())
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let summary = measure(&args).map_err(|error| match error {
        Error::Address(_) | Error::Connect(..) | Error::Refused { .. } => anyhow::Error::new(error),
        Error::Closed { code: close::NOT_FOUND | close::MALFORMED, .. } => anyhow::Error::new(error),
        other => Fault(other.to_string()).into(),
    })?;
    let Summary { frames, fps, mbit_s, input_to_frame_ms, render_ms, encode_ms, size: (width, height) } =
        summary;
    let mut out = std::io::stdout().lock();
    if args.json {
        let percentiles = |Percentiles { p50, p95 }| json!({ "p50": p50, "p95": p95 });
        let report = json!({
            "frames": frames, "fps": fps, "mbit_s": mbit_s, "input_to_frame_ms": percentiles(input_to_frame_ms),
            "render_ms": percentiles(render_ms), "encode_ms": percentiles(encode_ms), "size": format!("{width}x{height}"),
        });
        writeln!(out, "{report}")?;
    } else {
        writeln!(out, "{frames} frames at {width}x{height}: {fps:.1} fps, {mbit_s:.2} Mbit/s")?;
        for (name, Percentiles { p50, p95 }) in
            [("input to frame", input_to_frame_ms), ("render", render_ms), ("encode", encode_ms)]
        {
            writeln!(out, "{name:<15}{p50:6.1} ms median {p95:6.1} ms p95")?;
        }
    }
    Ok(())
}

fn measure(args: &Args) -> Result<Summary, Error> {
    let (width, height) = (args.size.width as u16, args.size.height as u16);
    let hello = Hello {
        role: if args.watch { Role::Watch { player: 0 } } else { Role::Play },
        room: args.room.clone().unwrap_or_default(),
        h264: !args.jpeg,
        view: View { width, height, fps: args.fps, fixed: !args.adapt },
        ..Hello::new(&args.map, width, height)
    };
    let mut client = Client::connect(&args.url, args.token.as_deref(), hello)?;
    let arrivals = probe::turn(&mut client, args.seconds)?;
    client.leave();
    Ok(Summary::of(&arrivals, args.seconds))
}
