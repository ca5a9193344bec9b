//! Streaks and splashes. The worlds are black, so that whatever is not black is rain.

use std::sync::Arc;

use raincast_render::{Backend, Scene, Shot};
use serde_json::{Value, json};

use crate::support::*;

on_both!(
    the_same_seed_and_time_give_the_same_frame,
    rain_falls_at_terminal_velocity_even_after_30_days,
    drops_stay_in_place_as_the_viewer_turns,
    more_rain_only_adds_drops,
    streaks_never_darken_a_pixel,
    nothing_falls_under_a_roof,
    an_awning_keeps_rain_off,
    walls_hide_the_rain,
    rain_keeps_to_its_zone_and_is_seen_from_afar,
    wind_slants_streaks_and_leaves_a_lee,
    drops_take_the_colour_of_the_spot_they_are_in,
    back_light_is_far_brighter_than_front_light,
);

/// A black world in which `.` is open ground, `r` roofed ground and `#` a tall wall.
fn black_world(rows: &[impl AsRef<str>], fields: Value) -> Arc<Scene> {
    let black = "#000000";
    let legend = json!({
        ".": {"floor": black},
        "r": {"floor": black, "roof": {"texture": black}},
        "#": {"floor": black, "wall": {"texture": black, "height": 5}},
    });
    let rows: Vec<_> = rows.iter().map(AsRef::as_ref).collect();
    let mut map =
        json!({"grid": {"legend": legend, "rows": rows}, "ambient": {"color": "#ffffff", "intensity": 4}});
    map.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    scene(map)
}

fn plain(fields: Value) -> Arc<Scene> {
    black_world(&vec![".".repeat(16); 16], fields)
}

fn rainy(x: f32, y: f32, yaw: f32) -> Shot<'static> {
    let mut shot = shot(x, y, yaw, 240, 160);
    shot.weather.rate = 40.0;
    shot.time = 3.0;
    shot
}

/// The light that streaks add to each pixel.
fn streak_layer(backend: Backend, scene: &Arc<Scene>, shot: &Shot) -> Picture {
    let mut rain = render(backend, scene, shot);
    let clean = render(backend, scene, &Shot { streaks: false, ..*shot });
    rain.image
        .iter_mut()
        .zip(clean.image.iter())
        .for_each(|(rain, clean)| *rain = rain.checked_sub(*clean).unwrap());
    rain
}

fn total(picture: &Picture) -> f32 {
    picture.light(|_, _| true).element_sum()
}

/// The correlation of the sky in `a` with that in `b`, moved by (dx, dy).
fn correlation(a: &Picture, b: &Picture, dx: i32, dy: i32) -> f32 {
    let places = (40..200).flat_map(|x| (0..50).map(move |y| (x, y)));
    let pairs: Vec<_> = places
        .map(|(x, y)| {
            [a.at(x as u32, y as u32), b.at((x + dx) as u32, (y + dy) as u32)].map(|p| linear(p[1]))
        })
        .collect();
    let mean = |f: &dyn Fn(&[f32; 2]) -> f32| pairs.iter().map(f).sum::<f32>() / pairs.len() as f32;
    let means = [mean(&|p| p[0]), mean(&|p| p[1])];
    let moment = |i: usize, j: usize| mean(&|p| (p[i] - means[i]) * (p[j] - means[j]));
    moment(0, 1) / (moment(0, 0) * moment(1, 1)).sqrt()
}

fn the_same_seed_and_time_give_the_same_frame(backend: Backend) {
    let scene = plain(json!({}));
    let shot = rainy(8.0, 8.0, 20.0);
    let first = render(backend, &scene, &shot);
    assert!(first.streaks > 1000 && total(&first) > 10.0);
    let mut other = shot;
    other.weather.seed = 1;
    assert!(correlation(&first, &render(backend, &scene, &other), 0, 0) < 0.2);
    assert!(first.image == render(backend, &plain(json!({})), &shot).image);
}

