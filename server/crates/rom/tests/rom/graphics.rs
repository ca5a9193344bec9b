//! Rain, light, textures and props on the emulator's screen.

use std::ops::Range;

use image::{RgbImage, Rgba, RgbaImage};
use raincast_mgba::Console;
use raincast_world::images;
use serde_json::{Value, json};

use crate::depth::{hue, hue_of};
use crate::maps::{self, with, with_spawn, world};

/// Pixels a unit at a depth of 1, for 60 degrees over 240 pixels.
const FOCAL: f32 = 207.846;

fn screen_of(map: &Value) -> RgbImage {
    Console::of(&world(map)).screen()
}

/// The pixels, frame by frame, in which a map under some weather differs from the same map when dry.
fn rain_in(map: &Value, weather: Value) -> Vec<Vec<(u32, u32)>> {
    // Rain adds haze in the fog's colour. With black fog, only the drops can make a pixel brighter.
    let map = &with(map, "fog", json!({"color": "#000000", "density": 0}));
    let dry = screen_of(map);
    let mut console = Console::of(&world(&with(map, "weather", weather)));
    let frame = |_| {
        console.hold(0, 4);
        let screen = console.screen();
        let is_rain =
            |&(x, y): &(u32, u32)| (0..3).any(|i| screen[(x, y)][i] > dry[(x, y)][i].saturating_add(24));
        screen.enumerate_pixels().map(|(x, y, _)| (x, y)).filter(is_rain).collect()
    };
    (0..20).map(frame).collect()
}

/// The pixels of rain in some columns, added up over all the frames.
fn total(frames: &[Vec<(u32, u32)>], columns: Range<u32>) -> usize {
    frames.iter().flatten().filter(|(x, _)| columns.contains(x)).count()
}

/// Open ground of 20x20 units, with the player in the middle facing east.
fn field() -> Value {
    with_spawn(&maps::grid(&vec![".".repeat(20); 20]), 10.0, 10.0, 0.0)
}

#[test]
#[ignore = "needs libmgba"]
fn rain_moves_outdoors_and_is_absent_indoors() {
    let weather = json!({"rate": 40, "wind": [3, 2]});
    let outdoors = rain_in(&with_spawn(&maps::yard(), 1.5, 2.5, 20.0), weather.clone());
    assert!(outdoors.iter().all(|frame| frame.len() > 100));
    assert!(outdoors.windows(2).all(|pair| pair[0] != pair[1]));

    // Rain falls just behind the wall that this faces.
    assert_eq!(total(&rain_in(&with_spawn(&maps::yard(), 12.5, 2.5, 90.0), weather.clone()), 0..240), 0);
    assert_eq!(total(&rain_in(&with_spawn(&maps::court(), 9.0, 2.5, 180.0), weather.clone()), 0..240), 0);

    // From under a roof, it shows only beyond the roof's edge, which is 3 units off.
    let porch = with_spawn(&maps::grid(&["rrrr........"; 12]), 1.0, 6.0, 0.0);
    let frames = rain_in(&porch, json!({"rate": 40}));
    let eaves = 0.5 * FOCAL / 3.0;
    assert!(total(&frames, 0..240) > 500);
    assert!(frames.iter().flatten().all(|&(_, y)| (y as f32 - 80.0).abs() < eaves + 16.0));
}

#[test]
#[ignore = "needs libmgba"]
fn an_awning_keeps_rain_off_and_hides_what_falls_behind_it() {
    // Its far edge is 2 units ahead and 0.5 over the eye.
    let awning = json!({"rectangle": {"corner": [9, 7, 1], "right": [0, 6, 0], "down": [3, 0, 0]}});
    let frames = rain_in(
        &with(&field(), "props", json!([{"shape": awning, "texture": "#404040"}])),
        json!({"rate": 40}),
    );
    let edge = 80.0 - 0.5 * FOCAL / 2.0;
    let shelter = 80.0 + 0.5 * FOCAL / 2.0;
    assert!(total(&frames, 0..240) > 500);
    assert!(frames.iter().flatten().all(|&(_, y)| (edge - 16.0..shelter + 8.0).contains(&(y as f32))));
}

#[test]
#[ignore = "needs libmgba"]
fn rain_follows_the_rate_and_the_zones() {
    let [light, heavy] = [2, 40].map(|rate| total(&rain_in(&field(), json!({"rate": rate})), 0..240));
    assert!(light > 0 && heavy > 3 * light, "{light} and {heavy}");

    // Facing east, the south is on the right.
    let south =
        json!({"zones": [{"shape": {"rectangle": {"min": [0, 10], "max": [20, 20]}}, "intensity": 255}]});
    let frames = rain_in(&with(&field(), "rain", south), json!({"rate": 40}));
    assert_eq!(total(&frames, 0..110), 0);
    assert!((heavy / 3..heavy * 2 / 3).contains(&total(&frames, 110..240)));
}

#[test]
#[ignore = "needs libmgba"]
fn streaks_lean_with_the_wind() {
    // How many more of a streak's pixels go on down to the right than to the left, as a share of all.
    let lean = |south: f32| {
        let frames = rain_in(&field(), json!({"rate": 40, "wind": [0, south]}));
        let goes = |by: i32| {
            let count = |frame: &Vec<_>| {
                frame
                    .iter()
                    .filter(|&&(x, y): &&(u32, u32)| frame.contains(&(x.wrapping_add_signed(by), y + 3)))
                    .count()
            };
            frames.iter().map(count).sum::<usize>() as f32
        };
        (goes(2) - goes(-2)) / total(&frames, 0..240) as f32
    };
    // A 2 mm drop falls at 6.5 m/s, so this wind takes it 2 across for 3 down.
    let [north, calm, south] = [-4.3, 0.0, 4.3].map(lean);
    assert!(north < -0.25 && calm.abs() < 0.05 && south > 0.25, "{north}, {calm}, {south}");
}

