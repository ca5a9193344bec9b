//! Bounds the number of open connections, and how long one may fail to read.

use std::collections::HashMap;
use std::io::{self, ErrorKind, IoSlice};
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use raincast_metrics::METRICS;
use raincast_util::lock;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep};
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};

use crate::http::client::Client;

/// A client that has taken no byte of a response for this long is cut off.
const WRITE_STALL: Duration = Duration::from_secs(20);

/// Why the server cuts a connection off.
const DROP_REASONS: [&str; 4] = ["refused", "evicted", "stalled", "idle"];

/// The open connections. When there are too many, the one that least deserves its place is closed.
pub struct Connections {
    max: usize,
    table: Mutex<Table>,
}

#[derive(Default)]
struct Table {
    last_id: u64,
    open: HashMap<u64, Arc<Connection>>,
}

pub struct Connection {
    network: IpAddr,
    /// Since when it has had no request to answer. `None` while it has one, or is a websocket.
    idle_since: Mutex<Option<Instant>>,
    evicted: CancellationToken,
}

impl Connection {
    pub fn set_busy(&self, is_busy: bool) {
        *lock(&self.idle_since) = (!is_busy).then(Instant::now);
    }
}

impl Connections {
    pub fn new(max: usize) -> Arc<Self> {
        // Each series starts at 0, so that Prometheus sees its first increase.
        for reason in DROP_REASONS {
            METRICS.http_dropped_connections.with_label_values(&[reason]);
        }
        Arc::new(Self { max, table: Mutex::default() })
    }

    /// Takes in a new connection, or hands it back if there is no place for it.
    pub fn admit(self: &Arc<Self>, stream: TcpStream, peer: Client) -> Result<Socket, TcpStream> {
        let mut table = lock(&self.table);
        if table.open.len() >= self.max {
            let Some(victim) = table.choose_victim(peer.network()).and_then(|id| table.open.remove(&id))
            else {
                count_drop("refused");
                return Err(stream);
            };
            count_drop("evicted");
            victim.evicted.cancel();
        }
        let connection = Arc::new(Connection {
            network: peer.network(),
            idle_since: Mutex::new(Some(Instant::now())),
            evicted: CancellationToken::new(),
        });
        table.last_id += 1;
        let id = table.last_id;
        table.open.insert(id, connection.clone());
        METRICS.http_connections.inc();
        let evicted = Box::pin(connection.evicted.clone().cancelled_owned());
        Ok(Socket { stream, connection, id, owner: self.clone(), evicted, stall: None })
    }
}

impl Table {
    /// Picks a connection of the address that has the most, if that is more than the newcomer's would have.
    /// Otherwise it picks only an idle one, and only from an address that has no fewer than the newcomer's. In both
    /// cases it prefers the one that has been idle longest.
    fn choose_victim(&self, newcomer: IpAddr) -> Option<u64> {
        let mut counts = HashMap::<IpAddr, usize>::new();
        self.open.values().for_each(|connection| *counts.entry(connection.network).or_default() += 1);
        let own = counts.get(&newcomer).copied().unwrap_or(0);
        let greediest = counts.iter().max_by_key(|(_, count)| **count).filter(|(_, count)| **count > own + 1);
        let candidates =
            self.open.iter().map(|(&id, connection)| (id, connection.network, *lock(&connection.idle_since)));
        let candidates = candidates.filter(|(_, network, idle_since)| match greediest {
            Some((greediest, _)) => network == greediest,
            None => idle_since.is_some() && counts[network] >= own,
        });
        candidates
            .min_by_key(|&(id, _, idle_since)| (idle_since.is_none(), idle_since, id))
            .map(|(id, ..)| id)
    }
}

pub fn count_drop(reason: &str) {
    debug_assert!(DROP_REASONS.contains(&reason));
    METRICS.http_dropped_connections.with_label_values(&[reason]).inc();
}

/// A TCP stream that holds a place among the connections, and fails once it is evicted or its writes stall.
/// A websocket goes on using it after the upgrade.
pub struct Socket {
    stream: TcpStream,
    pub connection: Arc<Connection>,
    id: u64,
    owner: Arc<Connections>,
    evicted: Pin<Box<WaitForCancellationFutureOwned>>,
    /// Runs while a write is blocked.
    stall: Option<Pin<Box<Sleep>>>,
}

impl Socket {
    fn check_eviction(&mut self, cx: &mut Context) -> io::Result<()> {
        if self.evicted.as_mut().poll(cx).is_ready() {
            Err(ErrorKind::ConnectionAborted.into())
        } else {
            Ok(())
        }
    }
}

impl AsyncRead for Socket {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        self.check_eviction(cx)?;
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        self.check_eviction(cx)?;
        let written = Pin::new(&mut self.stream).poll_write_vectored(cx, slices);
        if written.is_ready() {
            self.stall = None;
            // A download goes on after its handler has returned, and is not idle while it does.
            if let Some(since) = &mut *lock(&self.connection.idle_since) {
                *since = Instant::now();
            }
            return written;
        }
        ready!(self.stall.get_or_insert_with(|| Box::pin(sleep(WRITE_STALL))).as_mut().poll(cx));
        count_drop("stalled");
        Poll::Ready(Err(ErrorKind::TimedOut.into()))
    }

    // Without this, hyper would copy each body into a buffer of its own.
    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        lock(&self.owner.table).open.remove(&self.id);
        METRICS.http_connections.dec();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_address_with_the_most_connections_gives_way_and_its_idle_ones_first() {
        let address = |last: u8| IpAddr::from([192, 0, 2, last]);
        let table = |connections: &[(u8, bool)]| {
            let connection = |&(last, is_idle): &(u8, bool)| Connection {
                network: address(last),
                idle_since: Mutex::new(is_idle.then(Instant::now)),
                evicted: CancellationToken::new(),
            };
            Table { last_id: 0, open: (0..).zip(connections.iter().map(connection).map(Arc::new)).collect() }
        };
        assert_eq!(table(&[(1, true), (2, false), (2, true), (2, false)]).choose_victim(address(3)), Some(2));
        assert_eq!(
            table(&[(1, true), (2, false), (2, false), (2, false)]).choose_victim(address(1)),
            Some(1)
        );
        assert_eq!(table(&[(1, true), (2, false), (2, false)]).choose_victim(address(2)), None);
        assert_eq!(table(&[(1, true), (2, false), (2, true)]).choose_victim(address(2)), Some(2));
        assert_eq!(table(&[(1, false), (2, true)]).choose_victim(address(3)), Some(1));
    }
}
