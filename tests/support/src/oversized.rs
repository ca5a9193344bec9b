//! Files that break each limit, for the test that they are refused and the benchmark of how fast.

use std::io::{Cursor, Write};
use std::path::Path;
use std::process::{Command, Output};

use base64::Engine;
use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};
use zip::write::SimpleFileOptions;

const MIB: usize = 1 << 20;

/// Runs `raincast check` with 256 MiB for its data. Any of these files would need more if its sizes were trusted.
pub fn check_under_cap(file: &Path) -> Output {
    let script = "ulimit -d 262144 && exec \"$0\" check \"$1\"";
    Command::new("sh").args(["-c", script]).arg(crate::program()).arg(file).output().unwrap()
}

/// Each file's name, its content, and words that its refusal has.
pub fn files() -> Vec<(&'static str, Vec<u8>, &'static str)> {
    let tmx = |side: u32, layers: &str| {
        format!(
            r#"<map orientation="orthogonal" width="{side}" height="{side}" tilewidth="8" tileheight="8">{layers}</map>"#
        )
    };
    let packed =
        base64::engine::general_purpose::STANDARD.encode([&[0x78, 0x9c][..], &deflated_gibibyte()].concat());
    let layer = format!(r#"<layer><data encoding="base64" compression="zlib">{packed}</data></layer>"#);
    let chunk = |x| format!(r#"<chunk x="{x}" y="0" width="1" height="1">1</chunk>"#);
    let far_apart = format!(
        r#"<layer><data encoding="csv">{}{}</data></layer>"#,
        chunk(-2_000_000_000),
        chunk(2_000_000_000)
    );
    let cub = "NO n.png\nF 1,1,1\nC 1,1,1\n";
    let wall = r#"{"from":[0,0],"to":[1,1]}"#;
    let sectors = format!(
        r#"{{"version":1,"spawn":{{"x":0,"y":0}},"sectors":[{{"walls":[{}]}}]}}"#,
        vec![wall; 65_536].join(",")
    );
    let lines = |row: String, count| (row + "\n").repeat(count).into_bytes();
    vec![
        ("upload.txt", vec![b'1'; 64 * MIB + 1], "upload limit of 64 MiB"),
        ("digits.txt", lines("1".repeat(7000), 7000), "2048x2048"),
        ("wide.txt", lines("10".repeat(1025), 2), "2048x2048"),
        ("tall.txt", lines("10".into(), 16 * MIB), "2048x2048"),
        ("commas.csv", lines("1,".repeat(4000), 4000), "2048x2048"),
        ("array.json", [&b"["[..], &lines(format!("[{}1],", "1,".repeat(4000)), 4000)].concat(), "2048x2048"),
        ("large.cub", [cub.as_bytes(), &lines("1".repeat(5000), 5000)].concat(), "2048x2048"),
        ("sectors.json", sectors.into(), "65535"),
        ("map.png", png_header(30_000), "2048x2048"),
        (
            "texture.zip",
            zip(&[("a.cub", format!("{cub}111\n1N1\n111").as_bytes()), ("n.png", &png_header(4097))]),
            "4096x4096",
        ),
        ("stated.tmx", tmx(1_000_000, "").into(), "2048x2048"),
        ("chunks.tmx", tmx(8, &far_apart).into(), "2048x2048"),
        ("bomb.tmx", tmx(8, &layer).into(), "decompressed"),
        (
            "layers.tmx",
            tmx(2048, &r#"<layer><data encoding="csv">1</data></layer>"#.repeat(17)).into(),
            "256 MiB",
        ),
        (
            "objects.tmj",
            format!(r#"{{"tilewidth":8,"layers":[{{"objects":[{}{{}}]}}]}}"#, "{},".repeat(4 * MIB)).into(),
            "elements",
        ),
        ("bomb.zip", bomb(1 << 30), "256 MiB"),
        ("lying.zip", bomb(1000), "ZIP cannot be read"),
    ]
}

/// A flushed deflate block ends on a byte, so copies of it can be strung together.
fn deflated_gibibyte() -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(&vec![b'1'; MIB]).and_then(|()| encoder.flush()).unwrap();
    [encoder.get_ref().repeat(1024), vec![3, 0]].concat()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(
            *name,
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
        )
        .unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Stores deflated bytes, then relabels them as deflated, with this size (APPNOTE 4.3.7 and 4.3.12).
fn bomb(stated: u32) -> Vec<u8> {
    let mut bytes = zip(&[("a.txt", &deflated_gibibyte())]);
    let central = bytes.windows(4).rposition(|window| window == b"PK\x01\x02").unwrap();
    for method in [8, central + 10] {
        bytes[method] = 8;
        bytes[method + 14..][..4].copy_from_slice(&stated.to_le_bytes());
    }
    bytes
}

/// A PNG of one pixel that claims to be a large square.
fn png_header(side: u32) -> Vec<u8> {
    let mut png = Cursor::new(Vec::new());
    image::GrayImage::new(1, 1).write_to(&mut png, image::ImageFormat::Png).unwrap();
    let mut png = png.into_inner();
    png[16..24].copy_from_slice(&side.to_be_bytes().repeat(2));
    let mut crc = Crc::new();
    crc.update(&png[12..29]);
    png[29..33].copy_from_slice(&crc.sum().to_be_bytes());
    png
}
