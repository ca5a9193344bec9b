//! `raincast worker`: renders chunks of jobs from NATS until it is stopped.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use futures_util::future::join_all;
use raincast_farm::nats::{Address, Worker};
use raincast_farm::{JobCache, default_workers};
use raincast_pool::RenderPool;
use raincast_render::Status;
use raincast_util::random_hex;
use tokio_util::sync::CancellationToken;

use super::flags::Rendering;
use super::signal;

#[derive(clap::Args)]
pub struct Args {
    /// The NATS server that the Raincast server uses, as nats://user:password@host:4222
    #[arg(long, env = "RAINCAST_NATS", hide_env_values = true, value_name = "URL")]
    nats: String,
    /// Threads to render and encode on; one a core by default
    #[arg(long, env = "RAINCAST_THREADS", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Chunks to render at once; by default one a thread, up to 4
    #[arg(long, env = "RAINCAST_CHUNKS", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=64))]
    chunks: Option<u16>,
    /// The name shown on the farm page; by default the host's
    #[arg(long, env = "RAINCAST_NAME")]
    name: Option<String>,
    /// The folder for chunks in progress; by default the system's temporary folder
    #[arg(long, env = "RAINCAST_SCRATCH", value_name = "DIR")]
    scratch: Option<PathBuf>,
    #[command(flatten)]
    rendering: Rendering,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let address = Address::parse(&args.nats)?;
    let atlas = args.rendering.atlas.load()?.prepared;
    let scratch = args.scratch.unwrap_or_else(std::env::temp_dir);
    tempfile::tempfile_in(&scratch).with_context(|| {
        format!("cannot write in {} (choose another folder with --scratch)", scratch.display())
    })?;
    rayon::ThreadPoolBuilder::new().num_threads(args.threads.map_or(0, usize::from)).build_global()?;
    let count = args.chunks.map_or_else(default_workers, usize::from);
    let pool = Arc::new(RenderPool::in_context(args.rendering.context()?)?);
    let cache = JobCache::new(pool.clone(), atlas, count);
    // Several workers may share a host name, and in containers even a process id, so the suffix is random.
    let name = args.name.unwrap_or_else(|| format!("{}-{}", host_name(), random_hex::<2>()));

    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let signal = signal::stop()?;
        let stop = CancellationToken::new();
        let nats = address.connect().await?;
        let Status { backend, adapter, detail, .. } = pool.status();
        tracing::info!(name, backend, adapter, why = detail, "worker ready");
        let workers = (1..=count).map(|number| {
            let name = if count == 1 { name.clone() } else { format!("{name}/{number}") };
            Worker::new(nats.clone(), cache.clone(), name, scratch.clone()).run(stop.clone())
        });
        tokio::join!(join_all(workers), async {
            signal.await;
            stop.cancel();
        });
        Ok(())
    })
}

fn host_name() -> String {
    let name =
        std::fs::read_to_string("/proc/sys/kernel/hostname").or_else(|_| std::env::var("COMPUTERNAME"));
    name.map_or_else(|_| "worker".to_owned(), |name| name.trim().to_owned())
}
