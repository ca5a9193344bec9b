//! Measures one kind of rude visitor at a time, each on a new server.

use std::net::TcpStream;
use std::thread::{scope, sleep};
use std::time::Duration;

use raincast_client::probe::Summary;
use raincast_test_support::{Server, wait_for};

use crate::visitors::*;

const PLAY_SECONDS: u64 = 8;

/// A player's stream, alone and then beside a stream of 3840x2160.
pub fn heavy() {
    let describe = |Summary { fps, input_to_frame_ms, .. }| {
        format!("{fps:.1} fps, 95% of inputs within {:.0} ms", input_to_frame_ms.p95)
    };
    for (width, height) in [(640, 360), (1280, 720)] {
        let server = start_server(&[]);
        let mut player = join(&server, width, height).unwrap();
        println!("  {width}x{height} alone: {}", describe(play(&mut player, PLAY_SECONDS)));
        scope(|scope| {
            let huge = scope.spawn(|| play(&mut join(&server, 3840, 2160).unwrap(), PLAY_SECONDS));
            println!("  {width}x{height} beside it: {}", describe(play(&mut player, PLAY_SECONDS)));
            println!("    3840x2160 meanwhile: {}", describe(huge.join().unwrap()));
        });
    }
}

/// The slowest of 20 saves, a tenth of a second apart, while other requests are in the way.
pub fn saves() {
    let measure = |name: &str, obstruct: fn(&Server) -> Vec<TcpStream>| {
        let server = start_server(&[]);
        let _sockets = obstruct(&server);
        let times = (0..20).map(|_| {
            sleep(Duration::from_millis(100));
            save(&server)
        });
        println!("  beside {name}: {} ms at worst", times.max().unwrap().as_millis());
    };
    measure("40 large pictures", unread_pictures);
    measure("five slow uploads", slow_uploads);
}

/// The server's peak memory while 30 large responses go unread.
pub fn unread() {
    let server = start_server(&[]);
    let before = server.memory_mib("VmHWM");
    let _sockets = unread_drops(&server);
    wait_for("the clients to be cut off", || {
        sleep(Duration::from_millis(500));
        (server.metric("http_dropped_connections_total{reason=\"stalled\"}") >= 30.0).then_some(())
    });
    println!("  peak memory: {before:.0} MiB before, {:.0} MiB after", server.memory_mib("VmHWM"));
}
