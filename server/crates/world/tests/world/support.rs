//! Small worlds, seeded randomness and a random walk, shared by the tests.

use glam::Vec2;
use raincast_world::movement::{Body, Command, Doors, TICK_RATE};
use raincast_world::{Geometry, Map, World};
use serde_json::{Value, json};

/// A grid map as JSON. In the rows, `#` is a wall, `.` ground, `-` a kerb, `=` a ledge, `r` a roof, `l` a low
/// roof and `D` a door.
pub fn grid(rows: &[&str]) -> Value {
    json!({
        "version": 1,
        "spawn": {"x": 1.5, "y": 1.5},
        "grid": {"rows": rows, "legend": {
            "#": {"wall": {"texture": "#808080"}},
            ".": {},
            "-": {"floor_height": 0.2},
            "=": {"floor_height": 0.4},
            "r": {"roof": {"texture": "#404040"}},
            "l": {"roof": {"texture": "#404040", "height": 0.5}},
            "D": {"door": {"texture": "#804000"}, "roof": {"texture": "#404040"}},
        }},
    })
}

/// The walls of a closed loop, with `portals` as (wall, sector).
pub fn outline(corners: &[[f32; 2]], portals: &[(usize, u32)]) -> Vec<Value> {
    let wall = |i: usize| {
        let portal = portals.iter().find(|(wall, _)| *wall == i).map(|(_, sector)| sector);
        json!({"from": corners[i], "to": corners[(i + 1) % corners.len()], "portal": portal})
    };
    (0..corners.len()).map(wall).collect()
}

/// The walls of a rectangle. Walls 0 to 3 are the north, east, south and west ones.
pub fn room([west, north, east, south]: [f32; 4], portals: &[(usize, u32)]) -> Vec<Value> {
    outline(&[[west, north], [east, north], [east, south], [west, south]], portals)
}

pub fn sectors(sectors: Value) -> Value {
    json!({"version": 1, "spawn": {"x": 1, "y": 1}, "sectors": sectors})
}

pub fn map(json: &Value) -> Map {
    Map::from_json(&json.to_string()).unwrap()
}

pub fn world(json: &Value) -> World {
    World::new(map(json)).unwrap()
}

/// A grid, and the same as sectors.
pub fn both(json: &Value) -> [World; 2] {
    [world(json), World::new(map(json).to_sectors().unwrap()).unwrap()]
}

/// A seeded source of random numbers, points and grids.
pub struct Rng(rand_mt::Mt);

impl Rng {
    pub fn new(seed: u32) -> Self {
        Self(rand_mt::Mt::new(seed))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }

    pub fn between(&mut self, min: f32, max: f32) -> f32 {
        min + (max - min) * (self.0.next_u32() >> 8) as f32 / (1 << 24) as f32
    }

    pub fn point(&mut self, world: &World) -> Vec2 {
        Vec2::new(self.between(world.min.x, world.max.x), self.between(world.min.y, world.max.y))
    }

    pub fn grid(&mut self, width: usize, height: usize) -> Value {
        let mut row = || (0..width).map(|_| char::from(b"##......-=rrlD"[self.below(14)])).collect();
        let rows: Vec<String> = (0..height).map(|_| row()).collect();
        grid(&rows.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

/// The winding number of a sector's walls around a point, from the angles that they subtend.
pub fn winding(world: &World, sector: u32, at: Vec2) -> i32 {
    let Geometry::Sectors(sectors) = &world.geometry else { panic!("not a sector world") };
    let angle = |a: Vec2, b: Vec2| {
        let (a, b) = (a.as_dvec2() - at.as_dvec2(), b.as_dvec2() - at.as_dvec2());
        a.perp_dot(b).atan2(a.dot(b))
    };
    let turns = sectors.walls_of(sector).iter().map(|wall| angle(wall.a, wall.b)).sum::<f64>();
    (turns / std::f64::consts::TAU).round() as i32
}

pub fn distance_to(a: Vec2, b: Vec2, at: Vec2) -> f32 {
    at.distance(a.lerp(b, ((at - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0)))
}

/// Walks at random from the spawn. After every tick it checks that the body is in open space, and in the
/// region that it reports. Returns how many regions it visited.
pub fn wander(world: &World, seed: u32, seconds: u32) -> usize {
    let mut rng = Rng::new(seed);
    let mut body = Body::spawn(world);
    let mut doors = Doors::new(world);
    let player = world.map.player;
    let mut seen = std::collections::BTreeSet::new();
    let mut command = Command::default();
    for tick in 0..seconds * TICK_RATE {
        command.look = [0.0; 2];
        if tick % 40 == 0 {
            command = Command {
                forward: 1.0,
                strafe: rng.between(-1.0, 1.0),
                rise: rng.between(-1.0, 1.0),
                look: [rng.between(-70.0, 70.0), 0.0],
                run: true,
                using: rng.below(4) == 0,
                fly: tick / 1200 % 3 == 2,
                turn: 0.0,
            };
        }
        let before = body.position;
        body.step(world, &mut doors, command);
        doors.step(world, [&body]);
        let context = || format!("seed {seed}, tick {tick}: {body:?}");
        let id = body.region(world).unwrap_or_else(|| panic!("left the world at {}", context()));
        assert!(
            before.distance(body.position) < player.speed / 40.0 + player.radius,
            "leapt at {}",
            context()
        );
        let region = &world.regions[id as usize];
        let open = region.door.map(|door| (world.doors[door as usize], doors.open()[door as usize]));
        let floor = region.floor + open.map_or(0.0, |(door, open)| door.floor_travel * open);
        let ceiling = region.ceiling + open.map_or(0.0, |(door, open)| door.ceiling_travel * open);
        let is_clear = region.sky || body.z + player.height <= ceiling + 0.01;
        let is_on_top = region.top.is_some_and(|top| body.z >= top);
        assert!(body.z >= floor - 0.03 && (is_clear || is_on_top), "in a floor or ceiling at {}", context());
        match &world.geometry {
            Geometry::Grid(_) => assert_eq!(world.region_at(body.position), Some(id)),
            Geometry::Sectors(sectors) => {
                let distances =
                    sectors.walls_of(id).iter().map(|w| (w, distance_to(w.a, w.b, body.position)));
                let is_on_edge = distances.clone().any(|(_, distance)| distance < 1e-4);
                assert!(
                    is_on_edge || winding(world, id, body.position) == 1,
                    "wrong sector at {}",
                    context()
                );
                let is_in_wall = distances.clone().any(|(wall, d)| wall.blocks && d < player.radius - 0.002);
                assert!(tick < 60 || !is_in_wall, "in a wall at {}", context());
            }
        }
        seen.insert(id);
    }
    seen.len()
}
