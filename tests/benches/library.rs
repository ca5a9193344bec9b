//! Times the map library over real sockets: `cargo bench --workspace --bench library [-- PART...]`,
//! where a part is `import`, `limits`, `list` or `stream`. Linux only, as it reads /proc.

use std::time::{Duration, Instant};

use raincast_client::Client;
use raincast_client::protocol::Hello;
use raincast_test_support::{Server, oversized};

fn main() {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let parts: [(&str, fn()); 4] =
        [("import", import), ("limits", limits), ("list", list), ("stream", stream)];
    for (name, part) in parts {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            println!("\n{name}");
            part();
        }
    }
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e3
}

fn spread(mut times: Vec<f64>) -> String {
    times.sort_by(f64::total_cmp);
    let at = |percent: usize| times[(times.len() - 1) * percent / 100];
    format!("p50 {:.1} ms, p95 {:.1} ms, worst {:.1} ms, of {}", at(50), at(95), at(100), times.len())
}

fn upload(server: &Server, bytes: &[u8]) {
    let reply = server.request("POST", "/api/maps?filename=maze", &[], bytes);
    assert_eq!(reply.status, 201, "{}", reply.text());
}

/// A closed square with a third of its cells walls, scattered so that nothing compresses or repeats.
fn maze(format: &str, side: u32) -> Vec<u8> {
    let is_wall = |x: u32, y: u32| {
        let hash = (x << 16 | y).wrapping_mul(0x9e37_79b1);
        x.min(y) == 0
            || x.max(y) == side - 1
            || ((hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b) >> 16).is_multiple_of(3)
    };
    let rows = |between: &str, line: &str| {
        let row =
            |y| (0..side).map(|x| if is_wall(x, y) { "1" } else { "0" }).collect::<Vec<_>>().join(between);
        (0..side).map(row).collect::<Vec<_>>().join(line)
    };
    match format {
        "digits" => rows("", "\n").into(),
        "csv" => rows(",", "\n").into(),
        "array" => format!("[[{}]]", rows(",", "],\n[")).into(),
        "cub" => format!("NO a.xpm\nF 1,1,1\nC 1,1,1\n{}", rows("", "\n").replacen('0', "N", 1)).into(),
        "tmx" => format!(
            r#"<map width="{side}" height="{side}" tilewidth="8" tileheight="8"><layer><data encoding="csv">{}</data></layer></map>"#,
            rows(",", ",\n")
        )
        .into(),
        _ => {
            let mut png = std::io::Cursor::new(Vec::new());
            let image = image::GrayImage::from_fn(side, side, |x, y| [if is_wall(x, y) { 0 } else { 255 }].into());
            image.write_to(&mut png, image::ImageFormat::Png).unwrap();
            png.into_inner()
        }
    }
}

/// Times an upload on a fresh server, and measures how far it raised the server's peak memory.
fn import() {
    let peak_mb = |server: &Server| server.memory_mib("VmHWM") * 1.024;
    for format in ["digits", "csv", "array", "cub", "tmx", "png"] {
        print!("  {format:<7}");
        for side in [512, 1024, 2048] {
            let server = Server::start();
            let bytes = maze(format, side);
            let before = peak_mb(&server);
            let time = milliseconds(|| upload(&server, &bytes));
            print!("  {side}²: {time:5.0} ms {:4.0} MB", peak_mb(&server) - before);
        }
        println!();
    }
}

/// Times `raincast check` from its start to its refusal.
fn limits() {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes, _) in oversized::files() {
        let file = folder.path().join(name);
        std::fs::write(&file, bytes).unwrap();
        let time = milliseconds(|| assert_eq!(oversized::check_under_cap(&file).status.code(), Some(2)));
        println!("  {name:<13}{time:5.0} ms");
    }
}

fn list() {
    let server = Server::start();
    let map = maze("digits", 16);
    upload(&server, &map);
    // The rows are copied within the database, because each upload would wait for the disk.
    let copies = "WITH RECURSIVE n (i) AS (VALUES (2) UNION ALL SELECT i + 1 FROM n WHERE i < 10000)
        INSERT INTO maps (id, revision, search) SELECT 'maze-' || i, 1, 'maze' FROM n;
        INSERT INTO revisions SELECT id, 1, name, description, summary, digest, saved FROM maps, revisions WHERE number > 1;
        INSERT INTO documents SELECT id, digest, json, packed FROM maps, documents WHERE number > 1;";
    rusqlite::Connection::open(server.data().join("raincast.db")).unwrap().execute_batch(copies).unwrap();
    assert!(server.get("/api/maps").json()["total"].as_u64() > Some(10_000));
    for query in ["", "cursor=m100", "q=nothing"] {
        let page = |_| milliseconds(|| assert_eq!(server.get(&format!("/api/maps?{query}")).status, 200));
        println!("  10,000 maps, ?{query:<12} {}", spread((0..100).map(page).collect()));
    }
}

/// The gaps between frames of `street` at 640x360, alone and while 2048x2048 maps arrive back to back.
fn stream() {
    let server = Server::start();
    let map = maze("csv", 2048);
    let mut client = Client::connect(&server.url(""), None, Hello::new("street", 640, 360)).unwrap();
    let mut watch = |seconds| {
        let end = Instant::now() + Duration::from_secs(seconds);
        spread(
            std::iter::from_fn(|| {
                (Instant::now() < end).then(|| milliseconds(|| drop(client.frame().unwrap())))
            })
            .collect(),
        )
    };
    watch(1);
    println!("  alone:          {}", watch(5));
    std::thread::scope(|scope| {
        let watching = scope.spawn(|| watch(5));
        let uploads = std::iter::from_fn(|| (!watching.is_finished()).then(|| upload(&server, &map))).count();
        println!("  with {uploads} uploads: {}", watching.join().unwrap());
    });
}
