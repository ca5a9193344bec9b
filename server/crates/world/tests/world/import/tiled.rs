//! Tiled maps.

use std::io::Write;

use base64::Engine;
use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use image::{ImageFormat, Rgba, RgbaImage};
use raincast_world::import::Options;
use raincast_world::map::{Color, ZoneShape};

use super::{color_of, encode, read, refusal, sketch, try_read, warns, zip};

/// A ring of walls around two empty cells. One tile has all four flip flags set.
pub const RING: &str = "1,1,1,1,\n1,0,0,4026531842,\n1,1,1,1";
const FULL: &str = "3,3,3,3,3,3,3,3,3,3,3,3";
const DOT: &str = "0,0,0,0,0,1,0,0,0,0,0,0";

/// A TMX map of 4 by 3 tiles, each 16 pixels wide, with these elements inside it.
pub fn tmx(inside: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<map orientation=\"orthogonal\" width=\"4\" height=\"3\" \
         tilewidth=\"16\" tileheight=\"16\">\n<tileset firstgid=\"1\" source=\"../sets/a.tsx\"/>\n{inside}\n</map>"
    )
}

pub fn json(layers: &str) -> String {
    format!(
        "{{\"orientation\": \"orthogonal\", \"width\": 4, \"height\": 3, \"tilewidth\": 16, \"tileheight\": 16,\n\
         \"tilesets\": [{{\"firstgid\": 1, \"source\": \"../sets/a.tsx\"}}], \"layers\": [{layers}]}}"
    )
}

pub fn csv_layer(name: &str, tiles: &str) -> String {
    format!(
        "<layer name=\"{name}\" width=\"4\" height=\"3\"><data encoding=\"csv\">\n{tiles}\n</data></layer>"
    )
}

