//! Movement and doors. Most cases run on a grid and on the same shape as sectors.

use glam::Vec2;
use raincast_world::World;
use raincast_world::movement::{Body, Command, Doors, TICK_RATE};
use serde_json::json;

use crate::support::{Rng, both, grid, outline, room, sectors, wander, world};

const STILL: Command = Command {
    forward: 0.0,
    strafe: 0.0,
    turn: 0.0,
    rise: 0.0,
    look: [0.0; 2],
    run: false,
    using: false,
    fly: false,
};
const WALK: Command = Command { forward: 1.0, ..STILL };
const USE: Command = Command { using: true, ..STILL };

struct Walker<'a> {
    world: &'a World,
    body: Body,
    doors: Doors,
}

impl<'a> Walker<'a> {
    fn new(world: &'a World, x: f32, y: f32, yaw: f32) -> Self {
        Self { world, body: Body::at(world, Vec2::new(x, y), yaw), doors: Doors::new(world) }
    }

    /// Repeats a command for this long, and for at least one tick.
    fn hold(&mut self, command: Command, seconds: f32) -> Body {
        for _ in 0..((seconds * TICK_RATE as f32).round() as u32).max(1) {
            self.body.step(self.world, &mut self.doors, command);
            self.doors.step(self.world, [&self.body]);
        }
        self.body
    }
}

#[track_caller]
fn near(actual: f32, expected: f32, tolerance: f32) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

#[test]
fn walking_is_prompt_and_no_faster_on_the_diagonal() {
    let world = world(&grid(&["........"; 8]));
    let mut walker = Walker::new(&world, 1.0, 1.0, 90.0);
    assert!(walker.hold(WALK, 0.0).position.y > 1.001, "the first tick moves");
    let from = walker.hold(WALK, 0.5).position;
    near(walker.hold(WALK, 1.0).position.y - from.y, 1.6, 0.01);
    // Facing south, the left hand is to the east.
    let left = Command { strafe: -1.0, ..WALK };
    let from = walker.hold(left, 0.5).position;
    let moved = walker.hold(left, 1.0).position - from;
    near(moved.x, 1.6 / 2f32.sqrt(), 0.01);
    near(moved.y, 1.6 / 2f32.sqrt(), 0.01);
    assert_eq!(walker.hold(STILL, 0.5), walker.hold(STILL, 0.5));
    near(walker.hold(Command { turn: 1.0, ..STILL }, 2.0).yaw, 30.0, 0.01);
}

#[test]
fn a_body_slides_along_a_wall_into_the_corner() {
    for world in &both(&grid(&["########", "#......#", "########"])) {
        let mut walker = Walker::new(world, 1.5, 1.5, -60.0);
        let from = walker.hold(WALK, 1.0).position;
        near(from.y, 1.2, 1e-3);
        near(walker.hold(WALK, 3.0).position.x - from.x, 3.0 * 1.6 * 0.5, 0.01);
        assert!(walker.hold(WALK, 5.0).position.abs_diff_eq(Vec2::new(6.8, 1.2), 1e-3));
    }
}

#[test]
fn nothing_slips_between_corners_or_off_a_map_with_no_outer_wall() {
    for world in &both(&grid(&[".#.", "#.."])) {
        let at = Walker::new(world, 0.5, 0.5, 45.0).hold(WALK, 3.0).position;
        assert!(at.abs_diff_eq(Vec2::splat(0.8), 1e-3), "{at}");
        let at = Walker::new(world, 1.5, 1.5, 20.0).hold(WALK, 5.0).position;
        assert!(at.abs_diff_eq(Vec2::new(2.8, 1.8), 1e-3), "{at}");
    }
}

#[test]
fn the_fastest_and_thinnest_body_does_not_tunnel_through_a_fence() {
    let mut west = room([0.0, 0.0, 20.0, 2.0], &[(1, 1)]);
    west[1]["blocks"] = json!(true);
    let mut json = sectors(json!([{"walls": west}, {"walls": room([20.0, 0.0, 40.0, 2.0], &[(3, 0)])}]));
    json["player"] = json!({"speed": 50, "radius": 0.02});
    let world = world(&json);
    let run = Command { run: true, ..WALK };
    near(Walker::new(&world, 1.0, 1.0, 0.0).hold(run, 1.0).position.x, 19.98, 1e-3);
    near(Walker::new(&world, 39.0, 1.0, 180.0).hold(run, 1.0).position.x, 20.02, 1e-3);
}