/// A picture whose quarters, in reading order, are red, green, yellow and `last`.
fn quarters(last: [u8; 4]) -> Value {
    let colors = [[255, 0, 0, 255], [0, 255, 0, 255], [255, 255, 0, 255], last];
    let image = RgbaImage::from_fn(32, 32, |x, y| Rgba(colors[(y / 16 * 2 + x / 16) as usize]));
    json!({"quarters": {"image": images::to_data_uri(&images::to_png(&image))}})
}

/// The hues in the middles of the quarters of a unit square that is 2 units ahead.
fn quarters_on(screen: &RgbImage) -> [[bool; 3]; 4] {
    [(94, 54), (146, 54), (94, 106), (146, 106)].map(|at| hue(&screen[at]))
}

#[test]
#[ignore = "needs libmgba"]
fn textures_are_the_right_way_round_on_every_side() {
    let mut room =
        with(&maps::grid(&["#####", "#...#", "#...#", "#...#", "#####"]), "textures", quarters([255; 4]));
    room["grid"]["legend"]["#"] = json!({"wall": {"texture": "quarters"}});
    for (x, y, yaw) in [(2.0, 2.5, 0.0), (2.5, 2.0, 90.0), (3.0, 2.5, 180.0), (2.5, 3.0, 270.0)] {
        let screen = screen_of(&with_spawn(&room, x, y, yaw));
        assert_eq!(
            quarters_on(&screen),
            ["#ff0000", "#00ff00", "#ffff00", "#ffffff"].map(hue_of),
            "yaw {yaw}"
        );
        // The quarters meet in the middle of the screen, to the pixel.
        assert_eq!(
            [(118, 78), (121, 78), (118, 81), (121, 81)].map(|at| hue(&screen[at])),
            quarters_on(&screen),
            "yaw {yaw}"
        );
    }
}

#[test]
#[ignore = "needs libmgba"]
fn props_show_what_is_behind_their_holes_and_hide_behind_walls() {
    let hall = with(
        &maps::grid(&["TTTTTTT", "T.....T", "T.....T", "T.....T", "TTTTTTT"]),
        "textures",
        quarters([0; 4]),
    );
    let sprite = json!({"sprite": {"base": [4.5, 2.5, 0], "size": [1, 1]}});
    let card = json!({"rectangle": {"corner": [4.5, 2, 1], "right": [0, 1, 0], "down": [0, 0, -1]}});
    for shape in [sprite, card] {
        let mut map = with_spawn(
            &with(&hall, "props", json!([{"shape": shape, "texture": "quarters"}])),
            2.5,
            2.5,
            0.0,
        );
        assert_eq!(
            quarters_on(&screen_of(&map)),
            ["#ff0000", "#00ff00", "#ffff00", "#ffffff"].map(hue_of),
            "{shape}"
        );
        map["grid"]["rows"][2] = json!("T..T..T");
        assert_eq!(quarters_on(&screen_of(&map)), [hue_of("#ffffff"); 4], "{shape}");
    }

    // An awning 0.5 over the eye, from 2 to 4 units ahead, covers rows 28 to 54.
    let awning = json!({"rectangle": {"corner": [12, 9, 1], "right": [0, 2, 0], "down": [2, 0, 0]}});
    let screen = screen_of(&with(&field(), "props", json!([{"shape": awning, "texture": "#ff0000"}])));
    assert_eq!(
        [26, 29, 52, 55].map(|y| hue(&screen[(120, y)])),
        [maps::SKY, "#ff0000", "#ff0000", maps::SKY].map(hue_of)
    );
}

#[test]
#[ignore = "needs libmgba"]
fn lamps_light_walls_in_their_colour_and_cast_shadows_and_fog_dims_the_distance() {
    let mut hall = with_spawn(&maps::grid(&["......#"; 7]), 1.0, 3.5, 0.0);
    hall["grid"]["legend"]["#"] = json!({"wall": {"texture": "#ffffff"}});
    hall["ambient"]["intensity"] = json!(0.02);
    let lamp = json!([{"kind": "point", "position": [4.5, 1.5, 0.5], "color": "#ff0000", "intensity": 2, "halo": 0}]);
    // The wall is 5 units off, so these columns show it at y = 1.5 and y = 5.5.
    let (near, far) = ((37, 80), (203, 80));
    let lit = screen_of(&with(&hall, "lights", lamp.clone()));
    assert!(
        lit[near][0] > 180 && lit[near][1] < 70 && lit[near][0] > lit[far][0] + 80,
        "{:?} {:?}",
        lit[near],
        lit[far]
    );

    hall["grid"]["rows"][1] = json!(".....##");
    hall["grid"]["rows"][2] = json!(".....##");
    let beside = (140, 80);
    let shaded = screen_of(&with(&hall, "lights", lamp));
    assert!(shaded[beside][0] < 70 && lit[beside][0] > 90, "{:?} {:?}", shaded[beside], lit[beside]);

    let foggy =
        with(&maps::grid(&[".".repeat(30) + "T"]), "fog", json!({"color": "#000000", "density": 0.15}));
    let brightness = [28.0, 21.0, 10.0].map(|x| screen_of(&with_spawn(&foggy, x, 0.5, 0.0))[(120, 76)][0]);
    assert!(brightness[0] > brightness[1] + 20 && brightness[1] > brightness[2] + 20, "{brightness:?}");
}
