//! The native map: its text, its checks, and what it resolves to.

use std::sync::Arc;

use glam::Vec2;
use image::RgbaImage;
use raincast_world::{Geometry, Map, MapError, World, builtin, images};
use serde_json::{Value, json};

use crate::support::{Rng, both, grid, map, outline, room, sectors, world};

/// The error that a map is refused with.
fn refusal(json: &Value) -> MapError {
    Map::from_json(&json.to_string()).and_then(World::new).map(drop).unwrap_err()
}

/// A valid grid with `value` put at a JSON pointer.
fn with(pointer: &str, value: Value) -> Value {
    let mut json = grid(&["###", "#.D"]);
    *pointer.split('/').fold(&mut json, |json, key| &mut json[key]) = value;
    json
}

#[test]
fn text_is_laid_out_for_people_and_reads_back_the_same() {
    let mut json = with("lights", json!([{"kind": "point", "position": [0.1, 1e-7, 3], "intensity": 0.3}]));
    json["name"] = json!("\"Café\" 1.0");
    let original = map(&json);
    let text = map(&json).to_json();
    for expected in [
        "\n  \"spawn\": {\"x\": 1.5, \"y\": 1.5, \"yaw\": 0},\n",
        "\"rows\": [\n      \"###\",\n      \"#.D\"\n    ]",
        "\n    {\"kind\": \"point\", \"position\": [0.1, 1e-7, 3], \"color\": \"#ffffff\", \"intensity\": 0.3}\n",
    ] {
        assert!(text.contains(expected), "{expected} is not in {text}");
    }
    assert_eq!(Map::from_json(&format!("\u{feff}{text}")).unwrap(), original);

    let mut rng = Rng::new(1);
    let mut map = original.to_sectors().unwrap();
    for _ in 0..200 {
        map.spawn.x = f32::from_bits(rng.below(0x7f80_0000) as u32);
        map.spawn.y = rng.between(-9.0, 9.0);
        assert_eq!(Map::from_json(&map.to_json()).unwrap(), map);
    }
}

#[test]
fn bad_text_names_its_line_and_field() {
    let error = Map::from_json("{\"version\": 1,\n\"spawn\": {\"x\": 1,\n\"y\": \"two\"}}").unwrap_err();
    assert_eq!((error.line, error.field.as_deref()), (Some(3), Some("spawn.y")));
    assert!(error.message.contains("expected a number"), "{error}");
    let error = Map::from_json("{\"version\": 1,\n\n\"name\": \"a\",}").unwrap_err();
    assert!(error.line == Some(3) && error.message.contains("not valid JSON"), "{error}");
    assert!(refusal(&with("colour", json!(1))).message.contains("unknown field `colour`"));
}

