//! Furniture must not block the way to what the maps are meant to show.

use glam::{Vec2, Vec3};
use raincast_world::movement::{Body, Command, Doors, TICK_RATE};
use raincast_world::{World, builtin};

/// Walks from the spawn through each point, and returns where the eye ends up. It presses Use at the start of
/// the leg that `door` gives.
fn tour(name: &str, points: &[[f32; 2]], door: Option<usize>) -> Vec3 {
    let world = World::new(builtin::map(name).unwrap()).unwrap();
    let mut body = Body::spawn(&world);
    let mut doors = Doors::new(&world);
    for (leg, &point) in points.iter().enumerate() {
        let arrived = (0..20 * TICK_RATE).any(|tick| {
            let way = Vec2::from(point) - body.eye(&world).truncate();
            let look = [(way.to_angle().to_degrees() - body.yaw) % 360.0, 0.0];
            let using = door == Some(leg) && tick == 1;
            body.step(&world, &mut doors, Command { forward: 1.0, look, using, ..Command::default() });
            doors.step(&world, [&body]);
            way.length() < 0.1
        });
        assert!(arrived, "{name}: stuck at {} on the way to {point:?}", body.eye(&world));
    }
    body.eye(&world)
}

#[test]
fn the_street_leads_to_the_bar_the_alley_the_arcade_and_the_square() {
    tour("street", &[[16.5, 15.5], [16.5, 14.4], [16.5, 11.5]], Some(2));
    tour("street", &[[8.5, 15.0], [8.5, 7.5]], None);
    tour("street", &[[9.5, 18.0], [9.5, 19.5], [18.5, 19.5], [22.5, 13.0]], None);
}

#[test]
fn the_courtyard_leads_to_the_hall_and_up_the_stairs() {
    tour("courtyard", &[[4.5, 0.5], [4.5, -1.0], [4.5, -3.5]], Some(2));
    let eye = tour("courtyard", &[[7.0, 3.4], [11.0, 3.4]], None);
    assert!((eye.z - 0.98).abs() < 0.01, "the terrace is six steps up, but the eye is at {}", eye.z);
}