fn rain_falls_at_terminal_velocity_even_after_30_days(backend: Backend) {
    // A curtain of rain 2 units, or 6 m, away.
    let curtain = json!({"shape": {"rectangle": {"min": [9.9, 0], "max": [10.1, 16]}}, "intensity": 255});
    let scene = plain(json!({"rain": {"zones": [curtain]}}));
    for time in [3.0, 30.0 * 86_400.0] {
        let before = Shot { time, ..rainy(8.0, 8.0, 0.0) };
        let [a, b] = [0.0, 0.1].map(|step| render(backend, &scene, &Shot { time: time + step, ..before }));
        let fall =
            (0..30).max_by(|&p, &q| correlation(&a, &b, 0, p).total_cmp(&correlation(&a, &b, 0, q))).unwrap();
        // Gunn and Kinzer: drops of 1 to 3 mm fall at 4.0 to 8.1 m/s. The focal length is 184.8.
        let speed = fall as f32 * 6.0 / 184.8 / 0.1;
        assert!((4.0..8.2).contains(&speed) && correlation(&a, &b, 0, fall) > 0.3, "{speed} m/s at {time}");
        let soon = render(backend, &scene, &Shot { time: time + 0.001, ..before });
        assert!(correlation(&a, &soon, 0, 0) > 0.85 && a.image != soon.image, "at {time}");
    }
}

fn drops_stay_in_place_as_the_viewer_turns(backend: Backend) {
    let scene = plain(json!({}));
    let mut shot = rainy(8.0, 8.0, 0.0);
    shot.camera.fov = 16.0;
    let before = render(backend, &scene, &shot);
    // At a focal length of 853.8, this turn moves the world 20 pixels to the left.
    shot.camera.yaw = (20.0f32 / 853.8).atan().to_degrees();
    let after = render(backend, &scene, &shot);
    assert!(correlation(&before, &after, -20, 0) > 0.8 && correlation(&before, &after, 0, 0) < 0.3);
}

fn more_rain_only_adds_drops(backend: Backend) {
    let scene = plain(json!({}));
    let mut shot = Shot { time: 1e6, ..rainy(8.0, 8.0, 0.0) };
    let light = render(backend, &scene, &shot);
    shot.weather.rate = 44.0;
    let heavy = render(backend, &scene, &shot);
    assert!(heavy.streaks > light.streaks && correlation(&light, &heavy, 0, 0) > 0.9);
}

/// A lit street has every tone, and thousands of streaks that add far less than one code value to it.
fn streaks_never_darken_a_pixel(backend: Backend) {
    let map = raincast_world::builtin::map("street").unwrap();
    let (spawn, weather) = (map.spawn, map.weather);
    let scene = scene_of(map);
    for step in 0..6 {
        let mut rainy = shot(spawn.x, spawn.y, 60.0 * step as f32, 1280, 720);
        rainy.weather = raincast_world::map::Weather { rate: 40.0, ..weather };
        rainy.time = f64::from(step) / 3.0;
        let [rainy, clean] =
            [true, false].map(|streaks| render(backend, &scene, &Shot { streaks, ..rainy }).image);
        let differences =
            || rainy.iter().zip(clean.iter()).map(|(&rainy, &clean)| i32::from(rainy) - i32::from(clean));
        assert_eq!(differences().filter(|&difference| difference < 0).count(), 0, "step {step}");
        assert!(differences().filter(|&difference| difference > 0).count() > 10_000, "step {step}");
    }
}

fn nothing_falls_under_a_roof(backend: Backend) {
    // The roofed half is open to the west, where the wind comes from. The viewer stands at its edge, looking
    // in.
    let mut rows = vec!["........rrrrrrr#"; 16];
    rows[0] = "........########";
    rows[15] = "........########";
    let cells = black_world(&rows, json!({}));
    for scene in [scene_of(cells.world().map.to_sectors().unwrap()), cells] {
        for (step, wind) in [[0.0, 0.0], [12.0, 0.0], [-9.0, 5.0]].into_iter().cycle().take(9).enumerate() {
            let mut shot = Shot { time: 0.37 * step as f64, ..rainy(8.0, 8.0, 0.0) };
            shot.weather.wind = wind;
            shot.weather.gusts = 0.5;
            shot.weather.rate = 150.0;
            assert_eq!(total(&streak_layer(backend, &scene, &shot)), 0.0, "wind {wind:?}");
            shot.camera.yaw = 180.0;
            assert!(total(&streak_layer(backend, &scene, &shot)) > 1.0);
        }
    }
}

