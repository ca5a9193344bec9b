//! `frame.png`, `top.png` and the thumbnail.

use image::RgbImage;
use raincast_test_support::{Server, raincast};
use serde_json::json;

use super::{ROOM, upload};

fn picture(server: &Server, path: &str) -> RgbImage {
    let reply = server.get(path);
    assert_eq!(reply.status, 200, "{}", reply.text());
    image::load_from_memory(&reply.body).unwrap().into_rgb8()
}

#[test]
fn a_frame_is_what_the_command_renders() {
    let server = Server::start();
    let path = upload(&server, "a.txt", ROOM);
    let map = server.data().join("a.txt");
    let out = server.data().join("a.png");
    std::fs::write(&map, ROOM).unwrap();
    let options = "--size 80x45 --pose 1.5,1.5,30 --fov 80 --time 3.5 --rain 60 --seed 9 --backend cpu";
    assert!(
        raincast()
            .arg("render")
            .arg(map)
            .arg("-o")
            .arg(&out)
            .args(options.split(' '))
            .output()
            .unwrap()
            .status
            .success()
    );
    let query = "size=80x45&pose=1.5,1.5,30&fov=80&time=3.5&rain=60&seed=9";
    assert!(picture(&server, &format!("{path}/frame.png?{query}")) == image::open(out).unwrap().into_rgb8());
    assert!(server.get(&format!("{path}/frame.png?size=3840x2161")).problem(400).contains("frame limit"));
    assert!(server.get(&format!("{path}/frame.png?fov=0")).problem(422).contains("fov"));
}

#[test]
fn a_thumbnail_follows_its_map() {
    let server = Server::start();
    let path = upload(&server, "a.txt", ROOM);
    let thumbnail = || picture(&server, &format!("{path}/thumbnail.jpg"));
    let first = thumbnail();
    assert!(first.dimensions() == (640, 360) && first == thumbnail());
    server.request("PUT", &path, &[], b"111\n101\n111");
    assert!(first != thumbnail());
}

/// The channel that stands out at a point of the map, or `None` for a dark grey.
fn hue(image: &RgbImage, per_unit: f32, [x, y]: [f32; 2]) -> Option<usize> {
    let pixel = image.get_pixel((x * per_unit) as u32, (y * per_unit) as u32).0.map(i32::from);
    (0..3).find(|&c| pixel[c] > 30 + pixel[(c + 1) % 3].max(pixel[(c + 2) % 3]))
}

#[test]
fn the_top_view_puts_everything_in_its_place_in_both_geometries() {
    let server = Server::start();
    let props = json!([{ "shape": { "sphere": { "center": [3.5, 1.5, 0.5], "radius": 0.3 } }, "texture": "#0000ff" }]);
    let spawn = json!({ "x": 0.5, "y": 0.5 });
    let legend = json!({ "r": { "floor": "#ff0000" }, "g": { "floor": "#00ff00" }, "#": { "wall": { "texture": "#808080" } } });
    let grid = json!({ "version": 1, "spawn": spawn, "props": props, "grid": { "legend": legend, "rows": ["rr##", "gggg"] } });
    let sector = |color: &str, corners: &[[i32; 2]]| {
        let walls: Vec<_> = (0..corners.len())
            .map(|i| json!({ "from": corners[i], "to": corners[(i + 1) % corners.len()] }))
            .collect();
        json!({ "sky": true, "floor_texture": color, "walls": walls })
    };
    let sectors =
        [sector("#ff0000", &[[0, 0], [3, 0], [0, 1]]), sector("#00ff00", &[[0, 1], [4, 1], [4, 2], [0, 2]])];
    let sectors = json!({ "version": 1, "spawn": spawn, "props": props, "sectors": sectors });
    for map in [grid, sectors] {
        let path = upload(&server, "a.json", map.to_string());
        let whole = picture(&server, &format!("{path}/top.png"));
        assert_eq!(whole.dimensions(), (1024, 512));
        let places = [[0.7, 0.5], [1.5, 1.5], [3.5, 1.5], [2.5, 0.5]];
        assert_eq!(places.map(|at| hue(&whole, 256.0, at)), [Some(0), Some(1), Some(2), None]);
        let part = picture(&server, &format!("{path}/top.png?area=2,1,6,3&size=80x40"));
        assert_eq!(
            [[0.6, 0.6], [1.5, 0.5], [3.0, 0.5]].map(|at| hue(&part, 20.0, at)),
            [Some(1), Some(2), None]
        );
        for query in [
            "size=1x1",
            "area=-9,-9,-8,-8&size=7x3",
            "area=1,1,1.02,1.02&size=50x50",
            "area=-99999,0,99999,1",
        ] {
            picture(&server, &format!("{path}/top.png?{query}"));
        }
        server.get(&format!("{path}/top.png?area=1,1,0,0")).problem(422);
    }
}

#[test]
fn a_lamp_lights_its_own_side_of_a_wall() {
    let server = Server::start();
    let legend = json!({ ".": { "floor": "#404040" }, "#": { "wall": { "texture": "#808080" } } });
    let lights =
        json!([{ "kind": "point", "position": [2.5, 0.5, 0.6], "color": "#ff0000", "intensity": 4 }]);
    let mut map = json!({ "version": 1, "spawn": { "x": 1, "y": 0.5 }, "lights": lights, "grid": { "legend": legend, "rows": ["...#.."] } });
    let top =
        |map: String| picture(&server, &format!("{}/top.png?size=240x40", upload(&server, "a.json", map)));
    let lit = top(map.to_string());
    map["lights"] = json!([]);
    let unlit = top(map.to_string());
    let added = |x| [0, 1, 2].map(|channel| lit[(x, 24)][channel] - unlit[(x, 24)][channel]);
    assert!(
        matches!((added(40), added(184)), ([20..=255, 0, 0], [0, 0, 0])),
        "{:?}",
        (added(40), added(184))
    );
}

#[test]
fn a_lamp_far_outside_a_magnified_plan_does_no_harm() {
    let server = Server::start();
    let lights = json!([{ "kind": "point", "position": [0.5, 8000, 1], "range": 8192 }]);
    let grid = json!({ "legend": { ".": {} }, "rows": ["."] });
    let map = json!({ "version": 1, "spawn": { "x": 0.5, "y": 0.5 }, "lights": lights, "grid": grid });
    let path = upload(&server, "a.json", map.to_string());
    assert_eq!(picture(&server, &format!("{path}/top.png?area=0,0,1,0.01&size=4x2000")).height(), 2000);
}
