//! A TCP proxy on loopback that is a slow or distant link. Its queue has no bound, like the worst routers'.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

const PACKET: usize = 1448;

pub struct Throttle {
    pub url: String,
    bits_a_second: Arc<AtomicU64>,
}

impl Throttle {
    /// Carries one connection to `server`, which is `HOST:PORT`.
    pub fn start(server: &str, mbit_s: f64, round_trip: Duration) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let throttle =
            Self { url: format!("http://{}", listener.local_addr().unwrap()), bits_a_second: Arc::default() };
        throttle.set(mbit_s);
        let far = TcpStream::connect(server).unwrap();
        let rate = throttle.bits_a_second.clone();
        spawn(move || {
            let (near, _) = listener.accept().unwrap();
            carry(near.try_clone().unwrap(), far.try_clone().unwrap(), rate.clone(), round_trip / 2);
            carry(far, near, rate, round_trip / 2);
        });
        throttle
    }

    pub fn set(&self, mbit_s: f64) {
        self.bits_a_second.store((mbit_s * 1e6) as u64, Relaxed);
    }
}

fn carry(mut from: TcpStream, mut to: TcpStream, rate: Arc<AtomicU64>, delay: Duration) {
    to.set_nodelay(true).unwrap();
    let (wire, arrivals) = mpsc::channel::<(Instant, Vec<u8>)>();
    spawn(move || {
        let (mut packet, mut free) = ([0; PACKET], Instant::now());
        while let Ok(length @ 1..) = from.read(&mut packet) {
            free = free.max(Instant::now())
                + Duration::from_secs_f64(8.0 * length as f64 / rate.load(Relaxed) as f64);
            _ = wire.send((free + delay, packet[..length].to_vec()));
            // Stay a little ahead of the wire, so that oversleeping wastes none of it.
            sleep(free.saturating_duration_since(Instant::now() + Duration::from_millis(5)));
        }
    });
    spawn(move || {
        for (due, packet) in arrivals {
            sleep(due.saturating_duration_since(Instant::now()));
            if to.write_all(&packet).is_err() {
                break;
            }
        }
        _ = to.shutdown(Shutdown::Both);
    });
}
