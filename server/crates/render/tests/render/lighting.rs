//! Lights, shadows, fog and reflections against the formulas that the docs give.

use raincast_render::{Backend, Shot};
use serde_json::{Value, json};

use crate::support::*;

on_both!(
    colours_under_plain_light_are_the_textures_own,
    a_point_light_follows_the_inverse_square,
    lights_do_not_shine_through_walls,
    lights_do_not_shine_through_roofs,
    a_spot_lights_its_cone_alone,
    a_sun_casts_a_shadow_of_the_right_length,
    fog_follows_beer_lambert,
    rain_darkens_open_ground_and_not_covered_ground,
    wet_ground_mirrors_a_sign,
    lamps_glow_in_the_rain,
    lightning_brightens_the_open_ground,
);

fn night(grid: Value, lights: Value) -> std::sync::Arc<raincast_render::Scene> {
    scene(json!({"ambient": {"intensity": 0}, "grid": grid, "lights": lights}))
}

/// The linear colour of the ground at a place, seen from 0.5 units to its west.
fn ground_light(
    backend: Backend,
    scene: &std::sync::Arc<raincast_render::Scene>,
    x: f32,
    y: f32,
    rate: f32,
) -> [f32; 3] {
    let mut shot = shot(x - 0.5, y, 0.0, 65, 65);
    shot.camera.pitch = -45.0;
    shot.camera.fov = 10.0;
    shot.weather.rate = rate;
    shot.streaks = false;
    render(backend, scene, &shot).at(32, 32).map(linear)
}

fn colours_under_plain_light_are_the_textures_own(backend: Backend) {
    for (name, bytes) in [("#010203", [1, 2, 3]), ("#0a1428", [10, 20, 40]), ("#5078a0", [80, 120, 160])] {
        let picture = render(backend, &scene(json!({"grid": field(8, name)})), &shot(1.0, 4.0, 0.0, 16, 16));
        assert!(
            picture.at(8, 15).iter().zip(bytes).all(|(a, b)| a.abs_diff(b) <= 1),
            "{:?}",
            picture.at(8, 15)
        );
    }
}

fn a_point_light_follows_the_inverse_square(backend: Backend) {
    let lamp =
        json!([{"kind": "point", "position": [4, 4, 1], "color": "#ff8000", "intensity": 0.3, "range": 30}]);
    let scene = night(field(8, "#ffffff"), lamp);
    for aside in [0.0f32, 1.0, 2.0] {
        let squared = 1.0 + aside * aside;
        let expected = 0.3 / (squared + 0.05) / squared.sqrt();
        let [r, g, b] = ground_light(backend, &scene, 4.0, 4.0 + aside, 0.0);
        assert!((r / expected - 1.0).abs() < 0.06, "{r} is not {expected}");
        assert!((g / r - linear(0x80)).abs() < 0.03 && b == 0.0);
    }
}

fn lights_do_not_shine_through_walls(backend: Backend) {
    let lamp = json!([{"kind": "point", "position": [1.5, 2.5, 0.7], "intensity": 20, "range": 12}]);
    let cells = map(json!({"ambient": {"intensity": 0}, "grid": grid(&["...#...."; 5]), "lights": lamp}));
    for map in [cells.to_sectors().unwrap(), cells] {
        let scene = scene_of(map);
        assert!(ground_light(backend, &scene, 2.5, 2.5, 0.0)[0] > 0.5);
        for (x, y, yaw) in [(7.5, 2.5, 180.0), (4.3, 0.2, 90.0), (4.3, 2.5, 0.0)] {
            let mut shot = shot(x, y, yaw, 64, 48);
            shot.camera.pitch = -15.0;
            assert_eq!(render(backend, &scene, &shot).image.iter().max(), Some(&0), "from {x},{y}");
        }
    }
}

fn lights_do_not_shine_through_roofs(backend: Backend) {
    let lamp = json!([{"kind": "point", "position": [2.5, 2.5, 3], "intensity": 5, "range": 12}]);
    let scene = night(grid(&["rrrr....."; 5]), lamp);
    assert_eq!(ground_light(backend, &scene, 2.5, 2.5, 0.0)[0], 0.0);
    assert!(ground_light(backend, &scene, 6.0, 2.5, 0.0)[0] > 0.01);
}

