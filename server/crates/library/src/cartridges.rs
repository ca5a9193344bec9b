//! Maps as Game Boy Advance ROMs, baked when first asked for.

use std::sync::Arc;

use bytes::Bytes;
use raincast_pool::Lane;
use raincast_rom::{Options, Rom};
use raincast_util::hex;
use sha2::{Digest, Sha256};

use crate::{Entry, Library, Result};

pub struct Cartridge {
    pub bytes: Bytes,
    /// A hash of the bytes, so it changes with the engine and the baker as well as with the map.
    pub digest: String,
    /// Sentences that say what the cartridge shows more simply than the server does.
    pub simplified: Vec<String>,
}

impl Library {
    pub async fn cartridge_of(&self, entry: &Entry, safe_timing: bool) -> Result<Arc<Cartridge>> {
        let build = async {
            let world = self.world_of(entry).await?;
            self.on_import_pool(Lane::Export, move || {
                let Rom { bytes, simplified } =
                    raincast_rom::bake(&world, &Options { safe_timing, ..Options::default() })?;
                let digest = hex(&Sha256::digest(&bytes)[..16]);
                Ok(Arc::new(Cartridge { bytes: bytes.into(), digest, simplified }))
            })
            .await
        };
        self.cartridges.get_or_build(&entry.id, &format!("{}/{safe_timing}", entry.digest), build).await
    }
}