#[test]
fn among_very_many_walls_the_fastest_body_slows_down_to_bound_the_work() {
    let ring: Vec<_> = (0..20_000).map(|i| (Vec2::from_angle(i as f32 * 3e-4) * 500.0).into()).collect();
    let mut json = sectors(json!([{"walls": outline(&ring, &[])}]));
    // This body needs so many substeps that it reaches the limit on edge tests in each tick.
    json["player"] = json!({"speed": 50, "radius": 0.02});
    // Unhindered, a quarter of a second takes it 10 units.
    let x = Walker::new(&world(&json), 0.0, 0.0, 0.0).hold(WALK, 0.25).position.x;
    assert!((0.1..1.0).contains(&x), "{x}");
}

#[test]
fn a_sharp_corner_holds_the_body_where_it_touches_both_walls() {
    let world = world(&sectors(json!([{"walls": outline(&[[0.0, -1.0], [10.0, 0.0], [0.0, 1.0]], &[])}])));
    let mut walker = Walker::new(&world, 1.0, 0.3, 3.0);
    near(walker.hold(WALK, 8.0).position.x, 10.0 - 0.2 * 101f32.sqrt(), 0.02);
    assert!(walker.hold(Command { forward: -1.0, ..STILL }, 1.0).position.x < 7.0, "it can back out");
}

#[test]
fn stopping_exactly_on_a_portal_keeps_the_crossing() {
    let world = world(&sectors(json!([
        {"walls": room([0.0, 0.0, 2.0, 2.0], &[(1, 1)])},
        {"walls": room([2.0, 0.0, 4.0, 2.0], &[(3, 0)])},
    ])));
    for (yaw, sector, x) in [(0.0, 1, 3.8), (180.0, 0, 0.2)] {
        let mut walker = Walker::new(&world, 2.0, 1.0, yaw);
        assert_eq!(walker.hold(STILL, 0.1).position.x, 2.0);
        assert_eq!(walker.hold(WALK, 2.0).region(&world), Some(sector));
        near(walker.body.position.x, x, 1e-3);
    }
}

#[test]
fn a_spawn_in_a_wall_moves_to_open_ground_if_there_is_any() {
    let body = Body::spawn(&world(&grid(&["####", "###.", "####"])));
    assert_eq!(body.feet(), [3.5, 1.5, 0.0].into());
    let pillar = [room([0.0, 0.0, 3.0, 3.0], &[]), room([0.5, 0.8, 2.0, 2.0], &[])].concat();
    let hall = world(&sectors(json!([{"walls": pillar}])));
    assert_eq!(Body::spawn(&hall).region(&hall), Some(0));
    let solid = world(&grid(&["##", "##"]));
    assert!(Walker::new(&solid, 1.5, 1.5, 0.0).hold(WALK, 1.0).eye(&solid).is_finite());
    assert!(solid.summary("native", []).warnings[0].contains("nowhere to stand"));
    let wild = Command { forward: f32::NAN, look: [f32::INFINITY, 1e30], ..STILL };
    assert!(Walker::new(&hall, f32::NAN, 0.0, f32::NAN).hold(wild, 0.1).is_in(&hall));
}

#[test]
fn steps_are_climbed_with_a_smooth_eye_and_ledges_are_not() {
    for world in &both(&grid(&[".-=.l"])) {
        let mut walker = Walker::new(world, 0.5, 0.5, 0.0);
        let eyes: Vec<f32> = (0..150).map(|_| walker.hold(WALK, 0.0).eye(world).z).collect();
        assert!(eyes.windows(2).all(|pair| (0.0..0.025).contains(&(pair[1] - pair[0]))), "{eyes:?}");
        near(eyes[149], 0.9, 0.01);
        // The body drops from the ledge, and stops at a roof that is too low. Walking back, it cannot climb
        // the ledge.
        assert!(walker.hold(WALK, 3.0).feet().abs_diff_eq([3.8, 0.5, 0.0].into(), 1e-3));
        near(walker.hold(Command { forward: -1.0, ..STILL }, 2.0).position.x, 3.2, 1e-3);
    }
}

#[test]
fn flying_clears_roofs_and_ends_in_a_free_fall() {
    for world in &both(&grid(&[".r#"])) {
        let mut walker = Walker::new(world, 1.5, 0.5, 180.0);
        let up = Command { fly: true, rise: 1.0, ..STILL };
        let hover = Command { fly: true, ..STILL };
        near(walker.hold(up, 1.0).z, 1.0 - 0.6, 1e-3);
        walker.hold(Command { forward: 1.0, ..hover }, 2.0);
        walker.hold(up, 3.0);
        walker.hold(Command { forward: -1.0, ..hover }, 0.8);
        let height = walker.hold(hover, 1.0).z;
        // s = g t^2 / 2, at 3 metres a unit.
        near(height - walker.hold(STILL, 1.0).z, 9.81 / 3.0 / 2.0, 0.02);
        near(walker.hold(STILL, 2.0).z, 1.1, 1e-3);
    }
}