fn a_spot_lights_its_cone_alone(backend: Backend) {
    let spot = json!([{"kind": "spot", "position": [4, 4, 2], "cone": [50, 65], "range": 30}]);
    let scene = night(field(8, "#ffffff"), spot);
    let share = |degrees: f32| {
        let tan = degrees.to_radians().tan();
        let cos = degrees.to_radians().cos();
        ground_light(backend, &scene, 4.0, 4.0 + 2.0 * tan, 0.0)[0] / (cos / (4.0 / cos / cos + 0.05))
    };
    assert!((share(0.0) - 1.0).abs() < 0.06 && (share(24.0) - 1.0).abs() < 0.06);
    assert!((0.2..0.8).contains(&share(29.0)));
    assert_eq!(share(33.5), 0.0);
}

fn a_sun_casts_a_shadow_of_the_right_length(backend: Backend) {
    // It sinks one unit in two, so the unit wall that ends at x = 2 shades the ground up to x = 4.
    let sun = json!([{"kind": "directional", "direction": [2, 0, -1], "intensity": 1}]);
    let scene = night(grid(&[".#......"; 3]), sun);
    assert_eq!(ground_light(backend, &scene, 3.4, 1.5, 0.0)[0], 0.0);
    let lit = ground_light(backend, &scene, 4.2, 1.5, 0.0)[0];
    let expected = linear(0x80) / 5f32.sqrt();
    assert!((lit / expected - 1.0).abs() < 0.05, "{lit} is not {expected}");
}

fn fog_follows_beer_lambert(backend: Backend) {
    let fog = json!({"color": "#a00000", "density": 0.2});
    let legend = json!({".": {}, "#": {"wall": {"texture": "#000000"}}});
    let scene = scene(json!({"fog": fog, "grid": {"legend": legend, "rows": ["..........#"]}}));
    for distance in [1.0f32, 4.0, 9.0] {
        let red = linear(render(backend, &scene, &shot(10.0 - distance, 0.5, 0.0, 65, 65)).at(32, 32)[0]);
        assert!((red / linear(0xa0) - (1.0 - (-0.2 * distance).exp())).abs() < 0.02, "{red} at {distance}");
    }
}

fn rain_darkens_open_ground_and_not_covered_ground(backend: Backend) {
    let scene = scene(json!({"grid": grid(&["rrrr....."; 5])}));
    let change =
        |x| ground_light(backend, &scene, x, 2.5, 25.0)[0] / ground_light(backend, &scene, x, 2.5, 0.0)[0];
    assert!(change(7.0) < 0.7);
    assert!(change(3.5) > 0.98);
}

fn wet_ground_mirrors_a_sign(backend: Backend) {
    let shape = json!({"rectangle": {"corner": [7, 3.5, 0.8], "right": [0, 1, 0], "down": [0, 0, -0.3]}});
    let scene = scene(json!({
        "ambient": {"intensity": 0},
        "grid": field(8, "#404040"),
        "textures": {"neon": {"color": "#00ff00", "glow": 1}},
        "props": [{"shape": shape, "texture": "neon"}],
    }));
    let dry = Shot { streaks: false, ..shot(3.0, 4.0, 0.0, 200, 150) };
    let mut wet = dry;
    wet.weather.rate = 50.0;
    assert_eq!(render(backend, &scene, &dry).light(|_, y| y >= 76).y, 0.0);
    // The image lies 0.5 to 0.8 units under the ground: at a focal length of 154, in rows 113 to 125.
    let picture = render(backend, &scene, &wet);
    let near = picture.light(|x, y| (80..120).contains(&x) && (101..138).contains(&y)).y;
    assert!(near > 20.0 && near > 0.98 * picture.light(|_, y| y >= 76).y, "{near}");
}

fn lamps_glow_in_the_rain(backend: Backend) {
    let scene =
        night(field(8, "#000000"), json!([{"kind": "point", "position": [5, 4, 1.1], "intensity": 3}]));
    let mut shot = Shot { streaks: false, ..shot(1.0, 4.0, 0.0, 200, 150) };
    assert_eq!(render(backend, &scene, &shot).light(|_, _| true).x, 0.0);
    shot.weather.rate = 25.0;
    let picture = render(backend, &scene, &shot);
    let across = [100, 125, 160].map(|x| picture.at(x, 52)[0]);
    assert!(across[0] > across[1] && across[1] > across[2] && across[0] > 60, "{across:?}");
}

fn lightning_brightens_the_open_ground(backend: Backend) {
    let scene = night(grid(&["rrrr....."; 5]), json!([]));
    let mut shot = shot(1.0, 2.5, 0.0, 64, 64);
    shot.weather.lightning = 20.0;
    let mut times = (0..6000).map(|i| f64::from(i) / 100.0);
    shot.time = times.find(|&time| raincast_rain::lightning_at(&shot.weather, time) > 0.4).unwrap();
    let picture = render(backend, &scene, &shot);
    assert!(picture.at(32, 36)[2] > 50 && picture.at(32, 60)[2] == 0);
}
