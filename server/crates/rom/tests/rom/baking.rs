//! Checks of the baker that need no emulator.

use std::path::{Path, PathBuf};

use raincast_rom::{MAX_ROM_BYTES, Options, RomError, bake};
use raincast_world::{World, builtin};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::maps::{self, with, world};

fn rom_of(map: &Value) -> Result<Vec<u8>, RomError> {
    bake(&world(map), &Options::default()).map(|rom| rom.bytes)
}

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files_under(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

/// The files and folders that the engine is built from. scripts/gba-engine hashes the same list.
const ENGINE_SOURCES: [&str; 6] = [
    "client/gba/.cargo",
    "client/gba/Cargo.toml",
    "client/gba/link.ld",
    "client/gba/src",
    "server/crates/rom-layout/Cargo.toml",
    "server/crates/rom-layout/src",
];

#[test]
fn the_engine_image_is_built_from_the_current_sources() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../..");
    let mut files: Vec<_> =
        ENGINE_SOURCES.into_iter().flat_map(|name| files_under(root.join(name))).collect();
    files.sort_by_key(|path| path.to_string_lossy().replace('\\', "/"));
    // A checkout on Windows may have changed the line ends.
    let text: String =
        files.iter().map(|path| std::fs::read_to_string(path).unwrap().replace('\r', "")).collect();
    let hash: String = Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect();
    let recorded = std::fs::read_to_string(root.join("client/gba/engine.sha256")).unwrap();
    assert_eq!(recorded.trim(), hash, "client/gba/engine.gba is stale: run scripts/gba-engine");
}

/// The expected values are from the section "Cartridge Header" of GBATEK.
#[test]
fn the_header_passes_the_checks_of_the_bios_under_any_title() {
    for (name, title) in [
        ("Rainy street", "RAINY STREET"),
        ("  a/b\n\tc ", "A B C"),
        ("Café at the end of time", "CAF AT THE E"),
        ("雨の街", "RAINCAST"),
        ("", "RAINCAST"),
    ] {
        let rom = rom_of(&with(&maps::yard(), "name", json!(name))).unwrap();
        assert_eq!(rom[3], 0xEA, "an ARM branch");
        // The sum by which emulators and ROM databases know the boot logo's 156 bytes.
        assert_eq!(crc32(&rom[0x04..0xA0]), 0xD0BE_B55E);
        assert_eq!(String::from_utf8_lossy(&rom[0xA0..0xAC]).trim_end_matches('\0'), title);
        assert_eq!(rom[0xB2], 0x96);
        assert_eq!((rom[0xA0..=0xBD].iter().map(|&byte| u32::from(byte)).sum::<u32>() + 0x19) % 256, 0);
    }
}

fn crc32(bytes: &[u8]) -> u32 {
    let bit = |crc: u32, _| (crc >> 1) ^ if crc & 1 == 1 { 0xEDB8_8320 } else { 0 };
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), bit))
}

#[test]
fn the_bytes_do_not_depend_on_the_run_or_the_threads() {
    for name in builtin::map_names() {
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                bake(&World::new(builtin::map(name).unwrap()).unwrap(), &Options::default()).unwrap()
            })
        });
        assert!(one.bytes == three.bytes, "{name}");
    }
}

#[test]
fn a_grid_of_256_fits_with_every_cell_unlike_its_neighbours() {
    let rom = rom_of(&maps::scattered(256, 85, b"#Tklr", 1)).unwrap();
    assert!(rom.len() <= MAX_ROM_BYTES);
}

#[test]
fn each_limit_is_named_with_the_excess() {
    let refusal = |map: &Value| rom_of(map).map(drop).unwrap_err().to_string();
    assert_eq!(
        refusal(&maps::grid(&["..."; 520])),
        "the map's length from north to south is 520 units, which is 8 over a cartridge's limit of 512"
    );
    assert!(rom_of(&maps::grid(&["..."; 512])).is_ok());

    let mut tall = maps::yard();
    tall["grid"]["legend"]["T"]["wall"]["height"] = json!(700);
    assert!(refusal(&tall).ends_with("is 700 units, which is 200 over a cartridge's limit of 500"));

    let doors = [vec![".".repeat(64); 2], vec!["D".repeat(64); 64]].concat();
    assert!(
        refusal(&maps::grid(&doors)).ends_with("is 4096 doors, which is 1 over a cartridge's limit of 4095")
    );

    let lamps = json!(vec![json!({"kind": "point", "position": [9, 9, 3], "range": 999}); 1024]);
    let floodlit = with(&maps::scattered(64, 85, b"klr", 1), "lights", lamps);
    assert!(refusal(&floodlit).contains("the range of each lamp"));

    let error = rom_of(&maps::scattered(512, 85, b"klr", 1)).map(drop).unwrap_err();
    assert!(
        matches!(error, RomError::TooLarge { what: "the ROM", limit: 32768, unit: "KiB", .. }),
        "{error}"
    );
}

#[test]
fn the_report_counts_what_was_simplified() {
    let props = json!([
        {"shape": {"sphere": {"center": [3, 2, 0.5], "radius": 0.2}}, "texture": "brick"},
        {"shape": {"post": {"base": [3, 3, 0], "radius": 0.1, "height": 1}}, "texture": "#808080"},
        {"shape": {"rectangle": {"corner": [2, 1, 1], "right": [1, 0, 0], "down": [0, 1, -0.2]}}, "texture": "#808080"},
        {"shape": {"rectangle": {"corner": [2, 2, 1], "right": [1, 0, 0], "down": [0, 0, -1]}}, "texture": "#808080"},
    ]);
    let report = |map: &Value| bake(&world(map), &Options::default()).unwrap().simplified.join("\n");
    let furnished = report(&with(&maps::yard(), "props", props));
    assert!(
        furnished.contains("facing the viewer: 2.") && furnished.contains("one colour each: 1."),
        "{furnished}"
    );
    assert!(!report(&maps::yard()).contains("facing the viewer"));
}
