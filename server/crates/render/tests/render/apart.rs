//! Frames whose streaks are listed apart, and the motion between frames.

use glam::{Vec2, Vec3};
use raincast_render::{Backend, BlockDepths, Camera, Format, Frame, Renderer, Shot, Streak};
use serde_json::json;

use crate::support::*;

on_both!(the_list_holds_the_light_that_the_picture_lacks);

/// The light that a list adds to the columns left of `end`, from the streaks' areas.
fn listed_light(streaks: &[Streak], end: f32, size: Vec2) -> Vec3 {
    let samples = streaks.iter().flat_map(|streak| {
        let area = streak.width * (streak.end.y - streak.start.y) / 32.0;
        let places = (0..32).map(|sample| streak.start.lerp(streak.end, (sample as f32 + 0.5) / 32.0));
        places.zip(streak.profile).map(move |(at, luminance)| (at, streak.color * luminance * area))
    });
    samples
        .filter(|(at, _)| at.min_element() >= 0.0 && at.x < end && at.y < size.y)
        .map(|(_, light)| light)
        .sum()
}

fn the_list_holds_the_light_that_the_picture_lacks(backend: Backend) {
    // Black ground under a bright sky, with a black wall that hides the left half of the view from close by.
    let legend = json!({".": {"floor": "#000000"}, "#": {"wall": {"texture": "#000000", "height": 9}}});
    let mut rows = vec![".".repeat(32); 32];
    rows[15] = format!("{}#{}", ".".repeat(16), ".".repeat(15));
    let scene =
        scene(json!({"grid": {"legend": legend, "rows": rows}, "sky": {"cloud": "#b0b0b0", "cover": 0}}));
    let mut shot = shot(15.97, 16.0, 0.0, 320, 240);
    shot.weather.rate = 40.0;
    let rainy = render(backend, &scene, &shot);
    let clean = render(backend, &scene, &Shot { streaks: false, ..shot });

    let mut renderer = Renderer::new(backend).unwrap();
    let mut frame = Frame::new(Format::Rgb);
    let streaks = renderer.render_apart(&scene, &shot, &mut frame, usize::MAX).unwrap().streaks;
    assert!(frame.pixels == *clean.image.as_raw() && frame.depth.is_none());
    assert!(streaks.is_sorted_by(|a, b| a.weight >= b.weight));

    let size = Vec2::new(320.0, 240.0);
    let added = (rainy.light(|_, _| true) - clean.light(|_, _| true)).element_sum();
    let share = listed_light(&streaks, 320.0, size).element_sum() / added;
    assert!((0.85..1.1).contains(&share), "the list has {share} of the light");
    assert_eq!(listed_light(&streaks, 155.0, size), Vec3::ZERO);

    let few = renderer.render_apart(&scene, &shot, &mut frame, 50).unwrap().streaks;
    assert!(few.iter().map(|streak| streak.start).eq(streaks[..50].iter().map(|streak| streak.start)));
}

#[test]
fn motion_follows_from_depth_and_the_two_cameras() {
    // A wall 4 units ahead fills a view whose focal length is 72 pixels. The middle block is at the view's centre.
    let wall = BlockDepths::new(144, 48, |_| 4.0);
    let camera = Camera { fov: 90.0, ..Camera::new(Vec3::new(1.0, 2.0, 0.5), 0.0) };
    let moved = |by: Vec3| Camera { eye: camera.eye + by, ..camera };
    let middle = 9 + 4;
    assert!(wall.motion(camera, camera) == [[0, 0]; 27]);
    // Half a unit at that distance is 9 pixels. South is to the right.
    assert_eq!(wall.motion(camera, moved(Vec3::Y * 0.5))[middle], [-36, 0]);
    assert_eq!(wall.motion(camera, moved(Vec3::Z * 0.5))[middle], [0, 36]);
    // From twice as far, a point 64.5 pixels right of the centre is half as far from it.
    assert_eq!(wall.motion(camera, moved(Vec3::X * -4.0))[middle + 4][0], -129);

    // Only turning moves the sky, and the tangent of 10 degrees is 0.1763.
    let sky = BlockDepths::new(144, 48, |_| f32::INFINITY);
    assert_eq!(sky.motion(camera, Camera { yaw: 10.0, ..moved(Vec3::Y) })[middle], [-51, 0]);
}
