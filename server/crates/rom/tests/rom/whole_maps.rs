//! Built-in and imported maps boot and play with nothing logged against them. Frames are counted in
//! emulated time, which no load on the host can change.

use std::collections::HashSet;
use std::path::Path;

use raincast_mgba::{A, B, Console, LEFT, R, RIGHT, SELECT, START, UP};
use raincast_world::import::{self, Folder, Options};
use raincast_world::{Geometry, World, builtin};
use serde_json::json;

use crate::depth::{hue, hue_of};
use crate::maps::{self, with, world};

/// Turns and walks, and checks that the screen shows something, that the player can move, and that the steady
/// frame rate holds.
fn play(name: &str, world: &World, turn_frames: u32) {
    let mut console = Console::of(world);
    // The cartridge starts in full detail. The frame rate is promised only once Start has asked for it.
    console.hold(LEFT, turn_frames / 4);
    console.press(START, 1);
    let start = console.eye();
    let mut colors = HashSet::new();
    let mut flips = Vec::new();
    let mut furthest = 0f32;
    for (keys, frames) in [(RIGHT, turn_frames), (UP | A, 30), (UP | B | LEFT, 30), (R | A, 10)] {
        colors.extend(console.screen().pixels().copied());
        flips.extend(console.hold(keys, frames));
        furthest = furthest.max(console.eye().distance(start));
    }
    console.press(SELECT, 2);
    assert!(colors.len() > 8, "{name} shows {} colours", colors.len());
    assert!(furthest > 0.05, "{name}: the player cannot move");

    let longest = flips.split(|&flipped| flipped).map(<[bool]>::len).max().unwrap() + 1;
    let allowed = if matches!(world.geometry, Geometry::Grid(_)) { 2 } else { 3 };
    assert!(longest <= allowed, "{name}: a frame took {longest} vertical blanks");
}

fn import(path: &Path, level: Option<&str>) -> Option<World> {
    let options = Options { level: level.map(str::to_owned), ..Options::default() };
    let imported = import::import(
        &std::fs::read(path).unwrap(),
        &path.to_string_lossy(),
        &options,
        &Folder::beside(path),
    );
    Some(World::new(imported.ok()?.map).unwrap())
}

#[test]
#[ignore = "needs libmgba"]
fn built_in_maps_play() {
    for name in builtin::map_names() {
        play(name, &World::new(builtin::map(name).unwrap()).unwrap(), 180);
    }
}

#[test]
#[ignore = "needs libmgba"]
fn large_open_grids_keep_their_frame_rate() {
    for (share, kinds) in [(2, &b"T"[..]), (30, b"klr")] {
        play(
            "scattered",
            &world(&with(&maps::scattered(256, share, kinds, 3), "weather", json!({"rate": 50}))),
            90,
        );
    }
}

#[test]
#[ignore = "needs libmgba"]
fn rays_that_are_cut_short_still_show_the_floor() {
    let mut console = Console::of(&world(&maps::scattered(256, 8, b"r", 3)));
    assert!(console.status().cut > 0, "the map should be too much for one frame");
    let screen = console.screen();
    assert!((84..160).all(|y| (0..240).all(|x| hue(&screen[(x, y)]) == hue_of(maps::FLOOR))));
}

#[test]
#[ignore = "needs libmgba"]
fn an_imported_text_grid_plays() {
    let text = b"1111111\n1000001\n1020301\n1000001\n1111111\n";
    let imported = import::import(text, "maze.txt", &Options::default(), &import::NoFiles).unwrap();
    play("maze.txt", &World::new(imported.map).unwrap(), 90);
}

#[test]
#[ignore = "needs libmgba"]
fn textures_of_any_size_play() {
    for size in [[0.001, 0.001], [4000.0, 4000.0], [0.02, 300.0]] {
        let mut map = with(&maps::yard(), "textures", json!({"odd": {"builtin": "brick", "size": size}}));
        map["grid"]["legend"]["#"] = json!({"wall": {"texture": "odd"}});
        map["grid"]["legend"]["."] = json!({"floor": "odd"});
        play(&format!("{size:?}"), &world(&map), 20);
    }
}

#[test]
#[ignore = "needs libmgba and freedoom"]
fn freedoom_levels_play() {
    for level in ["E1M1", "E2M8"] {
        play(level, &import(Path::new("/usr/share/games/doom/freedoom1.wad"), Some(level)).unwrap(), 180);
    }
}

#[test]
#[ignore = "needs libmgba and RAINCAST_CORPUS"]
fn every_map_of_the_corpus_that_imports_plays() {
    let corpus = std::env::var("RAINCAST_CORPUS").expect("RAINCAST_CORPUS should name the sample maps");
    let folders =
        std::fs::read_dir(corpus).unwrap().filter_map(|entry| entry.unwrap().path().read_dir().ok());
    let files = folders.flatten().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    let mut played = 0;
    for (path, world) in files.filter_map(|path| import(&path, None).map(|world| (path, world))) {
        play(&path.display().to_string(), &world, 20);
        played += 1;
    }
    assert!(played >= 20, "only {played} maps imported");
}
