//! One visitor must not be able to use up what the others need. The soak benchmark measures the delays.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use raincast_protocol::{ClientMessage, Hello, Input, View, close};
use raincast_test_support::{Process, Server, program, rude, wait_for};

use crate::viewer::*;

const TOKEN: &str = "correct horse battery";
const RIGHT: (&str, &str) = ("authorization", "Bearer correct horse battery");
const WRONG: (&str, &str) = ("authorization", "Bearer guess");

fn buffered(server: &Server) -> [f64; 2] {
    ["memory", "disk"].map(|place| server.metric(&format!("http_buffered_bytes{{place=\"{place}\"}}")))
}

#[test]
fn unread_responses_go_to_disk_stay_whole_and_time_out() {
    let server = Server::start();
    let path = "/api/maps/street/rain/drops.csv?count=1000000";
    let whole = server.get(path).body;
    let mut sockets: Vec<_> = (0..8).map(|_| rude::unread(&server, path, "")).collect();
    let [memory, _] = wait_for("the responses", || {
        Some(buffered(&server)).filter(|[_, disk]| *disk >= 2.0 * whole.len() as f64)
    });
    assert!(memory <= f64::from(96 << 20));
    assert!(server.get(path).body == whole);
    assert!(rude::read_to_close(sockets.pop().unwrap()).ends_with(&whole));
    wait_for("the others to be cut off", || (buffered(&server) == [0.0; 2]).then_some(()));
    assert!(server.metric("http_dropped_connections_total{reason=\"stalled\"}") >= 7.0);
}

#[test]
fn unfinished_headers_give_way_and_time_out() {
    let (server, hello) = start(&["--max-connections", "20"]);
    let mut player = join(&server, &hello);
    let mut sockets: Vec<_> = (0..100).map(|_| rude::unfinished_headers(&server)).collect();
    assert_eq!(server.get("/healthz").status, 200);
    assert!(server.metric("http_connections") <= 21.0);
    press(&mut player, Input { sequence: 1, ..Input::default() });
    // A trickle of bytes does not keep a connection alive.
    let mut last = sockets.pop().unwrap();
    wait_for("the timeout", || last.write_all(b"x").err());
    sockets.into_iter().for_each(|socket| _ = rude::read_to_close(socket));
}

#[test]
#[cfg(target_os = "linux")]
fn the_soft_limit_on_files_is_raised() {
    let data = tempfile::tempdir().unwrap();
    let script =
        r#"ulimit -Sn 64 && ulimit -Hn 900 && exec "$0" --listen 127.0.0.1:0 --backend cpu --data "$1""#;
    let mut command = Command::new("sh");
    command.args(["-c", script]).arg(program()).arg(data.path()).stdout(Stdio::null()).stderr(Stdio::null());
    let server = Process(command.spawn().unwrap());
    wait_for("the limit to rise", || {
        let limits = std::fs::read_to_string(format!("/proc/{}/limits", server.0.id())).unwrap();
        limits.split_whitespace().collect::<Vec<_>>().join(" ").contains("open files 900 900").then_some(())
    });
}

#[test]
fn a_save_waits_for_neither_slow_uploads_nor_pictures() {
    let server = Server::start();
    let _uploads: Vec<_> = (0..6).map(|_| rude::unfinished_upload(&server, "", 20 << 20)).collect();
    let _pictures: Vec<_> =
        (0..40).map(|_| rude::unread(&server, "/api/maps/street/top.png?size=3840x2160", "")).collect();
    let drawn = "http_requests_total{method=\"GET\",route=\"/api/maps/{id}/top.png\",status=\"200\"}";
    wait_for("the first picture", || server.get("/metrics").text().contains(drawn).then_some(()));
    assert_eq!(server.request("POST", "/api/maps", &[], b"111\n101\n111").status, 201);
    // The memory budget is used up, so this one passes through a file.
    let large = format!("111\n101\n111{}", "\n".repeat(20 << 20));
    assert_eq!(server.request("POST", "/api/maps", &[], large.as_bytes()).json()["wall_cells"], 8);
    assert!(server.metric(drawn) < 36.0 && buffered(&server)[1] > 0.0);
}

