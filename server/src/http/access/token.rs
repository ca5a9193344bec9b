//! The server's token.

use std::collections::HashSet;
use std::io::Write;

use anyhow::ensure;
use raincast_store::SettingsStore;
use raincast_util::random_hex;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

/// A token that is shorter than this gets a warning.
const STRONG_LENGTH: usize = 16;
/// So does one with fewer different characters than this, however long it is.
const STRONG_VARIETY: usize = 6;

/// Only a digest is kept and compared, so the time that a comparison takes reveals nothing, not even the token's
/// length.
pub struct Token {
    pub digest: Vec<u8>,
}

impl Token {
    pub fn given(token: &str) -> anyhow::Result<Self> {
        let fits = token.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic());
        ensure!(fits, "--token must be printable ASCII, as it travels in a header");
        if token.len() < STRONG_LENGTH || token.bytes().collect::<HashSet<_>>().len() < STRONG_VARIETY {
            tracing::warn!(
                "the token is weak and could be guessed; use at least {STRONG_LENGTH} random characters, \
                 such as those of `openssl rand -hex 16`"
            );
        }
        Ok(Self { digest: Sha256::digest(token).to_vec() })
    }

    /// The data folder's own token, which is made and printed the first time.
    pub async fn stored(settings: &dyn SettingsStore) -> anyhow::Result<Self> {
        let fresh = random_hex::<20>();
        let token = Self { digest: settings.get_or_insert("token", Sha256::digest(&fresh).to_vec()).await? };
        let message = match token.matches(&fresh) {
            true => {
                format!("This server needs a token. Keep it: it is shown only this once.\n  Token: {fresh}")
            }
            false => {
                "The token shown at the first start still applies. If it is lost, set another with --token."
                    .into()
            }
        };
        _ = writeln!(std::io::stdout(), "{message}");
        Ok(token)
    }

    pub fn matches(&self, candidate: &str) -> bool {
        Sha256::digest(candidate)[..].ct_eq(&self.digest).into()
    }
}
