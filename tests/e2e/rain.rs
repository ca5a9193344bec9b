//! The rain routes and `raincast atlas`.

use std::io::Cursor;

use image::{DynamicImage, GrayImage, ImageFormat, Luma};
use raincast_test_support::{Reply, Server, raincast};
use serde_json::json;

/// Stores a field 4 by 2 with a roof over its last cell and rain on its west half, and gives its URL.
fn field(server: &Server) -> String {
    let map = json!({
        "version": 1,
        "spawn": { "x": 0.5, "y": 0.5 },
        "grid": { "legend": { ".": {}, "r": { "roof": { "texture": "wood", "top": 2 } } }, "rows": ["....", "...r"] },
        "rain": { "zones": [{ "shape": { "rectangle": { "min": [0, 0], "max": [2, 2] } }, "intensity": 200 }] },
    });
    format!("/api/maps/{}", server.send_json("POST", "/api/maps", &map).json()["id"].as_str().unwrap())
}

fn put_mask(server: &Server, map: &str, image: &GrayImage, format: ImageFormat) -> Reply {
    let mut file = Cursor::new(Vec::new());
    DynamicImage::from(image.clone()).to_rgb8().write_to(&mut file, format).unwrap();
    server.request("PUT", &format!("{map}/rain/mask"), &[], file.get_ref())
}

fn picture(reply: &Reply) -> GrayImage {
    assert_eq!(reply.header("content-type"), "image/png", "{}", reply.text());
    image::load_from_memory(&reply.body).unwrap().into_luma8()
}

fn drops(server: &Server, map: &str, query: &str) -> Vec<[f64; 2]> {
    let text = server.get(&format!("{map}/rain/drops.csv?{query}")).text();
    let rows = text.strip_prefix("x,y\n").expect(&text).lines();
    rows.map(|row| <[&str; 2]>::from(row.split_once(',').unwrap()).map(|cell| cell.parse().unwrap()))
        .collect()
}

#[test]
fn zones_show_in_the_mask_and_an_image_in_any_format_replaces_them() {
    let server = Server::start();
    let map = field(&server);
    let read = || picture(&server.get(&format!("{map}/rain/mask")));
    assert!(read() == GrayImage::from_fn(1024, 512, |x, _| Luma([if x < 512 { 55 } else { 255 }])));

    use ImageFormat::{Bmp, Gif, Jpeg, Png, Tiff};
    for (format, shift) in [Png, Jpeg, Bmp, Gif, Tiff].into_iter().zip(0..) {
        let image = GrayImage::from_fn(24, 40, |x, y| Luma([(x / 8 * 70 + y / 8 * 10 + shift * 9) as u8]));
        assert_eq!(put_mask(&server, &map, &image, format).json()["revision"], shift + 2);
        let back = read();
        let loss = if format == Jpeg { 2 } else { 0 };
        assert_eq!(back.dimensions(), (24, 40));
        assert!(back.iter().zip(image.iter()).all(|(a, b)| a.abs_diff(*b) <= loss), "{format:?}");
    }
    assert_eq!(picture(&server.get(&format!("{map}/rain/mask?revision=1"))).width(), 1024);
}

#[test]
fn drops_match_the_mask_and_white_is_dry() {
    let server = Server::start();
    let map = field(&server);
    let weights = [5, 0, 9, 0, 0, 3, 0, 1];
    put_mask(
        &server,
        &map,
        &GrayImage::from_raw(4, 2, weights.map(|w| 255 - w).into()).unwrap(),
        ImageFormat::Png,
    );
    let mut counts = [0.0_f64; 8];
    drops(&server, &map, "count=36000&seed=5")
        .iter()
        .for_each(|[x, y]| counts[*y as usize * 4 + *x as usize] += 1.0);
    assert_eq!(counts.iter().sum::<f64>(), 36_000.0);
    let mut chi2 = 0.0;
    for (seen, due) in counts.into_iter().zip(weights.map(|weight| 2000.0 * f64::from(weight))) {
        assert!(due > 0.0 || seen == 0.0, "{seen} drops fell on white");
        chi2 += (seen - due).powi(2) / due.max(1.0);
    }
    // The bound is the 99.9% point of the chi-squared distribution with 3 degrees of freedom.
    assert!(chi2 < 16.3, "{chi2}");
    assert_eq!(drops(&server, &map, "count=9&seed=1"), drops(&server, &map, "count=9&seed=1"));
    assert_ne!(drops(&server, &map, "count=9&seed=1"), drops(&server, &map, "count=9&seed=2"));

    put_mask(&server, &map, &GrayImage::from_pixel(3, 3, Luma([255])), ImageFormat::Png);
    assert!(drops(&server, &map, "count=100").is_empty());
    assert_eq!(server.get(&format!("{map}/frame.png?size=64x36&rain=100")).status, 200);
}