fn an_awning_keeps_rain_off(backend: Backend) {
    let awning = json!({"rectangle": {"corner": [0, 0, 1.2], "right": [0, 9, 0], "down": [4, 0, -0.2]}});
    for (props, wet) in [(json!([]), true), (json!([{"shape": awning, "texture": "#000000"}]), false)] {
        let scene = black_world(&["#......."; 9], json!({"props": props}));
        assert_eq!(total(&streak_layer(backend, &scene, &rainy(3.5, 4.5, 180.0))) > 0.0, wet);
    }
}

fn walls_hide_the_rain(backend: Backend) {
    let seen = |row| total(&render(backend, &black_world(&[row; 9], json!({})), &rainy(0.5, 4.5, 0.0)));
    assert!(seen("rr..........") > 1.0);
    assert_eq!(seen("rr#........."), 0.0);
}

fn rain_keeps_to_its_zone_and_is_seen_from_afar(backend: Backend) {
    let zone = |intensity: u8| json!({"rain": {"zones": [{"shape": {"circle": {"center": [13, 8], "radius": 2}}, "intensity": intensity}]}});
    let picture = render(backend, &plain(zone(255)), &rainy(3.0, 8.0, 0.0));
    // The circle's tangents are 11.5 degrees to either side: 38 pixels.
    assert!(picture.light(|x, _| x.abs_diff(120) < 38).x > 1.0);
    assert_eq!(picture.light(|x, _| x.abs_diff(120) > 41).x, 0.0);
    assert_eq!(render(backend, &plain(zone(0)), &rainy(13.0, 8.0, 0.0)).streaks, 0);
}

fn wind_slants_streaks_and_leaves_a_lee(backend: Backend) {
    let mut shot = rainy(8.0, 8.0, 0.0);
    shot.weather.wind = [0.0, 6.0];
    let picture = render(backend, &plain(json!({})), &shot);
    // South is to the right, and the wind about as fast as the fall.
    assert!(correlation(&picture, &picture, 2, 2) > correlation(&picture, &picture, -2, 2) + 0.2);

    let scene = black_world(&["#..............."; 9], json!({}));
    for (wind, dry) in [(6.0, true), (-6.0, false)] {
        let mut shot = rainy(2.5, 4.5, 180.0);
        shot.weather.wind = [wind, 0.0];
        assert_eq!(total(&streak_layer(backend, &scene, &shot)) == 0.0, dry, "wind {wind}");
    }
}

fn drops_take_the_colour_of_the_spot_they_are_in(backend: Backend) {
    let spot =
        json!({"kind": "spot", "position": [10, 8, 1.5], "color": "#0000ff", "intensity": 30, "halo": 0});
    // A curtain of rain runs through the cone and out on both sides.
    let curtain = json!({"shape": {"rectangle": {"min": [9.7, 0], "max": [10.3, 16]}}, "intensity": 255});
    let scene = plain(
        json!({"lights": [spot], "rain": {"zones": [curtain]}, "ambient": {"color": "#ff0000", "intensity": 0.3}}),
    );
    let picture = streak_layer(backend, &scene, &rainy(7.0, 8.0, 0.0));
    // The cone's apex is at (120, 18), and it opens by 32.5 degrees; its near side looks a little wider.
    let inside = picture.light(|x, y| y < 80 && (x.abs_diff(120) as f32) < 0.4 * (y as f32 - 18.0));
    let outside = picture.light(|x, y| y < 80 && x.abs_diff(120) as f32 > 0.75 * (y as f32 - 14.0));
    assert!(inside.z > 2.0 * inside.x, "{inside}");
    assert!(outside.z == 0.0 && outside.x > 0.1, "{outside}");
}

fn back_light_is_far_brighter_than_front_light(backend: Backend) {
    // The rain is a patch at x = 8, and the lamp 3 units before or behind it.
    let patch = json!({"shape": {"circle": {"center": [8, 8], "radius": 0.6}}, "intensity": 255});
    let brightness = |x: f32| {
        let lamp = json!({"kind": "point", "position": [x, 8, 1], "intensity": 0.6, "range": 12, "halo": 0});
        let scene = plain(json!({"lights": [lamp], "ambient": {"intensity": 0}, "rain": {"zones": [patch]}}));
        render(backend, &scene, &rainy(6.0, 8.0, 0.0)).light(|_, y| y < 80).x
    };
    let (back, front) = (brightness(11.0), brightness(5.0));
    assert!(front > 0.0 && back > 8.0 * front, "{back} against {front}");
}
