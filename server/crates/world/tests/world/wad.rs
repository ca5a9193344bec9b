//! Doom WAD import, on WADs built here and on real ones.

use std::path::Path;

use glam::Vec2;
use raincast_world::import::wad::{import, levels};
use raincast_world::map::{Shape, Surface};
use raincast_world::{Map, World};

use crate::support::{Rng, wander, winding};

fn wad(lumps: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut data = Vec::new();
    let mut directory = Vec::new();
    for (name, bytes) in lumps {
        directory.extend([12 + data.len(), bytes.len()].into_iter().flat_map(|n| (n as u32).to_le_bytes()));
        directory.extend(padded(name));
        data.extend_from_slice(bytes);
    }
    let header = [lumps.len(), 12 + data.len()].map(|n| (n as u32).to_le_bytes());
    [b"PWAD", header.as_flattened(), &data, &directory].concat()
}

fn padded(name: &str) -> Vec<u8> {
    format!("{name:\0<8}").into_bytes()
}

fn words(values: &[i16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A palette whose entry n is (n, 0, 0), a flat, and a 2x48 picture. The picture is both the only patch of
/// the texture WALL and the sprite of a barrel.
fn art() -> Vec<(&'static str, Vec<u8>)> {
    let column = |index| [vec![0, 48, 0], vec![index; 48], vec![0, 255]].concat();
    let picture = [words(&[2, 48, 1, 48, 16, 0, 69, 0]), column(10), column(20)].concat();
    let definition = [words(&[1, 0, 8, 0]), padded("WALL"), words(&[0, 0, 40, 48, 0, 0, 1, 3, 0, 0, 0, 0])];
    vec![
        ("PLAYPAL", (0..=255).flat_map(|n| [n, 0, 0]).collect()),
        ("PNAMES", [words(&[1, 0]), padded("patch")].concat()),
        ("TEXTURE1", definition.concat()),
        ("PATCH", picture.clone()),
        ("BAR1A0", picture),
        ("F_START", vec![]),
        ("WALL", vec![30; 4096]),
        ("F_END", vec![]),
    ]
}

/// A line's start, its end, the sectors in front and behind (-1 for none), and any further UDMF fields.
type Line<'a> = ([i32; 2], [i32; 2], [i32; 2], &'a str);

/// A WAD with one UDMF level. Every side shows WALL, offset by (5, 3). A portal has a middle texture only if
/// its fields say `fence`.
fn udmf(lines: &[Line], sectors: &[&str], things: &str) -> Vec<u8> {
    let mut text = format!("namespace = \"doom\"; {things}");
    let mut sides = 0;
    for (index, ([x1, y1], [x2, y2], faces, more)) in lines.iter().enumerate() {
        text += &format!("vertex {{ x = {x1}.0; y = {y1}.0; }} vertex {{ x = {x2}.0; y = {y2}.0; }}");
        let mut fields = format!("v1 = {}; v2 = {}; {more}", 2 * index, 2 * index + 1);
        for (sector, side) in faces.iter().zip(["sidefront", "sideback"]).filter(|(sector, _)| **sector >= 0)
        {
            let middle = if faces[1] < 0 || more.contains("fence") { "WALL" } else { "-" };
            text += &format!(
                "sidedef {{ sector = {sector}; offsetx = 5; offsety = 3; texturemiddle = \"{middle}\";
                texturetop = \"WALL\"; texturebottom = \"wall\"; }}"
            );
            fields += &format!("{side} = {sides};");
            sides += 1;
        }
        text += &format!("linedef {{ {fields} }}");
    }
    for sector in sectors {
        text += &format!("sector {{ texturefloor = \"WALL\"; textureceiling = \"WALL\"; {sector} }}");
    }
    wad(&[art(), vec![("MAP01", vec![]), ("TEXTMAP", text.into_bytes()), ("ENDMAP", vec![])]].concat())
}

/// Rooms 0 and 1, each 128 square, west and east of the portal at x = 128, which comes first.
fn two_rooms(portal: &str) -> Vec<Line<'_>> {
    vec![
        ([128, 128], [128, 0], [0, 1], portal),
        ([128, 0], [0, 0], [0, -1], ""),
        ([0, 0], [0, 128], [0, -1], ""),
        ([0, 128], [128, 128], [0, -1], "dontpegbottom = true;"),
        ([128, 128], [256, 128], [1, -1], ""),
        ([256, 128], [256, 0], [1, -1], ""),
        ([256, 0], [128, 0], [1, -1], ""),
    ]
}