#[test]
fn the_height_map_shows_the_roof() {
    let server = Server::start();
    let reply = server.get(&format!("{}/height.png", field(&server)));
    assert_eq!(reply.header("raincast-heights"), "0,2");
    assert!(
        picture(&reply)
            == GrayImage::from_fn(64, 32, |x, y| Luma([if x >= 48 && y >= 16 { 255 } else { 0 }]))
    );
}

#[test]
fn bad_rain_requests_are_refused_by_name_and_change_nothing() {
    let server = Server::start();
    let map = field(&server);
    let mask = format!("{map}/rain/mask");
    assert!(server.request("PUT", &mask, &[], b"drizzle").problem(422).contains("PNG"));
    assert!(
        put_mask(&server, &map, &GrayImage::new(4097, 1), ImageFormat::Png).problem(422).contains("4096")
    );
    let whole = server.get(&mask).body;
    assert!(
        server.request("PUT", &mask, &[], &whole[..whole.len() / 2]).problem(422).contains("cannot be read")
    );
    server.request("PUT", &mask, &[("if-match", "\"stale\"")], &whole).problem(412);
    assert!(
        server.request("PUT", "/api/maps/street/rain/mask", &[], &whole).problem(409).contains("built in")
    );
    assert!(server.get(&format!("{map}/rain/drops.csv?count=1000001")).problem(422).contains("1000000"));
    assert!(server.get(&format!("{map}/rain/drops.csv?count=-1")).problem(400).contains("count"));
    server.get("/api/maps/nowhere/height.png").problem(404);
    assert_eq!(server.get(&format!("{map}/summary")).json()["revision"], 1);
}

#[test]
fn atlas_writes_linear_radiance_and_shows_progress() {
    let folder = tempfile::tempdir().unwrap();
    let output =
        raincast().args(["atlas", "--set", "0", "-o", "a.npy"]).current_dir(&folder).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("5/5"), "{output:?}");
    let file = std::fs::read(folder.path().join("a.npy")).unwrap();
    assert!(String::from_utf8_lossy(&file[..128]).contains("(1804, 1440)"));
    let radiance: Vec<f32> =
        file[128..].as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
    assert!(radiance.len() == 1804 * 1440 && radiance.iter().all(|value| *value >= 0.0));
    let total = |azimuth: usize| -> f32 {
        radiance.chunks(1440).take(525).flat_map(|row| &row[144 * 5 + 16 * azimuth..][..16]).sum()
    };
    assert!(
        total(8) > 10.0 * total(0) && total(0) > total(4),
        "back-lit, front-lit and side-lit are out of order"
    );
}

#[test]
fn atlas_refuses_bad_arguments_by_name() {
    let folder = tempfile::tempdir().unwrap();
    for (args, cause) in [
        ("atlas -o a.gif", ".streaks"),
        ("atlas --set 10 -o a.png", "--set"),
        ("atlas --set 1 -o a.streaks", "every set"),
        ("atlas -o missing/a.png", "folder does not exist"),
        ("atlas --from . -o a.streaks", "point_light_database"),
    ] {
        let output = raincast().args(args.split(' ')).current_dir(&folder).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{args}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{args}: {output:?}");
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn another_atlas_changes_the_streaks() {
    let folder = tempfile::tempdir().unwrap();
    let builtin = raincast_rain::StreakAtlas::builtin().to_bytes();
    std::fs::write(folder.path().join("same.streaks"), &builtin).unwrap();
    std::fs::write(
        folder.path().join("flat.streaks"),
        [&builtin[..12], &vec![99; builtin.len() - 12]].concat(),
    )
    .unwrap();
    std::fs::write(folder.path().join("short.streaks"), &builtin[..99]).unwrap();
    let render = |atlas: &[&str]| {
        let args = ["render", "street", "--backend", "cpu", "--size", "320x180", "-o", "a.png"];
        let output = raincast().args(args).args(atlas).current_dir(&folder).output().unwrap();
        let rendered = output.status.success().then(|| image::open(folder.path().join("a.png")).unwrap());
        rendered.ok_or(String::from_utf8_lossy(&output.stderr).into_owned())
    };
    let usual = render(&[]).unwrap();
    let flat = render(&["--atlas", "flat.streaks"]).unwrap();
    assert!(render(&["--atlas", "same.streaks"]).unwrap() == usual && flat != usual);
    assert!(render(&["--atlas", "short.streaks"]).unwrap_err().contains("short.streaks"));

    let server = Server::with(&["--atlas", folder.path().join("flat.streaks").to_str().unwrap()]);
    let path = "/api/maps/street/frame.png?size=320x180";
    let reply = server.get(path);
    assert!(image::load_from_memory(&reply.body).unwrap() == flat);
    assert_ne!(reply.header("etag"), Server::start().get(path).header("etag"));
}
