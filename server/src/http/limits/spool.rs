//! The space that holds large bodies while slow clients send or read them.
//!
//! A body is kept in memory while a small budget lasts, and otherwise in a temporary file. Nobody waits for
//! space, so slow clients cannot block others. Once the disk budget is used up too, a request gets 503.

use std::collections::HashMap;
use std::fs::File;
use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use axum::http::StatusCode;
use raincast_metrics::METRICS;
use raincast_util::{free_space, lock};

use crate::http::client::Client;
use crate::http::problem::Problem;

/// A body up to this size is not counted. The limit on connections bounds the memory of those.
pub const SMALL_BODY: usize = 64 << 10;

/// This holds one upload or download of the largest size, so that those work on a full disk.
const MEMORY_BUDGET: usize = 96 << 20;
const DISK_BUDGET: usize = 2 << 30;
/// One client may use only half of the disk budget.
const CLIENT_DISK_BUDGET: usize = DISK_BUDGET / 2;
/// The spool leaves this much of the disk free for maps and jobs.
const DISK_MARGIN: u64 = 256 << 20;

pub struct Spool {
    folder: PathBuf,
    used: Mutex<Used>,
}

#[derive(Default)]
struct Used {
    memory: usize,
    disk: usize,
    disk_by_client: HashMap<IpAddr, usize>,
}

/// The space that one body has taken. Dropping this gives it back.
pub struct Space {
    spool: Arc<Spool>,
    client: IpAddr,
    memory: usize,
    disk: usize,
}

impl Spool {
    /// The files in `folder` have no names, so a crash leaves none behind.
    pub fn new(folder: PathBuf) -> Arc<Self> {
        Arc::new(Self { folder, used: Mutex::default() })
    }

    pub fn space_for(self: &Arc<Self>, client: Client) -> Space {
        Space { spool: self.clone(), client: client.network(), memory: 0, disk: 0 }
    }

    pub fn update_metrics(&self) {
        let used = lock(&self.used);
        METRICS.http_buffered_bytes.with_label_values(&["memory"]).set(used.memory as i64);
        METRICS.http_buffered_bytes.with_label_values(&["disk"]).set(used.disk as i64);
    }
}

impl Space {
    /// Grows to hold `bytes` in memory, and returns whether the budget allowed that.
    pub fn hold_in_memory(&mut self, bytes: usize) -> bool {
        if bytes <= SMALL_BODY {
            return true;
        }
        let mut used = lock(&self.spool.used);
        let total = used.memory - self.memory + bytes;
        if total <= MEMORY_BUDGET {
            used.memory = total;
            self.memory = bytes;
        }
        total <= MEMORY_BUDGET
    }

    /// Grows to hold `bytes` on disk, in place of any in memory.
    pub fn hold_on_disk(&mut self, bytes: usize) -> Result<(), Problem> {
        let more = bytes - self.disk;
        let is_disk_short =
            free_space(&self.spool.folder).is_some_and(|free| free < more as u64 + DISK_MARGIN);
        let used = &mut *lock(&self.spool.used);
        let own = used.disk_by_client.entry(self.client).or_default();
        if is_disk_short || used.disk + more > DISK_BUDGET || *own + more > CLIENT_DISK_BUDGET {
            return Err(busy());
        }
        *own += more;
        used.disk += more;
        self.disk = bytes;
        used.memory -= std::mem::take(&mut self.memory);
        Ok(())
    }

    pub async fn create_file(&self) -> Result<File, Problem> {
        let folder = self.spool.folder.clone();
        Ok(tokio::task::spawn_blocking(move || tempfile::tempfile_in(folder)).await??)
    }
}

impl Drop for Space {
    fn drop(&mut self) {
        let mut used = lock(&self.spool.used);
        used.memory -= self.memory;
        used.disk -= self.disk;
        if let Some(own) = used.disk_by_client.get_mut(&self.client) {
            *own -= self.disk;
            if *own == 0 {
                used.disk_by_client.remove(&self.client);
            }
        }
    }
}

pub fn busy() -> Problem {
    Problem::new(StatusCode::SERVICE_UNAVAILABLE, "too many large transfers are under way; try again shortly")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_client_cannot_take_the_space_of_another() {
        // The free space of a folder that does not exist is unknown, so only the budgets apply.
        let spool = Spool::new("no such folder".into());
        let take = |address: [u8; 4]| {
            let mut space = spool.space_for(Client(address.into()));
            (space.hold_in_memory(64 << 20) || space.hold_on_disk(64 << 20).is_ok()).then_some(space)
        };
        let greedy: Vec<_> = std::iter::from_fn(|| take([192, 0, 2, 1])).collect();
        assert_eq!(greedy.len(), 1 + 16);
        assert!(take([192, 0, 2, 2]).is_some());
        drop(greedy);
        let used = lock(&spool.used);
        assert_eq!((used.memory, used.disk, used.disk_by_client.len()), (0, 0, 0));
    }
}
