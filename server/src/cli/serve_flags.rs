//! The flags of `raincast serve` that configure the streams and the farm. Their defaults are the libraries'.

use std::time::Duration;

use raincast_farm::Config as FarmConfig;
use raincast_farm::nats::Address;
use raincast_stream::Config as StreamConfig;

#[derive(clap::Args)]
pub struct StreamFlags {
    /// The most players at once; more are asked to wait [default: 8 a core]
    #[arg(long, env = "RAINCAST_MAX_PLAYERS", value_name = "N")]
    max_players: Option<u16>,
    /// The most spectators at once
    #[arg(long, env = "RAINCAST_MAX_SPECTATORS", value_name = "N")]
    #[arg(default_value_t = StreamConfig::default().max_spectators)]
    max_spectators: u16,
    /// The highest bitrate that one stream may take
    #[arg(long, env = "RAINCAST_MAX_BITRATE", value_name = "KBIT_S")]
    #[arg(default_value_t = StreamConfig::default().max_kbit_s, value_parser = clap::value_parser!(u32).range(100..))]
    max_bitrate: u32,
    /// How long a player can resume after their connection drops
    #[arg(long, env = "RAINCAST_RESUME_SECONDS", value_name = "SECONDS")]
    #[arg(default_value_t = StreamConfig::default().resume_window.as_secs() as u16)]
    resume_seconds: u16,
}

impl StreamFlags {
    pub fn config(&self) -> StreamConfig {
        StreamConfig {
            max_players: self.max_players,
            max_spectators: self.max_spectators,
            max_kbit_s: self.max_bitrate,
            resume_window: Duration::from_secs(self.resume_seconds.into()),
            ..StreamConfig::default()
        }
    }
}

#[derive(clap::Args)]
pub struct FarmFlags {
    /// Queue jobs in NATS JetStream, for `raincast worker` to take
    #[arg(long, env = "RAINCAST_NATS", hide_env_values = true, value_name = "URL")]
    nats: Option<String>,
    /// Chunks that the server itself renders at once; by default one a core up to 4, or 0 with --nats
    #[arg(long, env = "RAINCAST_WORKERS", value_name = "N", value_parser = clap::value_parser!(u16).range(..=64))]
    workers: Option<u16>,
    /// The disk space that jobs may take, in MiB
    #[arg(long, env = "RAINCAST_JOBS_MIB", value_name = "MIB", default_value_t = FarmConfig::default().disk_cap_mib)]
    jobs_mib: u32,
    /// Seconds of silence after which NATS gives a worker's chunk to another
    #[arg(long, env = "RAINCAST_LEASE", value_name = "S", value_parser = clap::value_parser!(u16).range(1..))]
    #[arg(default_value_t = FarmConfig::default().lease.as_secs() as u16)]
    lease: u16,
}

impl FarmFlags {
    pub fn config(&self) -> anyhow::Result<FarmConfig> {
        // Compose files leave unused variables set but empty, so an empty one counts as absent.
        let url = self.nats.as_deref().filter(|url| !url.trim().is_empty());
        Ok(FarmConfig {
            nats: url.map(Address::parse).transpose()?,
            workers: self.workers,
            disk_cap_mib: self.jobs_mib,
            lease: Duration::from_secs(self.lease.into()),
        })
    }
}