const HEIGHTS: [&str; 2] =
    ["heightceiling = 128; lightlevel = 255;", "heightfloor = 16; heightceiling = 100;"];
const START: &str = "thing { type = 1; x = 32.0; y = 96.0; angle = 90; }";

fn load(bytes: &[u8], level: Option<&str>) -> (World, Vec<String>) {
    let imported = import(bytes, level).unwrap_or_else(|error| panic!("{level:?}: {error}"));
    (World::new(imported.map).unwrap_or_else(|error| panic!("{level:?}: {error}")), imported.warnings)
}

fn floor_at(world: &World, x: f32, y: f32) -> Option<f32> {
    Some(world.regions[world.region_at(Vec2::new(x, -y) / 64.0)? as usize].floor * 64.0)
}

#[test]
fn a_level_keeps_its_scale_start_pictures_and_decorations() {
    let things = format!("{START} thing {{ type = 2035; x = 192.0; y = 64.0; single = true; }}");
    let (world, _) = load(&udmf(&two_rooms(""), &HEIGHTS, &things), None);
    let map = &world.map;
    assert_eq!((map.spawn.x, map.spawn.y, map.spawn.yaw), (0.5, -1.5, 270.0));
    assert_eq!(world.eye_at(Vec2::new(3.0, -1.0)).z, (16.0 + 41.0) / 64.0);
    assert_eq!(map.props[0].shape, Shape::Sprite { base: [3.0, -1.0, 0.25], size: [2.0 / 64.0, 0.75] });
    assert!(map.props[0].solid);
    let texture =
        |width| &world.textures.iter().find(|texture| texture.image.width() == width).unwrap().image;
    assert_eq!([2, 3, 4].map(|x| texture(40).get_pixel(x, 47).0), [[0; 4], [10, 0, 0, 255], [20, 0, 0, 255]]);
    assert_eq!(texture(64).get_pixel(9, 9).0, [30, 0, 0, 255]);
    // UDMF's default level is 160.
    assert!(map.sectors[0].light == 1.0 && (0.4..0.5).contains(&map.sectors[1].light));
}

#[test]
fn textures_are_pegged_as_in_doom() {
    // Where the image's top edge lies before the offset of 3; it repeats every 48.
    let check = |surface: &Option<Surface>, expected: f32| {
        let Some(Surface::Placed { shift, top: Some(top), .. }) = surface else { panic!("{surface:?}") };
        assert_eq!((shift * 64.0, (top * 64.0 - 3.0 - expected) % 48.0), (5.0, 0.0), "expected {expected}");
    };
    let unpegged = "fence = true; dontpegtop = true; dontpegbottom = true;";
    for (flags, upper, middle, lower) in
        [("fence = true;", 148.0, 100.0, 16.0), (unpegged, 128.0, 64.0, 128.0)]
    {
        let (world, _) = load(&udmf(&two_rooms(flags), &HEIGHTS, START), None);
        let wall = |from| world.map.sectors[0].walls.iter().find(|wall| wall.from == from).unwrap();
        check(&wall([2.0, -2.0]).upper, upper);
        check(&wall([2.0, -2.0]).middle, middle);
        check(&wall([2.0, -2.0]).lower, lower);
        check(&wall([0.0, 0.0]).middle, 128.0);
        check(&wall([0.0, -2.0]).middle, 48.0);
    }
}