#[test]
fn a_newer_version_is_named_before_its_new_fields() {
    let error = Map::from_json(r#"{"volumes": [], "sectors": 7, "version": 2}"#).unwrap_err();
    assert_eq!(error.field.as_deref(), Some("version"));
    assert!(error.message.contains("version 2, newer"), "{error}");
}

#[test]
fn each_fault_is_refused_with_its_field() {
    let sun = json!({"kind": "directional"});
    let ball =
        |radius| json!({"shape": {"sphere": {"center": [1, 1, 1], "radius": radius}}, "texture": "#ffffff"});
    let skewed = json!({"rectangle": {"corner": [1, 1, 1], "right": [1, 0, 0], "down": [1, 1, 0]}});
    let line = json!({"polygon": {"points": [[0, 0], [1, 1]]}});
    for (pointer, value, field, words) in [
        ("spawn/x", json!(9000), "spawn.x", "from -8192 to 8192"),
        ("fog/density", json!(-1), "fog.density", "out of range"),
        ("player/radius", json!(0), "player.radius", "out of range"),
        ("weather/wind", json!([0, 1e9]), "weather.wind", "out of range"),
        ("rain/blur", json!(31), "rain.blur", "from 0 to 30"),
        ("rain/mask", json!("data:image/png;base64,AAAA"), "rain.mask", "not a PNG"),
        (
            "rain/zones",
            json!([{"shape": line, "intensity": 1}]),
            "rain.zones[0].shape.polygon.points",
            "3 points",
        ),
        ("sky/texture", json!("#12345"), "sky.texture", "#rrggbb"),
        ("lights", json!([sun, sun, sun]), "lights", "3 directional lights; the limit is 2"),
        ("lights", json!(vec![&sun; 1025]), "lights", "1025 lights; the limit is 1024"),
        ("lights", json!([{"kind": "spot"}]), "lights[0].position", "needs a position"),
        ("props", json!(vec![ball(1); 16385]), "props", "the limit is 16384"),
        ("props", json!([ball(1), ball(0)]), "props[1].shape.sphere.radius", "out of range"),
        (
            "props",
            json!([{"shape": skewed, "texture": "#ffffff"}]),
            "props[0].shape.rectangle",
            "45.0 degrees",
        ),
        ("textures/a", json!({}), "textures.a", "exactly one"),
        ("textures/a", json!({"builtin": "velvet"}), "textures.a.builtin", "no texture named \"velvet\""),
        ("textures/a", json!({"image": "/etc/passwd"}), "textures.a.image", "is not in the map"),
        ("textures/a", json!({"color": "#000000", "size": [0, 1]}), "textures.a.size", "out of range"),
        ("grid/legend/#/wall/east", json!("velvet"), "grid.legend.#.wall.east", "no texture named"),
        ("grid/legend/r/roof/top", json!(0.5), "grid.legend.r.roof.top", "from 1 to"),
        ("grid/rows", json!(["##", "#"]), "grid.rows[1]", "has 1 cells, but the first has 2"),
        ("grid/rows", json!(["##", "#?"]), "grid.rows[1]", "'?', in column 2"),
        ("grid/rows", json!([".".repeat(2049)]), "grid.rows", "the limit is 2048x2048"),
        ("grid/rows", json!(vec!["D".repeat(2048); 3]), "grid.rows[2]", "the limit is 4096"),
        ("grid", Value::Null, "grid", "neither"),
    ] {
        let error = refusal(&with(pointer, value));
        assert_eq!(error.field.as_deref(), Some(field), "{error}");
        assert!(error.message.contains(words), "{error}");
    }
    assert_eq!(refusal(&with("grid/rows", json!(["##", "#?"]))).at, Some([1.5, 1.5]));
    let mut map = map(&grid(&["."]));
    map.ambient.intensity = f32::NAN;
    assert_eq!(World::new(map).unwrap_err().field.as_deref(), Some("ambient.intensity"));
}

#[test]
fn a_small_file_cannot_ask_for_minutes_or_gigabytes() {
    let ball = json!({"shape": {"sphere": {"center": [0, 0, 9], "radius": 999}}, "texture": "#ffffff"});
    let square = json!({"walls": room([0.0, 0.0, 200.0, 200.0], &[])});
    let mut roofed = sectors(json!([square]));
    roofed["props"] = json!(vec![ball; 65]);
    let zigzag: Vec<_> = (0..1000).map(|i| [[-8000.0, 8000.0][i % 2], i as f32]).collect();
    let zone = json!({"shape": {"polygon": {"points": zigzag}}, "intensity": 1});
    let comb = outline(&[&zigzag[..], &[[8100.0, 999.0], [8100.0, -1.0]]].concat(), &[]);
    let copies: Value = (0..16_000).map(|i| (i.to_string(), json!({"builtin": "brick"}))).collect();
    for (json, words) in [
        (roofed, "the props overlap too much"),
        (sectors(json!(vec![square; 66])), "the sectors overlap too much"),
        (sectors(json!([{"walls": comb}])), "long in all; the limit is 8000000"),
        (with("rain/zones", json!(vec![zone; 33])), "33000 points in all"),
        (with("textures", copies), "MiB once decoded"),
    ] {
        assert!(refusal(&json).message.contains(words), "{}", refusal(&json));
    }
    // The text is cut short, so the pass that measures each list fails and the count of objects and strings
    // must catch it.
    let text = format!(r#"{{"version": 1, "grid": {{"rows": [{}]}}, "#, r#""\"{", "#.repeat(1_000_000));
    assert!(Map::from_json(&text).unwrap_err().message.contains("1000002 objects and strings"));
}

#[test]
fn images_are_measured_before_they_are_decoded() {
    // A BMP header with no pixels behind it: decoding would fail with another message.
    let claim = |side: u32| {
        let words = [54, 0, 54, 40, side, side, 1 | 24 << 16, 0, 0, 0, 0, 0, 0];
        let bytes: Vec<u8> =
            b"BM".iter().copied().chain(words.into_iter().flat_map(u32::to_le_bytes)).collect();
        json!({"image": images::to_data_uri(&bytes)})
    };
    assert!(refusal(&with("textures/a", claim(4097))).message.contains("4096x4096"));
    let five: Value = (0..5).map(|i| (i.to_string(), claim(4096))).collect();
    assert!(refusal(&with("textures", five)).message.contains("320 MiB once decoded; the limit is 256"));
}

#[test]
fn a_name_is_the_maps_texture_else_a_built_in_else_a_colour() {
    let own = RgbaImage::from_fn(2, 3, |x, y| [x as u8, y as u8, 7, 255].into());
    let mut json = with("textures/stone", json!({"image": images::to_data_uri(&images::to_png(&own))}));
    json["grid"]["legend"]["#"]["wall"] = json!({"texture": "#102030", "north": "stone", "east": "brick"});
    let world = world(&json);
    let Geometry::Grid(grid) = &world.geometry else { panic!() };
    let [north, east, south, _] =
        grid.faces[grid.cells[0] as usize].lower.map(|f| &world.textures[f.texture as usize]);
    assert_eq!(*north.image, own);
    assert!(Arc::ptr_eq(&east.image, &builtin::texture("brick").unwrap().image));
    assert_eq!(south.image.as_raw(), &[0x10, 0x20, 0x30, 255]);
}

#[test]
fn a_grid_resolves_to_regions() {
    let mut json = grid(&["#DD", "rT."]);
    json["grid"]["legend"]["T"] =
        json!({"wall": {"texture": "#808080", "height": 2}, "roof": {"texture": "#808080"}});
    let world = world(&json);
    let at = |x, y| world.regions[world.region_at(Vec2::new(x, y)).unwrap() as usize];
    assert_eq!((world.max, world.region_at(Vec2::new(1.5, 2.5))), (Vec2::new(3.0, 2.0), None));
    assert_eq!((at(0.5, 0.5).floor, at(0.5, 0.5).sky), (1.0, true));
    assert_eq!((at(0.5, 1.5).ceiling, at(0.5, 1.5).top), (1.0, Some(1.1)));
    assert_eq!((at(1.5, 1.5).floor, at(1.5, 1.5).ceiling, at(1.5, 1.5).top), (2.0, 2.0, Some(2.0)));
    assert_eq!((at(1.5, 0.5).door, at(2.5, 0.5).door, at(2.5, 0.5).floor), (Some(0), Some(1), 1.0));
    assert_eq!(world.doors[1].floor_travel, -1.0);
    let summary = world.summary("native", []);
    assert_eq!((summary.width, summary.height, summary.wall_cells), (3, 2, 2));
    assert!(summary.warnings[0].contains("inside a wall"), "{summary:?}");
}

#[test]
fn broken_sectors_are_refused_by_name() {
    let square = room([0.0, 0.0, 2.0, 2.0], &[]);
    let plus = |more: Vec<Value>| [square.clone(), more].concat();
    let bow = outline(&[[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0]], &[]);
    for (walls, words, at) in [
        (square[..3].to_vec(), "not closed", [0.0, 0.0]),
        (square[..2].to_vec(), "not closed", [0.0, 0.0]),
        (bow, "crosses itself", [1.0, 1.0]),
        (outline(&[[0.0, 0.0], [1.0, 0.0], [2.0, 0.0]], &[]), "crosses itself", [1.0, 0.0]),
        (plus(outline(&[[1.0, 0.0], [1.5, 1.0], [0.5, 1.0]], &[])), "only one of them ends", [1.0, 0.0]),
        (plus(square.clone()), "same two points", [0.0, 0.0]),
        (plus(outline(&[[1.0, 1.0]], &[])), "no length", [1.0, 1.0]),
        (room([0.0, 0.0, 2.0, 2.0], &[(1, 9)]), "leads nowhere: there is no sector 9", [2.0, 1.0]),
        (room([0.0, 0.0, 2.0, 2.0], &[(1, 1)]), "its own sector", [2.0, 1.0]),
        (room([0.0, 0.0, 2.0, 2.0], &[(1, 0)]), "sector 0 has no wall between", [2.0, 1.0]),
    ] {
        let error = refusal(&sectors(json!([{"walls": room([2.0, 0.0, 3.0, 3.0], &[])}, {"walls": walls}])));
        assert!(error.message.contains(words) && error.at == Some(at), "{error}");
        assert!(error.field.as_ref().unwrap().starts_with("sectors[1].walls"), "{error}");
    }
}

#[test]
fn the_sweep_agrees_with_comparing_every_pair_of_walls() {
    let mut rng = Rng::new(2);
    let mut accepted = 0;
    // Few distinct coordinates, so that upright, collinear and touching walls are common.
    for _ in 0..4000 {
        let corners: Vec<_> = (0..3 + rng.below(5)).map(|_| [0; 2].map(|_| rng.below(5) as f32)).collect();
        let ends: Vec<_> = (0..corners.len())
            .map(|i| [i, (i + 1) % corners.len()].map(|i| Vec2::from(corners[i])))
            .collect();
        let side = |[a, b]: [Vec2; 2], p: Vec2| (b - a).perp_dot(p - a);
        let within = |w: [Vec2; 2], p: Vec2| side(w, p) == 0.0 && (w[0] - p).dot(w[1] - p) < 0.0;
        let straddles = |w, [c, d]: [Vec2; 2]| side(w, c) * side(w, d) < 0.0;
        let clash = |v: [Vec2; 2], w: [Vec2; 2]| {
            v == w
                || v == [w[1], w[0]]
                || w.iter().any(|&p| within(v, p))
                || straddles(v, w) && straddles(w, v)
        };
        let is_valid = (0..ends.len())
            .all(|i| ends[i][0] != ends[i][1] && (0..ends.len()).all(|j| i == j || !clash(ends[i], ends[j])));
        let result = World::new(map(&sectors(json!([{"walls": outline(&corners, &[])}]))));
        assert_eq!(result.is_ok(), is_valid, "{corners:?}");
        if let Ok(world @ World { geometry: Geometry::Sectors(sectors), .. }) = &result {
            accepted += 1;
            for wall in &sectors.walls {
                let middle = wall.a.midpoint(wall.b);
                let inward = (wall.b - wall.a).perp() * 1e-3;
                let sides = [middle + inward, middle - inward].map(|at| world.region_at(at));
                assert_eq!(sides, [Some(0), None], "{corners:?}");
            }
        }
    }
    assert!(accepted > 500, "{accepted}");
}

#[test]
fn a_sector_may_have_as_many_walls_as_the_limit() {
    // A comb: every tooth is across the sweep line at once.
    let comb = |count: usize| {
        let teeth = (0..count - 2).map(|i| [if i % 2 == 0 { 1.0 } else { 99.0 }, i as f32 / 16.0]);
        let corners: Vec<_> = teeth.chain([[0.0, 5000.0], [0.0, -1.0]]).collect();
        sectors(json!([{"walls": outline(&corners, &[])}]))
    };
    assert_eq!(world(&comb(65_535)).region_at(Vec2::new(0.5, 9.0)), Some(0));
    assert!(refusal(&comb(65_536)).message.contains("the limit is 65535"));
}

#[test]
fn a_grid_as_sectors_has_the_same_shape() {
    let mut rng = Rng::new(3);
    for _ in 0..20 {
        let [grid, sectors] = both(&rng.grid(9, 6));
        let heights = |world: &World, at| {
            let region = world.regions[world.region_at(at).unwrap() as usize];
            let travel = region.door.map(|door| world.doors[door as usize].floor_travel);
            (region.floor, region.ceiling, region.top, region.sky, travel)
        };
        for at in (0..200).map(|_| rng.point(&grid)) {
            assert_eq!(heights(&grid, at), heights(&sectors, at), "at {at}");
        }
        for world in [&grid, &sectors] {
            let raster = world.region_raster(3.3);
            for (index, &id) in raster.data.iter().enumerate() {
                let at = raster.center(index % raster.width, index / raster.width);
                assert_eq!(id, world.region_at(at).unwrap_or(u32::MAX), "at {at}");
            }
        }
    }
}

#[test]
fn the_schema_describes_the_map() {
    let schema = Map::schema();
    assert_eq!(schema["required"], json!(["version", "spawn"]));
    assert_eq!(schema["$defs"]["Wall"]["required"], json!(["from", "to"]));
}

#[test]
fn built_in_maps_and_textures_are_valid() {
    assert!(builtin::map_names().contains(&"street"));
    for name in builtin::map_names() {
        let world = World::new(builtin::map(name).unwrap()).unwrap();
        assert_eq!(world.summary("native", []).warnings, [""; 0], "{name}");
        assert!(crate::support::wander(&world, 1, 60) > 1, "{name}");
    }
    for name in builtin::texture_names() {
        world(&with("textures/a", json!({"builtin": name})));
    }
}

#[test]
fn the_manuals_examples_are_valid() {
    let examples: Vec<_> = include_str!("../../../../../docs/maps.md").split("```json").skip(1).collect();
    assert_eq!(examples.len(), 2);
    for example in examples {
        let map = Map::from_json(example.split("```").next().unwrap()).unwrap();
        assert_eq!(World::new(map).unwrap().summary("native", []).warnings, [""; 0]);
    }
}
