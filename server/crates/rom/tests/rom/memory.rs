//! How much of its stack and of its arena the engine uses.
//!
//! Both are painted with a pattern before the console starts. The paint that is left after some demanding
//! play was never written to. `--nocapture` shows the figures.

use std::ops::Range;

use raincast_mgba::{self as mgba, A, B, Console, LEFT, R, RIGHT, SELECT, START, UP};
use raincast_world::{Geometry, World, builtin};
use serde_json::json;

use crate::maps::{self, with, world};

/// The bytes of stack that must stay unused. It is room for one more call that saves every register, in case
/// some path is deeper than any that these scenes take.
const MIN_STACK_MARGIN: u32 = 64;
/// The bytes at the end of EWRAM that must stay unused. It is more than one step of tracing allocates for a
/// cell that is full of things: 1,024 of 20 bytes each.
const MIN_ARENA_MARGIN: u32 = 32 << 10;

/// The console's 256 KiB of slow memory, from GBATEK. The arena fills it upwards.
const EWRAM: Range<u32> = 0x0200_0000..0x0204_0000;
/// This is no address, and none of its bytes is a row of the screen, so the engine is unlikely to write it.
const PAINT: u32 = 0xDEC0_ADDE;

/// The value of a line such as `name = 0x780;` in the engine's linker script.
fn linker_value(name: &str) -> u32 {
    let script = include_str!("../../../../../client/gba/link.ld");
    let value =
        script.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(" = 0x")?.strip_suffix(';'));
    u32::from_str_radix(value.expect("link.ld should set it to a number"), 16).unwrap()
}

/// Whether each word of some memory still holds the paint.
fn painted_words(console: &mut Console, memory: Range<u32>) -> Vec<bool> {
    let bytes = console.read(memory.start, memory.len());
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word) == PAINT).collect()
}

/// Plays a world in full detail and then at a steady frame rate, and checks both margins.
fn check_margins(name: &str, world: &World) {
    let stack_top = linker_value("__stack_top");
    let stack = stack_top - linker_value("__stack_size")..stack_top;
    let mut console = Console::power_on(&raincast_rom::bake(world, &mgba::options()).unwrap());
    console.fill(stack.clone(), PAINT);
    console.fill(EWRAM, PAINT);
    console.wait_for_frames();

    for _mode in ["full detail", "steady"] {
        for (keys, frames) in [(RIGHT, 180), (UP | B | A, 90), (UP | R | LEFT, 90), (SELECT, 2), (SELECT, 2)]
        {
            console.press(keys, frames);
        }
        console.press(START, 1);
    }

    // The stack grows downwards, and the arena upwards.
    let stack_words = painted_words(&mut console, stack.clone());
    let stack_margin =
        4 * stack_words.iter().position(|&painted| !painted).expect("the stack is used") as u32;
    let ewram_words = painted_words(&mut console, EWRAM);
    let arena_margin =
        4 * ewram_words.iter().rev().position(|&painted| !painted).expect("EWRAM is used") as u32;
    let stack_used = stack.len() as u32 - stack_margin;
    println!(
        "{name}: {stack_used} of {} bytes of stack used; {arena_margin} bytes of EWRAM free",
        stack.len()
    );
    assert!(stack_margin >= MIN_STACK_MARGIN, "{name} leaves only {stack_margin} bytes of stack");
    assert!(arena_margin >= MIN_ARENA_MARGIN, "{name} leaves only {arena_margin} bytes of EWRAM");
}

#[test]
#[ignore = "needs libmgba"]
fn the_built_in_maps_leave_stack_and_arena_to_spare() {
    let worlds = ["street", "courtyard"].map(|name| (name, World::new(builtin::map(name).unwrap()).unwrap()));
    assert!(matches!(worlds[0].1.geometry, Geometry::Grid(_)));
    assert!(matches!(worlds[1].1.geometry, Geometry::Sectors(_)));
    for (name, world) in &worlds {
        check_margins(name, world);
    }
}

#[test]
#[ignore = "needs libmgba"]
fn a_grid_with_very_many_walls_leaves_stack_and_arena_to_spare() {
    let map = with(&maps::scattered(128, 30, b"klrrD", 3), "weather", json!({"rate": 50}));
    check_margins("many walls", &world(&map));
}

#[test]
#[ignore = "needs libmgba"]
fn sectors_with_very_many_props_leave_stack_and_arena_to_spare() {
    let prop = |index: u32| {
        let [x, y] = [index % 40, index / 40].map(|step| 0.5 + 0.08 * step as f32);
        let shape = match index % 3 {
            0 => json!({"sprite": {"base": [x, y, 0], "size": [0.1, 0.3]}}),
            1 => json!({"rectangle": {"corner": [x, y, 0.3], "right": [0.1, 0, 0], "down": [0, 0, -0.3]}}),
            _ => json!({"rectangle": {"corner": [x, y, 1], "right": [0.2, 0, 0], "down": [0, 0.2, -0.1]}}),
        };
        json!({"shape": shape, "texture": "plant"})
    };
    let map = with(&maps::court(), "props", (0..1600).map(prop).collect());
    check_margins("many props", &world(&with(&map, "weather", json!({"rate": 50}))));
}