#[test]
fn a_manual_door_opens_to_just_under_the_lowest_ceiling_beside_it() {
    let (world, _) = load(&udmf(&two_rooms("special = 1;"), &[HEIGHTS[0], ""], START), None);
    assert_eq!((world.doors[0].region, world.doors[0].ceiling_travel), (1, 124.0 / 64.0));
}

#[test]
fn sloppy_sectors_are_repaired() {
    type Fault = fn(&mut Vec<Line<'static>>);
    let faults: [Fault; 8] = [
        |lines| lines.truncate(6),
        |lines| lines[2].2[0] = 1,
        |lines| lines.push(lines[1]),
        |lines| lines.push(([9, 9], [9, 9], [0, -1], "")),
        |lines| lines[1].1 = [-40, 0],
        |lines| (lines[5].0, lines[5].1) = ([250, 150], [261, -33]),
        |lines| lines.push(([10, 20], [90, 41], [0, -1], "")),
        |lines| lines.push(([10, 20], [90, 41], [0, 0], "fence = true; blocking = true;")),
    ];
    for (index, fault) in faults.into_iter().enumerate() {
        let mut lines = two_rooms("");
        fault(&mut lines);
        let (world, _) = load(&udmf(&lines, &HEIGHTS, START), None);
        let floors = [64.0, 192.0, 300.0].map(|x| floor_at(&world, x, 64.0));
        assert_eq!(floors, [Some(0.0), Some(16.0), None], "fault {index}");
        let fences =
            world.map.sectors.iter().flat_map(|s| &s.walls).filter(|w| w.blocks && w.middle.is_some());
        assert_eq!(fences.count(), if index == 7 { 2 } else { 0 });
    }
}

#[test]
fn any_scribble_of_lines_gives_a_valid_map() {
    let mut rng = Rng::new(4);
    for round in 0..150 {
        let mut lines = two_rooms("");
        let spread = [4, 12, 300][round % 3];
        for _ in 0..rng.below(25) {
            let [from, to] =
                [0; 2].map(|_| [0; 2].map(|_| rng.below(spread) as i32 + 120 - spread as i32 / 3));
            lines.push((from, to, [rng.below(2) as i32, rng.below(3) as i32 - 1], "fence = true;"));
        }
        let (world, _) = load(&udmf(&lines, &HEIGHTS, ""), None);
        assert!(!world.regions.is_empty());
    }
}

/// A binary level of one triangle, whose walls show WOOD1 and whose start faces south.
fn level(name: &str) -> Vec<(&str, Vec<u8>)> {
    let lines: Vec<i16> = (0..3).flat_map(|i| [i, (i + 1) % 3, 1, 0, 0, 0, -1]).collect();
    vec![
        (name, vec![]),
        ("THINGS", words(&[40, 80, -90, 1, 7])),
        ("LINEDEFS", words(&lines)),
        ("SIDEDEFS", [words(&[0, 0]), padded("-"), padded("-"), padded("WOOD1"), words(&[0])].concat()),
        ("VERTEXES", words(&[0, 0, 0, 256, 256, 0])),
        ("SECTORS", [words(&[8, 72]), padded("FLAT1"), padded("F_SKY1"), words(&[160, 0, 0])].concat()),
    ]
}

#[test]
fn a_picture_may_be_tall_and_its_columns_may_share_bytes() {
    // Posts of one texel at rows 0, 254 + 46 and 300 + 200, with an empty one as the step to 254.
    let column =
        [[0, 1, 0, 10, 0].as_slice(), &[254, 0, 0, 0], &[46, 1, 0, 20, 0], &[200, 1, 0, 30, 0], &[255]];
    let picture = [words(&[64, 512, 0, 0]), words(&[8 + 4 * 64, 0]).repeat(64), column.concat()].concat();
    let (world, _) = load(&wad(&[art(), vec![("WOOD1", picture)], level("E1M1")].concat()), None);
    let image = &world.textures.iter().find(|texture| texture.image.height() == 512).unwrap().image;
    let drawn = (0..512).map(|y| (y, image.get_pixel(63, y).0)).filter(|(_, texel)| texel[3] > 0);
    assert_eq!(drawn.map(|(y, texel)| (y, texel[0])).collect::<Vec<_>>(), [(0, 10), (300, 20), (500, 30)]);
}

#[test]
fn a_binary_level_without_pictures_gets_built_in_ones() {
    let bytes = wad(&[level("E1M1"), level("E1M2")].concat());
    let (world, warnings) = load(&bytes, None);
    assert!(warnings[0].contains("E1M1, E1M2") && warnings[1].contains("FLAT1, SKY1, WOOD1"), "{warnings:?}");
    assert_eq!(world.map.spawn.yaw, 90.0);
    assert!(world.regions[0].sky && floor_at(&world, 40.0, 80.0) == Some(8.0));
    assert_eq!(world.map.sectors[0].walls[0].middle, Some(Surface::Named("wood".into())));
    assert_eq!(load(&bytes, Some("e1m2")).0.map.name, "E1M2");
    assert!(import(&bytes, Some("MAP01")).unwrap_err().message.contains("it holds E1M1, E1M2"));

    for length in 0..bytes.len() {
        let error = import(&bytes[..length], None).unwrap_err();
        assert!(error.message.contains("truncated"), "{length} bytes: {error}");
    }
}

#[test]
fn a_damaged_wad_is_refused_or_gives_a_valid_map() {
    let valid = udmf(&two_rooms(""), &HEIGHTS, START);
    let mut rng = Rng::new(5);
    let mut accepted = 0;
    for _ in 0..400 {
        let mut bytes = valid.clone();
        for _ in 0..3 {
            bytes[rng.below(valid.len())] = [0, 0x7f, 0xff, b'9'][rng.below(4)];
        }
        accepted +=
            import(&bytes, None).map_or(0, |imported| World::new(imported.map).unwrap().regions.len());
    }
    assert!(accepted > 100, "{accepted}");
}

#[test]
#[ignore = "needs Debian's freedoom"]
fn every_freedoom_level_imports_and_can_be_walked() {
    let mut count = 0;
    for file in ["freedoom1.wad", "freedoom2.wad"] {
        let bytes = std::fs::read(Path::new("/usr/share/games/doom").join(file)).unwrap();
        for level in levels(&bytes).unwrap() {
            let (world, warnings) = load(&bytes, Some(&level));
            assert!(warnings.iter().all(|warning| !warning.contains("stand in")), "{level}: {warnings:?}");
            assert_eq!(world.summary("wad", []).warnings, [""; 0], "{level}");
            let mut rng = Rng::new(count);
            for at in (0..200).map(|_| rng.point(&world)) {
                assert!(world.region_at(at).is_none_or(|id| winding(&world, id, at) == 1), "{level} at {at}");
            }
            wander(&world, count, 30);
            if count == 0 {
                assert_eq!(Map::from_json(&world.map.to_json()).unwrap(), world.map);
            }
            count += 1;
        }
    }
    assert_eq!(count, 68);
}

#[test]
#[ignore = "needs RAINCAST_CORPUS"]
fn corpus_wads_import() {
    let folder = Path::new(&std::env::var_os("RAINCAST_CORPUS").unwrap()).join("sector");
    // The starts are the manifest's, in map units.
    for (file, start) in [
        ("freedoom_dm03.wad", [160.0, -192.0, 90.0]),
        ("freedoom_e2m8.wad", [32.0, 96.0, 270.0]),
        ("concave_sectors.wad", [32.0, 32.0, 45.0]),
    ] {
        let (world, _) = load(&std::fs::read(folder.join(file)).unwrap(), None);
        let spawn = world.map.spawn;
        assert_eq!([spawn.x * 64.0, -spawn.y * 64.0, 360.0 - spawn.yaw], start, "{file}");
        wander(&world, 1, 120);
    }
}