#[test]
fn a_small_stream_gets_many_frames_for_each_of_a_huge_one() {
    let server = Server::start();
    let mut small = join(&server, &Hello::new("street", 160, 90));
    small.frame().unwrap();
    let view = View { width: 3840, height: 2160, fps: 60, fixed: true };
    let mut huge = join(&server, &Hello { view, ..Hello::new("street", 0, 0) });
    let frames = std::thread::scope(|scope| {
        let huge = scope.spawn(|| (0..4).for_each(|_| assert_eq!(huge.frame().unwrap().0.width, 3840)));
        std::iter::repeat_with(|| small.frame().unwrap()).take_while(|_| !huge.is_finished()).count()
    });
    assert!(frames > 4 * 8, "{frames} frames");
}

#[test]
fn on_a_full_server_the_hidden_and_the_idle_give_way_but_not_the_active() {
    let (server, hello) = start(&["--max-players", "3"]);
    let mut players = [(); 3].map(|()| join(&server, &hello));
    let [walker, hidden, _idle] = &mut players;
    walker.send(&ClientMessage::Input(Input { turn: 50, ..Input::default() })).unwrap();
    hidden.send(&ClientMessage::Visible { visible: false }).unwrap();
    let began = Instant::now();
    let mut newcomers = Vec::new();
    let mut codes = [None; 3];
    wait_for("two places", || {
        for (player, code) in players.iter_mut().zip(&mut codes).filter(|(_, code)| code.is_none()) {
            match player.receive(Instant::now() + Duration::from_millis(50)) {
                Ok(Some((frame, _))) => _ = player.send(&ClientMessage::Ack { frame: frame.id }),
                Ok(None) => {}
                closing => *code = Some(closed(closing).0),
            }
        }
        newcomers.extend(try_join(&server, &hello).ok());
        assert!(newcomers.is_empty() || began.elapsed() > Duration::from_secs(10));
        (codes.iter().flatten().count() == 2).then_some(())
    });
    assert_eq!((codes, newcomers.len()), ([None, Some(close::IDLE), Some(close::IDLE)], 2));
    assert_eq!(closed(try_join(&server, &hello)).0, close::FULL);
}

#[test]
fn guessing_is_rationed_and_logged_by_the_real_address() {
    let server = Server::with(&["--token", TOKEN, "--trusted-proxy", "127.0.0.0/8"]);
    let sign_in =
        |token, from| server.request("POST", "/session", &[token, ("x-forwarded-for", from)], b"").status;
    let began = Instant::now();
    // The first address in the list is the guesser's own invention.
    let statuses: Vec<_> = std::thread::scope(|scope| {
        let guesses: Vec<_> =
            (0..60).map(|_| scope.spawn(|| sign_in(WRONG, "198.51.100.1, 192.0.2.66"))).collect();
        assert_eq!(sign_in(RIGHT, "198.51.100.1"), 204);
        guesses.into_iter().map(|guess| guess.join().unwrap()).collect()
    });
    let checked = statuses.iter().filter(|&&status| status == 401).count();
    assert!(statuses.iter().all(|status| [401, 429].contains(status)));
    assert!((10..=12 + began.elapsed().as_secs() as usize).contains(&checked), "{statuses:?}");
    assert_eq!(server.log().matches("a wrong token was sent client=192.0.2.66").count(), checked);
    assert_eq!(sign_in(RIGHT, "192.0.2.66"), 204);
    assert!(!server.log().contains("weak") && !server.log().contains("guess"));
}

#[test]
fn an_untrusted_peer_cannot_name_its_address_and_a_weak_token_gets_a_warning() {
    let server = Server::with(&["--token", "sesame"]);
    // A websocket would tell the token's holder apart, so a wrong token counts on a read too.
    assert_eq!(
        server.request("GET", "/api/rooms", &[WRONG, ("x-forwarded-for", "192.0.2.1")], b"").status,
        200
    );
    assert!(server.log().contains("client=127.0.0.1") && server.log().contains("the token is weak"));
}

#[test]
fn only_the_player_page_may_be_framed() {
    let server = Server::start();
    for page in
        ["/", "/edit/street", "/farm", "/signin", "/api/docs", "/static/edit.html", "/index", "/play/street"]
    {
        let reply = server.get(page);
        let forbids = [
            reply.header("content-security-policy").contains("frame-ancestors 'none'"),
            reply.header("x-frame-options") == "DENY",
        ];
        assert_eq!(forbids, [page != "/play/street"; 2], "{page}");
    }
}
