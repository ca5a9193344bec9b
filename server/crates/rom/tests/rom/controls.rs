//! Keys, walls, steps and doors. The default player walks 1.6 units a second and has a radius of 0.2.

use glam::{Vec2, Vec3};
use raincast_mgba::{self as mgba, A, B, Console, DOWN, L, LEFT, R, REFRESH, RIGHT, SELECT, UP};
use raincast_rom::Options;
use rand_mt::Mt;
use serde_json::{Value, json};

use crate::maps::{self, with, with_spawn, world};

fn start(map: &Value, x: f32, y: f32, yaw: f32) -> Console {
    Console::of(&world(&with_spawn(map, x, y, yaw)))
}

#[track_caller]
fn assert_near(eye: Vec3, expected: [f32; 3]) {
    assert!(eye.abs_diff_eq(expected.into(), 0.012), "the eye is at {eye}, not {expected:?}");
}

#[test]
#[ignore = "needs libmgba"]
fn keys_walk_strafe_run_and_turn() {
    let mut console = start(&maps::yard(), 2.5, 2.5, 0.0);
    let stride = 1.6 * 30.0 / REFRESH;
    for (keys, x, y) in [(UP, 1.0, 0.0), (R, 1.0, 1.0), (DOWN, 0.0, 1.0), (L, 0.0, 0.0), (UP | B, 2.0, 0.0)] {
        console.press(keys, 30);
        assert_near(console.eye(), [2.5 + x * stride, 2.5 + y * stride, 0.5]);
    }
    // 120 degrees a second, after a short ramp.
    console.press(RIGHT, 46);
    assert!((console.yaw() - 90.0).abs() < 2.0, "{}", console.yaw());
    console.press(LEFT, 46);
    assert_eq!(console.yaw(), 0.0);
}

#[test]
#[ignore = "needs libmgba"]
fn speed_does_not_depend_on_the_frame_rate() {
    let plants = (0..60).map(|i| json!({"shape": {"sprite": {"base": [5.0 + 0.01 * i as f32, 2.5, 0], "size": [2, 1]}}, "texture": "plant"}));
    let [quick, slow] = [(maps::yard(), false), (with(&maps::yard(), "props", plants.collect()), true)].map(
        |(map, safe_timing)| {
            let rom = raincast_rom::bake(
                &world(&with_spawn(&map, 1.5, 2.5, 0.0)),
                &Options { safe_timing, ..mgba::options() },
            );
            let mut console = Console::boot(&rom.unwrap());

            let shown = console.hold(UP, 60).into_iter().filter(|&flipped| flipped).count();
            console.press(RIGHT | R, 20);
            console.hold(0, 10);
            (shown, console.eye(), console.yaw())
        },
    );
    assert!(3 * slow.0 <= 2 * quick.0, "{} frames against {}", slow.0, quick.0);
    assert_eq!((slow.1, slow.2), (quick.1, quick.2));
}

#[test]
#[ignore = "needs libmgba"]
fn walls_and_solid_props_stop_the_player_who_slides_along_them() {
    let mut console = start(&maps::yard(), 2.5, 2.5, 270.0);
    console.press(UP | B, 90);
    assert_near(console.eye(), [2.5, 1.2, 0.5]);
    console.press(UP | L, 120);
    assert_near(console.eye(), [1.2, 1.2, 0.5]);

    let post = json!([{"shape": {"post": {"base": [4, 1.5, 0], "radius": 0.1, "height": 1}}, "texture": "#808080", "solid": true}]);
    let mut console = start(&with(&maps::yard(), "props", post), 2.5, 1.5, 0.0);
    console.press(UP, 70);
    assert_near(console.eye(), [3.7, 1.5, 0.5]);

    // The edge of a grid stops the player even where it has no wall.
    let mut console = start(&maps::grid(&["...", "..."]), 1.5, 1.0, 0.0);
    console.press(UP, 90);
    assert_near(console.eye(), [2.8, 1.0, 0.5]);
}