#[test]
fn every_encoding_gives_the_same_map() {
    let tiles = || RING.split(',').map(|tile| tile.trim().parse::<u32>().unwrap());
    let raw: Vec<u8> = tiles().flat_map(u32::to_le_bytes).collect();
    let mut zlib = ZlibEncoder::new(vec![], Compression::fast());
    let mut gzip = GzEncoder::new(vec![], Compression::fast());
    zlib.write_all(&raw).unwrap();
    gzip.write_all(&raw).unwrap();
    // RFC 8878: the magic number, a single segment of 48 bytes, and one last raw block.
    let zstd = [&[0x28, 0xb5, 0x2f, 0xfd, 0x20, 48, 0x81, 0x01, 0][..], &raw].concat();
    let elements: String = tiles().map(|tile| format!("<tile gid=\"{tile}\"/>")).collect();
    let mut texts = vec![
        tmx(&format!("<group><layer name=\"a\"><data>{elements}</data></layer></group>")),
        json(&format!(r#"{{"layers": [{{"name": "a", "data": [{RING}]}}]}}"#)),
    ];
    for (name, bytes) in
        [("", raw), ("zlib", zlib.finish().unwrap()), ("gzip", gzip.finish().unwrap()), ("zstd", zstd)]
    {
        let data = base64::engine::general_purpose::STANDARD.encode(bytes);
        texts.push(tmx(&format!(
            "<layer><data encoding=\"base64\" compression=\"{name}\">\n {data}\n</data></layer>"
        )));
        texts.push(json(&format!(r#"{{"compression": "{name}", "data": "{data}"}}"#)));
    }
    let expected = read("a", tmx(&csv_layer("a", RING))).map;
    assert_eq!(sketch(&expected), "####/#..#/####");
    for text in texts {
        assert_eq!(read("a", &text).map, expected, "{text}");
    }
}

#[test]
fn walls_are_the_chosen_layer_then_a_named_one_then_the_first_with_gaps() {
    let layers =
        |last| tmx(&[csv_layer("Base", FULL), csv_layer("Things", DOT), csv_layer(last, RING)].concat());
    assert_eq!(sketch(&read("a", layers("Outer WALLS")).map), "####/#..#/####");
    let guessed = read("a", layers("Other"));
    assert!(
        sketch(&guessed.map) == "..../.#../...." && warns(&guessed, "Things") && warns(&guessed, "Other")
    );
    let choose = |layer: &str| {
        try_read("a", layers("Walls"), &Options { layer: Some(layer.into()), ..Options::default() })
    };
    assert_eq!(sketch(&choose("things").unwrap().map), "..../.#../....");
    assert!(choose("nope").unwrap_err().message.contains("\"Base\", \"Things\""));
}

#[test]
fn an_infinite_map_spans_its_tiles_and_moves_its_objects_along() {
    let chunks = r#"{"name": "walls", "chunks": [
        {"x": -2, "y": -2, "width": 2, "height": 2, "data": [0, 0, 0, 1]},
        {"x": 0, "y": 0, "width": 2, "height": 2, "data": [0, 1, 0, 0]}]},
        {"objects": [{"name": "Player", "x": 8, "y": -8, "properties": [{"name": "yaw", "value": 45}]}]}"#;
    let map = read("a", json(chunks)).map;
    assert_eq!((sketch(&map).as_str(), map.spawn.x, map.spawn.y, map.spawn.yaw), ("#../..#", 1.5, 0.5, 45.0));
}

#[test]
fn objects_are_walls_doors_the_spawn_lights_and_rain() {
    let imported = read(
        "a",
        tmx(r##"<objectgroup name="Walls"><object x="0" y="0" width="64" height="16"/>
            <object x="64" y="16" width="32" height="4" rotation="90"/></objectgroup>
            <objectgroup name="terrain" offsetx="16">
            <object name="spawn" gid="1" x="0" y="48" width="16" height="16">
              <properties><property name="yaw" value="-90"/></properties></object>
            <object class="Door" x="-16" y="16" width="16" height="16"/>
            <object type="streetLight" x="24" y="24"><point/>
              <properties><property name="color" value="#ff102030"/></properties></object>
            <object name="rain" x="0" y="0" width="32" height="32"><ellipse/>
              <properties><property name="intensity" value="99"/></properties></object>
            <object name="goblin" x="0" y="0" width="16" height="16"/></objectgroup>"##),
    );
    let map = &imported.map;
    assert_eq!(sketch(map), "####/D..#/...#");
    assert_eq!((map.spawn.x, map.spawn.y, map.spawn.yaw), (1.5, 2.5, 270.0));
    assert_eq!(
        (map.lights[0].position, map.lights[0].color),
        (Some([2.5, 1.5, 0.8]), Color([0x10, 0x20, 0x30]))
    );
    let zones: Vec<_> = map.rain.zones.iter().map(|zone| (zone.shape.clone(), zone.intensity)).collect();
    assert_eq!(zones, [(ZoneShape::Circle { center: [2.0, 1.0], radius: 1.0 }, 99)]);
    assert!(warns(&imported, "1 of 5"));
}

#[test]
fn tiles_are_cut_from_a_tileset_in_the_zip() {
    // Two columns of 4-pixel tiles, with a margin of 1 and a spacing of 2. A texel's colour is its place.
    let sheet = RgbaImage::from_fn(12, 12, |x, y| Rgba([x as u8, y as u8, 0, 255]));
    let set = r#"<tileset tilewidth="4" tileheight="4" margin="1" spacing="2"><image source="art/a.png"/></tileset>"#;
    let text = tmx(&(csv_layer("ground", FULL) + &csv_layer("walls", RING)));
    let png = encode(&sheet, ImageFormat::Png);
    let map = read(
        "a.zip",
        zip(&[("maps/a.tmx", text.as_bytes()), ("sets/a.tsx", set.as_bytes()), ("sets/art/a.png", &png)]),
    )
    .map;
    let grid = map.grid.as_ref().unwrap();
    let cell = |x| &grid.legend[&grid.rows[1].chars().nth(x).unwrap()];
    let wall = |x| color_of(&map, &cell(x).wall.as_ref().unwrap().texture);
    assert_eq!(
        [wall(0), wall(3), color_of(&map, cell(1).floor.as_ref().unwrap())],
        [[1, 1, 0], [7, 1, 0], [1, 7, 0]]
    );
}

#[test]
fn faults_are_named() {
    let entities = "<!DOCTYPE map [<!ENTITY a SYSTEM \"secret.txt\">]><map width=\"&a;\"/>".to_owned();
    for (text, words) in [
        (tmx("").replace("orthogonal", "isometric"), "isometric"),
        (tmx(&csv_layer("short", "1,2,3")), "line 4: the layer \"short\""),
        (tmx("<layer><data encoding=\"base64\" compression=\"zlib\">AAAA</data></layer>"), "damaged"),
        (tmx("<layer>"), "line 5"),
        (tmx(&"<group>".repeat(100_000)), "deep"),
        (entities, "XML cannot be read"),
    ] {
        let error = refusal("a", &text).to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_tile_object_takes_its_tilesets_alignment_and_its_tiles_class() {
    // A tile of 16 by 8 pixels at the middle of the map.
    for (alignment, at) in [("unspecified", [2.5, 1.25]), ("topleft", [2.5, 1.75]), ("right", [1.5, 1.5])] {
        let set = format!(
            r#"<tileset objectalignment="{alignment}"><tile id="7" type="lamp">
            <properties><property name="z" value="2"/></properties></tile></tileset>"#
        );
        let text = tmx(r#"<objectgroup><object gid="8" x="32" y="24" width="16" height="8"/></objectgroup>"#);
        let map = read("a.zip", zip(&[("m/a.tmx", text.as_bytes()), ("sets/a.tsx", set.as_bytes())])).map;
        assert_eq!(map.lights[0].position, Some([at[0], at[1], 2.0]), "{alignment}");
    }
}

#[test]
fn an_object_inherits_from_its_template_and_a_label_is_not_a_wall() {
    let text = tmx(r#"<objectgroup name="walls"><object template="a.tx" x="0" y="0"/>
        <object template="a.tx" x="0" y="32" width="16"/>
        <object template="b.tj" x="48" y="32"/>
        <object x="16" y="32" width="48" height="16"><text>North wall</text></object></objectgroup>"#);
    let block = br#"<template><object width="48" height="16"/></template>"#;
    let hero = br#"{"tileset": {"firstgid": 1, "source": "a.tsx"}, "object": {"type": "player", "gid": 2,
        "width": 16, "height": 16, "properties": [{"name": "yaw", "value": 180}]}}"#;
    let map = read("a.zip", zip(&[("a.tmx", text.as_bytes()), ("a.tx", block), ("b.tj", hero)])).map;
    assert_eq!(sketch(&map), "###./..../#...");
    assert_eq!((map.spawn.x, map.spawn.y, map.spawn.yaw), (3.5, 1.5, 180.0));
    assert!(warns(&read("a", &text), "the template \"a.tx\" did not come"));
}

#[test]
fn a_tile_may_be_part_of_its_image_and_a_colour_may_be_transparent() {
    let png = encode(&RgbaImage::from_fn(8, 8, |x, y| Rgba([x as u8, y as u8, 9, 255])), ImageFormat::Png);
    let text = tmx(&csv_layer("walls", RING));
    for (set, color) in [
        (
            r#"<tileset><tile id="0" x="3" y="5" width="2" height="2"><image source="a.png"/></tile></tileset>"#,
            [3, 5, 9],
        ),
        (r#"{"tiles": [{"id": 0, "image": "a.png", "x": 3, "y": 5, "width": 2, "height": 2}]}"#, [3, 5, 9]),
        (r#"<tileset tilewidth="4" tileheight="4"><image source="a.png" trans="000009"/></tileset>"#, [0; 3]),
    ] {
        let files = [("m/a.tmx", text.as_bytes()), ("sets/a.tsx", set.as_bytes()), ("sets/a.png", &png)];
        assert_eq!(color_of(&read("a.zip", zip(&files)).map, "tile-1"), color, "{set}");
    }
}
