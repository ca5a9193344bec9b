//! The `--atlas` flag of the commands that render.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Context;
use raincast_rain::StreakAtlas;
use raincast_render::PreparedAtlas;
use sha2::{Digest, Sha256};

use crate::http::Atlas;

/// This is far more than an atlas holds. It lets a wrong file be refused without being read whole.
const MAX_BYTES: u64 = 16 << 20;

#[derive(clap::Args)]
pub struct AtlasFlag {
    /// Streak images from `raincast atlas`, in place of the built-in ones
    #[arg(long, env = "RAINCAST_ATLAS", value_name = "FILE.streaks")]
    atlas: Option<PathBuf>,
}

impl AtlasFlag {
    /// Reads the atlas that the flag names, or else gives the built-in one.
    pub fn load(&self) -> anyhow::Result<Atlas> {
        let Some(path) = &self.atlas else { return Ok(Atlas::default()) };
        read(path).with_context(|| format!("cannot read {}", path.display()))
    }
}

fn read(path: &Path) -> anyhow::Result<Atlas> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES).read_to_end(&mut bytes)?;
    Ok(Atlas {
        prepared: PreparedAtlas::new(&StreakAtlas::from_bytes(&bytes)?),
        digest: Some(u32::from_be_bytes(Sha256::digest(&bytes)[..4].try_into()?)),
    })
}