#[test]
fn solid_props_stop_a_body_where_they_are_at_its_height() {
    let rectangle = |corner, down| json!({"rectangle": {"corner": corner, "right": [0, 1, 0], "down": down}});
    for (shape, solid, x) in [
        (json!({"post": {"base": [3, 0.5, 0], "radius": 0.1, "height": 2}}), true, 2.7),
        (json!({"post": {"base": [3, 0.5, 0], "radius": 0.1, "height": 2}}), false, 4.8),
        (json!({"post": {"base": [3, 0.5, 0], "radius": 0.4, "height": 0.1}}), true, 4.8),
        (json!({"sprite": {"base": [3, 0.5, 0], "size": [0.6, 1]}}), true, 2.5),
        (json!({"sphere": {"center": [3, 0.5, 0.4], "radius": 0.4}}), true, 2.4),
        // At head height, 0.6, its radius is 0.4.
        (json!({"sphere": {"center": [3, 0.5, 0.9], "radius": 0.5}}), true, 2.4),
        (rectangle([3.0, 0.0, 1.0], [0.0, 0.0, -1.0]), true, 2.8),
        (rectangle([2.0, 0.0, 1.0], [1.0, 0.0, -0.3]), true, 4.8),
    ] {
        let mut json = grid(&["....."]);
        json["props"] = json!([{"shape": shape, "texture": "#ffffff", "solid": solid}]);
        near(Walker::new(&world(&json), 0.5, 0.5, 0.0).hold(WALK, 4.0).position.x, x, 2e-3);
    }
}

#[test]
fn a_door_opens_when_used_and_never_closes_on_a_body() {
    let [cells, floor_door] = both(&grid(&["...D."]));
    let ceiling_door = world(&sectors(json!([
        {"walls": room([0.0, 0.0, 3.0, 1.0], &[(1, 1)])},
        {"walls": room([3.0, 0.0, 3.1, 1.0], &[(1, 2), (3, 0)]), "ceiling": 0, "door": {"ceiling": 0.9}},
        {"walls": room([3.1, 0.0, 5.0, 1.0], &[(3, 1)])},
    ])));
    for world in [&cells, &floor_door, &ceiling_door] {
        let mut walker = Walker::new(world, 0.5, 0.5, 0.0);
        walker.hold(USE, 1.0);
        assert_eq!(walker.doors.open(), [0.0], "it is out of reach");
        near(walker.hold(WALK, 3.0).position.x, 2.8, 1e-3);
        walker.hold(USE, 1.0);
        assert_eq!(walker.doors.open(), [1.0], "holding the key is one use");
        // The centre stays outside, but the body is in the doorway.
        walker.hold(WALK, 0.07);
        assert!((2.85..3.0).contains(&walker.hold(STILL, 20.0).position.x));
        walker.hold(USE, 0.5);
        assert_eq!(walker.doors.open(), [1.0]);
        near(walker.hold(WALK, 9.0).position.x, 4.8, 1e-3);
        assert_eq!(walker.doors, Doors::new(world));
    }
}

#[test]
fn both_leaves_of_a_double_door_open() {
    for world in &both(&grid(&[".D.D", ".D.#"])) {
        let mut walker = Walker::new(world, 0.5, 0.5, 0.0);
        walker.hold(USE, 1.0);
        assert_eq!(walker.doors.open(), [1.0, 0.0, 1.0]);
    }
}

#[test]
fn a_walk_replays_exactly_from_its_saved_state_and_commands() {
    let world = world(&grid(&["..D.", ".-r."]));
    let mut walker = Walker::new(&world, 1.2, 0.5, 10.0);
    let command = Command { turn: 0.13, look: [0.01, -0.02], using: true, ..WALK };
    walker.hold(command, 0.3);
    let saved = serde_json::to_string(&(walker.body, &walker.doors, command)).unwrap();
    let (body, doors, read) = serde_json::from_str(&saved).unwrap();
    assert_eq!(Walker { world: &world, body, doors }.hold(read, 9.0), walker.hold(command, 9.0));
}

#[test]
fn random_walks_stay_in_the_world_and_in_the_right_place() {
    let mut regions = 0;
    for seed in 0..12 {
        let mut json = Rng::new(seed).grid(10, 8);
        let [cells, mut sheared] = both(&json);
        regions += wander(&cells, seed, 40) + wander(&sheared, seed, 40);
        // The same plan with its walls at odd angles.
        let shear = |[x, y]: [f32; 2]| [1.1 * x + 0.7 * y, 1.2 * y - 0.3 * x];
        for wall in sheared.map.sectors.iter_mut().flat_map(|sector| &mut sector.walls) {
            (wall.from, wall.to) = (shear(wall.from), shear(wall.to));
        }
        json = serde_json::to_value(&sheared.map).unwrap();
        regions += wander(&world(&json), seed, 40);
    }
    assert!(regions > 400, "the walks saw only {regions} regions");
}
