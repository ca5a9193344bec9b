//! The importers, on small files written here.

mod archive;
mod bitmap;
mod cub;
mod grid;
mod tiled;

use std::io::{Cursor, Write};

use image::{ImageFormat, Rgba, RgbaImage};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use raincast_world::import::{Imported, NoFiles, Options, import};
use raincast_world::{Map, MapError, World};

fn try_read(name: &str, bytes: impl AsRef<[u8]>, options: &Options) -> Result<Imported, MapError> {
    let imported = import(bytes.as_ref(), name, options, &NoFiles)?;
    World::new(imported.map.clone())?;
    Ok(imported)
}

#[track_caller]
fn read(name: &str, bytes: impl AsRef<[u8]>) -> Imported {
    let start = String::from_utf8_lossy(&bytes.as_ref()[..bytes.as_ref().len().min(300)]).into_owned();
    try_read(name, bytes, &Options::default()).unwrap_or_else(|error| panic!("{error}\nfor:\n{start}"))
}

#[track_caller]
fn refusal(name: &str, bytes: impl AsRef<[u8]>) -> MapError {
    try_read(name, bytes, &Options::default()).map(|imported| sketch(&imported.map)).unwrap_err()
}

/// Draws a grid's rows with `/` between them. `#` is a wall, `.` floor, `D` a door and a space void.
fn sketch(map: &Map) -> String {
    let grid = map.grid.as_ref().unwrap();
    let mark = |symbol| match &grid.legend[&symbol] {
        cell if cell.void => ' ',
        cell if cell.wall.is_some() => '#',
        cell if cell.door.is_some() => 'D',
        _ => '.',
    };
    grid.rows.iter().map(|row| row.chars().map(mark).collect::<String>()).collect::<Vec<_>>().join("/")
}

fn warns(imported: &Imported, words: &str) -> bool {
    imported.warnings.iter().any(|warning| warning.contains(words))
}

fn encode(image: &RgbaImage, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    match format {
        ImageFormat::Jpeg => image::DynamicImage::from(image.clone()).to_rgb8().write_to(&mut bytes, format),
        _ => image.write_to(&mut bytes, format),
    }
    .unwrap();
    bytes.into_inner()
}

/// An 8x8 image file of one colour.
fn swatch([r, g, b]: [u8; 3], format: ImageFormat) -> Vec<u8> {
    encode(&RgbaImage::from_pixel(8, 8, Rgba([r, g, b, 255])), format)
}

/// The colour of the first texel of one of a map's own textures.
fn color_of(map: &Map, texture: &str) -> [u8; 3] {
    let image = raincast_world::images::from_data_uri(map.textures[texture].image.as_ref().unwrap()).unwrap();
    image.get_pixel(0, 0).0[..3].try_into().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A small valid file in each text format, with its name.
fn samples() -> Vec<(&'static str, String)> {
    let native = Map { name: "Café".into(), ..read("a.txt", "111\n101\n111").map }.to_json();
    vec![
        ("a.txt", "11111\n10201\n10001\n11111".into()),
        ("a.csv", "1,1,1,1\n1,0,2,1\n1,0,0,1\n1,1,1,1".into()),
        ("a.c", "int m[3][3] = {\n{1,1,1},\n{1,0,1},\n{1,1,1}};".into()),
        ("a.cub", cub::scene("11111\n10N21\n11111")),
        ("a.tmx", tiled::tmx(&tiled::csv_layer("walls", tiled::RING))),
        ("a.tmj", tiled::json(&format!(r#"{{"name": "walls", "data": [{}]}}"#, tiled::RING))),
        ("a.json", native),
    ]
}

#[test]
fn how_a_file_was_saved_changes_nothing() {
    for (name, text) in samples() {
        let expected = read(name, &text).map;
        let utf16 = |bom: &str, unit: fn(u16) -> [u8; 2]| {
            format!("{bom}{text}").encode_utf16().flat_map(unit).collect()
        };
        let forms: [Vec<u8>; 12] = [
            format!("\u{feff}{text}").into(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            format!("\u{feff}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            // Latin-1 is the first 256 code points.
            format!("Carte de l'été\n{text}").chars().map(|c| c as u8).collect(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', " \t\n").into(),
            format!("\n  \n{text}\n\n\n\x1a").into(),
            format!("My level 1\n{text}").into(),
            format!("My level\n\n{text}\n").into(),
        ];
        for (index, bytes) in forms.iter().enumerate() {
            assert_eq!(read(name, bytes).map, expected, "{name}, form {index}");
        }
        assert_eq!(read("a.dat", &text).map, expected, "{name} under another name");
    }
}

#[test]
fn what_is_not_a_map_is_named() {
    for (bytes, words) in [
        (&b""[..], "empty"),
        (b" \r\n\r\n", "empty"),
        (b"Dear diary,\nit rained 3 times.\n", "no map"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0\x03", "binary"),
        (b"<html><body>404</body></html>", "html"),
        (b"<?xml version=\"1.0\"?><tileset name=\"a\"/>", "tileset"),
        (b"P2\n2 2\n255\n0 0\n0 255\n", "Netpbm"),
        (b"{\"version\": 1,\n\"spawn\": }", "line 2"),
    ] {
        let error = refusal("a", bytes).to_string();
        assert!(error.contains(words), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_a_reason(
        which in 0..7usize,
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[-0-9,;\"'<>{}\\[\\] \t\n#.éN/*]{0,3}"), 1..5),
    ) {
        static SAMPLES: std::sync::LazyLock<Vec<(&str, String)>> = std::sync::LazyLock::new(samples);
        let name = SAMPLES[which].0;
        let mut bytes = SAMPLES[which].1.clone().into_bytes();
        for (at, length, text) in edits {
            let start = at.index(bytes.len() + 1);
            bytes.splice(start..(start + length).min(bytes.len()), text.bytes());
        }
        match try_read(name, bytes, &Options::default()) {
            Ok(imported) => prop_assert!(sketch(&imported.map).contains(['.', '#'])),
            Err(error) => prop_assert!(error.message.len() > 10, "{}", error),
        }
    }
}
