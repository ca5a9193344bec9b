//! `raincast serve`: starts everything, and drains it on a signal.

use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use raincast_pool::RenderPool;
use raincast_render::{Reason, Status};
use raincast_store::Store;

use super::flags::Rendering;
use super::serve_flags::{FarmFlags, StreamFlags};
use super::{preflight, signal, tuning};
use crate::http::access::{Access, AccessFlags};
use crate::http::{self, AppState, Config};

/// How long work in progress may take to finish. Docker kills a container ten seconds after asking it to stop.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(8);

#[derive(clap::Args)]
pub struct Args {
    /// The address to listen on; port 0 picks a free one
    #[arg(long, env = "RAINCAST_LISTEN", default_value = "127.0.0.1:8080", value_name = "HOST:PORT")]
    listen: String,
    /// The folder for stored maps and jobs
    #[arg(long, env = "RAINCAST_DATA", default_value = "raincast-data", value_name = "DIR")]
    data: PathBuf,
    /// The most open connections, including websockets; idle ones give way to new ones
    #[arg(long, env = "RAINCAST_MAX_CONNECTIONS", default_value_t = 2048, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    max_connections: u32,
    #[command(flatten)]
    rendering: Rendering,
    #[command(flatten, next_help_heading = "Access")]
    access: AccessFlags,
    #[command(flatten, next_help_heading = "Streams")]
    stream: StreamFlags,
    #[command(flatten, next_help_heading = "Farm")]
    farm: FarmFlags,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    tuning::return_large_buffers();
    tuning::sharpen_timers();
    let atlas = args.rendering.atlas.load()?;
    let config = Config { streams: args.stream.config(), farm: args.farm.config()?, atlas };
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(serve(args, config));
    runtime.shutdown_timeout(Duration::from_secs(1));
    result
}

async fn serve(args: Args, mut config: Config) -> anyhow::Result<()> {
    let listener = preflight::listen(&args.listen).await?;
    let address = listener.local_addr()?;
    let stop = signal::stop()?;

    let pool = RenderPool::in_context(args.rendering.context()?)?;
    let _lock = preflight::lock_data_folder(&args.data)?;
    let Status { backend, adapter, detail, .. } = pool.status();
    tracing::info!(backend, adapter, why = detail, "renderer ready");
    let store = Store::open(&args.data)?;
    let access = Access::new(args.access, address, &store).await?;
    config.streams.restrict_weather = access.has_token();
    let state = AppState::start(config, store, pool).await?;

    let max_connections = preflight::connection_limit(args.max_connections as usize);
    state.tasks.spawn(http::serve(
        listener,
        http::router(state.clone(), access),
        state.clone(),
        max_connections,
    ));

    // Standard output may be closed, which is no reason to stop serving.
    _ = writeln!(std::io::stdout(), "{}", banner(address, &args.data, state.pool.status()));

    stop.await;
    tracing::info!("shutting down");
    state.shutdown.cancel();
    state.tasks.close();
    if tokio::time::timeout(DRAIN_TIMEOUT, state.tasks.wait()).await.is_err() {
        tracing::warn!("gave up waiting for connections to finish");
    }
    Ok(())
}

fn banner(address: SocketAddr, data: &Path, status: Status) -> String {
    let link = link_to(address);
    let data = std::path::absolute(data).unwrap_or_else(|_| data.into());
    let name = if status.backend == "cpu" { "the CPU" } else { &status.adapter };
    let renderer = match status.reason {
        Reason::Requested => name.to_owned(),
        _ => format!("{name}, as {}", status.detail),
    };
    [
        "Raincast is running. Ctrl-C stops it.".to_owned(),
        format!("  Walk in the rain:  {link}/play/street"),
        format!("  All maps:          {link}/"),
        format!("  Data folder:       {}", data.display()),
        format!("  Rendering on:      {renderer}"),
    ]
    .join("\n")
}

/// A browser cannot open the address that means "every interface", so the link uses loopback in its place.
fn link_to(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("http://{address}")
}
