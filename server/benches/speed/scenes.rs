//! What the benchmarks draw.

use glam::Vec2;
use image::{Rgba, RgbaImage};
use raincast_world::{Map, builtin, images};
use raycaster::prelude::{Raycaster, Tile, WorldMap};
use serde_json::json;

use crate::frames::Contender;

const HALL: usize = 24;
const SPAWN: (f32, f32) = (12.5, 12.5);

fn is_hall_wall(x: usize, y: usize) -> bool {
    x.min(y) == 0 || x.max(y) == HALL - 1 || (x % 5 == 4 && y % 5 == 4)
}

/// Bricks of 64x64 for the walls, the floor and the ceiling.
fn bricks() -> [RgbaImage; 3] {
    [[150, 70, 50], [90, 90, 100], [120, 110, 80]].map(|color: [u32; 3]| {
        RgbaImage::from_fn(64, 64, |x, y| {
            let joint = y % 16 == 0 || (x + y / 16 * 16) % 32 == 0;
            let [r, g, b] = color.map(|c| if joint { 40 } else { (c + (x * 7 + y * 13) % 23) as u8 });
            Rgba([r, g, b, 255])
        })
    })
}

fn rows(side: usize, is_wall: impl Fn(usize, usize) -> bool) -> Vec<String> {
    (0..side).map(|y| (0..side).map(|x| if is_wall(x, y) { '#' } else { '.' }).collect()).collect()
}

/// A roofed hall with pillars: textured walls, floor and ceiling, and fog.
pub fn hall() -> Map {
    let [wall, floor, ceiling] = bricks().map(|image| {
        let mut png = std::io::Cursor::new(Vec::new());
        image.write_to(&mut png, image::ImageFormat::Png).unwrap();
        json!({"image": images::to_data_uri(png.get_ref())})
    });
    let roof = json!({"texture": "ceiling"});
    let legend = json!({".": {"floor": "floor", "roof": roof}, "#": {"floor": "floor", "wall": {"texture": "wall"}, "roof": roof}});
    let map = json!({
        "version": 1,
        "spawn": {"x": SPAWN.0, "y": SPAWN.1},
        "weather": {"rate": 0},
        "fog": {"color": "#101018", "density": 0.12},
        "textures": {"wall": wall, "floor": floor, "ceiling": ceiling},
        "grid": {"legend": legend, "rows": rows(HALL, is_hall_wall)},
    });
    Map::from_json(&map.to_string()).unwrap()
}

/// The same hall in the peer's multithreaded renderer.
pub fn peer_hall((width, height): (u32, u32)) -> Contender {
    let mut world = WorldMap::new();
    let [wall, floor, ceiling] = bricks().map(|image| world.add_image(image.into_raw(), 64, 64));
    let tile = |image| Tile::textured(image, (0, 0, 64, 64));
    world.set_default_floor(tile(floor));
    world.set_default_ceiling(tile(ceiling));
    world.set_fog([16, 16, 24, 255], 16.0);
    for (x, y) in (0..HALL).flat_map(|x| (0..HALL).map(move |y| (x, y))).filter(|&(x, y)| is_hall_wall(x, y))
    {
        world.set_wall(x as i32, y as i32, tile(wall));
    }
    let (width, height) = (width as usize, height as usize);
    let (mut caster, mut frame) = (Raycaster::new(), vec![0; 4 * width * height]);
    caster.set_pos(SPAWN.0, SPAWN.1);
    Box::new(move |turned| {
        caster.face_east();
        caster.turn_by(turned);
        caster.render_mt(&mut frame, (0, 0, width, height), width, &mut world);
        0
    })
}

pub fn street(rate: f32) -> Map {
    let mut map = builtin::map("street").unwrap();
    map.weather.rate = rate;
    map
}

/// The street's lamps and props with no buildings, so that no streak is hidden.
pub fn open_street(rate: f32) -> Map {
    let mut map = street(rate);
    for cell in map.grid.as_mut().unwrap().legend.values_mut() {
        (cell.wall, cell.roof, cell.door, cell.void) = (None, None, None, false);
    }
    map
}

/// Splits each lamp into several that stand round it.
pub fn with_more_lights(mut map: Map, times: usize) -> Map {
    let copies = map.lights.iter().flat_map(|light| {
        (0..times).map(move |i| {
            let mut copy = light.clone();
            let aside = 0.2 * Vec2::from_angle(i as f32);
            copy.position = light.position.map(|[x, y, z]| [x + aside.x, y + aside.y, z]);
            copy.intensity /= times as f32;
            copy
        })
    });
    map.lights = copies.collect();
    map
}

/// Blocks of houses in the rain, seen from the middle.
pub fn town(side: usize) -> Map {
    let legend = json!({".": {"floor": "cobbles"}, "#": {"wall": {"texture": "brick", "height": 2}}});
    let map = json!({
        "version": 1,
        "spawn": {"x": side / 16 * 8 + 1, "y": side / 16 * 8 + 1},
        "weather": {"rate": 25},
        "grid": {"legend": legend, "rows": rows(side, |x, y| x % 8 > 2 && y % 8 > 2)},
    });
    Map::from_json(&map.to_string()).unwrap()
}
