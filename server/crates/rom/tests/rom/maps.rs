//! Maps that are simple enough for a test to work out what it should see. Each kind of surface has a pure
//! colour of its own.

use raincast_world::{Map, World};
use rand_mt::Mt;
use serde_json::{Value, json};

pub const FLOOR: &str = "#00ff00";
pub const CEILING: &str = "#ffff00";
pub const SKY: &str = "#0000ff";
const WALLS: [&str; 4] = ["#ff0000", "#ff00ff", "#00ffff", "#ffffff"];

pub fn world(map: &Value) -> World {
    World::new(Map::from_json(&map.to_string()).unwrap()).unwrap()
}

/// The map with its spawn moved.
pub fn with_spawn(map: &Value, x: f32, y: f32, yaw: f32) -> Value {
    with(map, "spawn", json!({"x": x, "y": y, "yaw": yaw}))
}

/// The map with one top-level field set.
pub fn with(map: &Value, field: &str, value: Value) -> Value {
    let mut map = map.clone();
    map[field] = value;
    map
}

/// A map of some geometry with even light, a plain sky, and no fog or rain.
fn plain(geometry: &str, value: Value) -> Value {
    json!({
        "version": 1, "name": "Test", "spawn": {"x": 1.5, "y": 1.5},
        "ambient": {"color": "#ffffff", "intensity": 0.6},
        "fog": {"color": SKY, "density": 0},
        "sky": {"zenith": SKY, "horizon": SKY, "cover": 0},
        "weather": {"rate": 0},
        geometry: value,
    })
}

/// A grid in which `.` is ground, `#` a wall, `T` a tower, `k` a kerb that can be climbed, `l` a low wall
/// that cannot, `r` roofed ground and `D` a door.
pub fn grid(rows: &[impl AsRef<str>]) -> Value {
    let wall = |height: f32, [across, along]: [&str; 2]| json!({"floor": FLOOR, "wall": {"height": height, "texture": across, "east": along, "west": along}});
    let roof =
        |height: f32, top: f32| json!({"height": height, "top": top, "texture": CEILING, "facade": WALLS[2]});
    let legend = json!({
        ".": {"floor": FLOOR},
        "#": wall(1.0, [WALLS[0], WALLS[1]]),
        "T": wall(2.75, [WALLS[2], WALLS[3]]),
        "k": wall(0.125, [WALLS[3], WALLS[0]]),
        "l": wall(0.3125, [WALLS[1], WALLS[2]]),
        "r": {"floor": FLOOR, "roof": roof(1.0, 1.25)},
        "D": {"floor": FLOOR, "roof": roof(1.0, 1.25), "door": {"texture": WALLS[3]}},
    });
    plain("grid", json!({"legend": legend, "rows": rows.iter().map(AsRef::as_ref).collect::<Vec<_>>()}))
}

/// A yard with a tower, a kerb, a low wall and a porch, and behind a door at (10, 2) a closed room.
pub fn yard() -> Value {
    grid(&[
        "###############",
        "#.......rr#rrr#",
        "#.......rrDrrr#",
        "#....T..rr#rrr#",
        "#.........#####",
        "#.kk...#......T",
        "#.kk..l.#.....T",
        "#######TT######",
    ])
}

/// A walled grid in which `share` percent of the cells are one of `kinds` at random, and the rest are ground.
/// The spawn is in a clearing in the middle.
pub fn scattered(side: usize, share: u32, kinds: &[u8], seed: u32) -> Value {
    let mut random = Mt::new(seed);
    let mut cell = |x: usize, y: usize| match (x.min(y), x.max(y)) {
        (0, _) => '#',
        (_, far) if far == side - 1 => '#',
        _ if x.abs_diff(side / 2).max(y.abs_diff(side / 2)) <= 1 || random.next_u32() % 100 >= share => '.',
        _ => char::from(kinds[random.next_u32() as usize % kinds.len()]),
    };
    let rows: Vec<String> = (0..side).map(|y| (0..side).map(|x| cell(x, y)).collect()).collect();
    with_spawn(&grid(&rows), (side / 2) as f32 + 0.5, (side / 2) as f32 + 0.5, 0.0)
}

/// x, y, and the sector beyond the wall that starts there.
type Corner = (f32, f32, Option<u32>);

/// Sectors that make a concave court with a pillar in it. A walk eastwards along y = 2.5 meets a step of
/// 0.125 at x = 6, a door at x = 7, and a hall whose floor is at 0.25 from x = 7.25.
pub fn court() -> Value {
    let walls = |loops: &[&[Corner]]| {
        let sides = loops.iter().flat_map(|corners| corners.iter().zip(corners.iter().cycle().skip(1)));
        let wall = |(index, (from, to)): (usize, (&Corner, &Corner))| {
            let color = WALLS[index % 4];
            let from_point = [from.0, from.1];
            let to = [to.0, to.1];
            match from.2 {
                Some(portal) => {
                    json!({"from": from_point, "to": to, "portal": portal, "lower": color, "upper": color})
                }
                None => json!({"from": from_point, "to": to, "middle": color}),
            }
        };
        sides.enumerate().map(wall).collect::<Vec<_>>()
    };
    let sector = |floor: f32, ceiling: f32, walls| json!({"floor": floor, "ceiling": ceiling, "floor_texture": FLOOR, "ceiling_texture": CEILING, "walls": walls});
    let outline = [
        (0.0, 0.0, None),
        (5.0, -1.0, None),
        (6.0, 2.0, Some(1)),
        (6.0, 3.0, None),
        (4.0, 4.0, None),
        (4.5, 7.0, None),
        (-1.0, 5.5, None),
    ];
    let pillar = [(2.0, 4.0, None), (2.75, 4.5, None), (1.75, 5.0, None)];
    let porch = [(6.0, 2.0, None), (7.0, 2.0, Some(2)), (7.0, 3.0, None), (6.0, 3.0, Some(0))];
    let door = [(7.0, 2.0, None), (7.25, 2.0, Some(3)), (7.25, 3.0, None), (7.0, 3.0, Some(1))];
    let hall =
        [(7.25, 2.0, None), (9.0, 0.5, None), (11.0, 2.25, None), (9.5, 4.5, None), (7.25, 3.0, Some(2))];
    let sectors = [
        with(&sector(0.0, 1.75, walls(&[&outline, &pillar])), "sky", json!(true)),
        sector(0.125, 1.25, walls(&[&porch])),
        with(&sector(0.125, 0.125, walls(&[&door])), "door", json!({"ceiling": 1.125})),
        sector(0.25, 1.5, walls(&[&hall])),
    ];
    plain("sectors", json!(sectors))
}