#[test]
#[ignore = "needs libmgba"]
fn a_kerb_is_climbed_and_a_low_wall_is_not() {
    let mut console = start(&maps::yard(), 1.4, 6.5, 0.0);
    console.hold(UP, 56);
    console.hold(0, 30);
    assert_near(console.eye(), [1.4 + 1.6 * 56.0 / REFRESH, 6.5, 0.625]);
    console.press(UP, 180);
    assert_near(console.eye(), [5.8, 6.5, 0.5]);
}

#[test]
#[ignore = "needs libmgba"]
fn a_door_bars_the_way_until_it_is_used_and_closes_behind() {
    // The court's corner is at (-1, -1), and the eye is measured from there.
    for (map, x, shut, beyond) in
        [(maps::yard(), 7.5, [9.8, 2.5, 0.5], 0.5), (maps::court(), 4.5, [7.8, 3.5, 0.625], 0.75)]
    {
        let mut console = start(&map, x, 2.5, 0.0);
        // The door is out of reach from here, so this does nothing.
        console.press(A, 2);
        console.press(UP, 130);
        assert_near(console.eye(), shut);

        console.press(A, 40);
        console.hold(UP, 80);
        console.hold(0, 420);
        assert_near(console.eye(), [shut[0] + 1.6 * 80.0 / REFRESH, shut[1], beyond]);
        console.press(DOWN, 100);
        assert!(console.eye().x > shut[0] + 0.6, "the door has closed");
    }
}

#[test]
#[ignore = "needs libmgba"]
fn a_door_does_not_close_on_the_player() {
    let mut console = start(&maps::yard(), 9.5, 2.5, 0.0);
    console.press(A, 40);
    console.hold(UP, 37);
    console.hold(0, 480);
    assert_near(console.eye(), [10.49, 2.5, 0.5]);
}

#[test]
#[ignore = "needs libmgba"]
fn no_keys_take_the_player_into_a_wall() {
    for seed in 0..3 {
        let mut map = maps::scattered(14, 35, b"##TklrD", seed);
        map["player"] = json!({"speed": 2 + 3 * seed});
        let world = world(&map);
        let mut random = Mt::new(seed);
        let mut console = Console::of(&world);
        let mut walked = 0.0;
        for _ in 0..120 {
            let before = console.eye();
            console.hold(UP | random.next_u32() & (A | B | RIGHT | L | R), 6);
            let eye = console.eye();
            walked += eye.distance(before);
            for way in (0..8).map(|i| Vec2::from_angle(i as f32 * std::f32::consts::FRAC_PI_4)) {
                let region = world.regions[world.region_at(eye.truncate() + way * 0.19).unwrap() as usize];
                assert!(region.floor < 0.9 || region.door.is_some(), "seed {seed}: {eye} is in a wall");
            }
        }
        assert!(walked > 10.0, "seed {seed}: stuck after {walked}");
    }
}

#[test]
#[ignore = "needs libmgba"]
fn select_shows_an_automap_whose_arrow_follows_the_player() {
    let mut console = start(&maps::yard(), 2.5, 2.5, 0.0);
    let view = console.screen();
    let arrow = |console: &mut Console| {
        let screen = console.screen();
        let is_arrow = |[r, g, _]: [u8; 3]| r > 240 && (80..112).contains(&g);
        let pixels = screen.enumerate_pixels().filter(|(.., color)| is_arrow(color.0));
        let pixels: Vec<_> = pixels.map(|(x, y, _)| Vec2::new(x as f32, y as f32)).collect();
        pixels.iter().sum::<Vec2>() / pixels.len() as f32
    };
    console.press(SELECT, 2);
    let before = arrow(&mut console);
    assert!(before.x < 60.0 && before.y < 80.0, "the spawn is in the north-west, not at {before}");
    console.press(UP | R, 40);
    let moved = arrow(&mut console) - before;
    assert!(moved.x > 6.0 && (moved.x - moved.y).abs() <= 1.5, "{moved}");

    console.press(DOWN | L, 40);
    console.press(SELECT, 2);
    let same = console.screen().pixels().zip(view.pixels()).filter(|(a, b)| a == b).count();
    assert!(same > 240 * 160 * 99 / 100);
}
