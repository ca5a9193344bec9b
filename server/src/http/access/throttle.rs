//! Slows down the guessing of tokens.
//!
//! Delaying only the wrong answers would achieve nothing, because a guesser could take any answer that is not
//! immediate for a no. So it is the checks that are rationed: an address gets a few at once, and then one a
//! second. A check that finds the right token costs nothing.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use raincast_util::lock;
use tokio::time::sleep;

use crate::http::client::Client;

/// What one wrong token adds to its address's debt, which runs down in real time.
const COST: Duration = Duration::from_secs(1);
/// A debt up to this is forgiven, so that a person who mistypes never waits.
const FREE_DEBT: Duration = Duration::from_secs(10);
/// A request that would have to wait longer than this is refused without a check.
const MAX_WAIT: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Throttle {
    /// When each address's debt will have run down. Addresses without one are removed.
    clear_at: Mutex<HashMap<IpAddr, Instant>>,
}

impl Throttle {
    /// Runs `is_right` when the client's turn comes, or returns `None` if too many of its requests are waiting.
    pub async fn check(&self, client: Client, is_right: impl Fn() -> bool) -> Option<bool> {
        let wait = {
            let now = Instant::now();
            let mut debts = lock(&self.clear_at);
            let clear_at = debts.get(&client.network()).map_or(now, |&clear_at| clear_at.max(now));
            let wait = (clear_at - now).saturating_sub(FREE_DEBT);
            if wait.is_zero() && is_right() {
                return Some(true);
            }
            if wait <= MAX_WAIT {
                debts.retain(|_, clear_at| *clear_at > now);
                debts.insert(client.network(), clear_at + COST);
            }
            wait
        };
        if wait > MAX_WAIT {
            // Even the refusal is slow, so that a flood costs the server little.
            sleep(COST).await;
            return None;
        }
        sleep(wait).await;
        let is_right = is_right();
        if is_right && let Some(clear_at) = lock(&self.clear_at).get_mut(&client.network()) {
            *clear_at -= COST;
        }
        Some(is_right)
    }
}
