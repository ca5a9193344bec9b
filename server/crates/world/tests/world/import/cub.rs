//! cub3D scenes.

use image::ImageFormat;
use raincast_world::map::Color;

use super::{color_of, read, refusal, sketch, swatch, warns, zip};

/// A scene with all six keys and these rows, which begin on line 8.
pub fn scene(rows: &str) -> String {
    format!("NO ./t/n.xpm\nSO ./t/s.png\nWE ./t/w.bmp\nEA ./t/e.gif\nF 10,20,30\nC 40, 50 ,60\n\n{rows}\n")
}

#[test]
fn marks_become_walls_void_doors_props_and_the_spawn() {
    let imported = read("a.cub", scene("  1111\n111021\n1W0D01\n111111"));
    let map = &imported.map;
    assert_eq!(sketch(map), "  ####/###..#/#..D.#/######");
    assert_eq!((map.spawn.x, map.spawn.y, map.spawn.yaw, map.props.len()), (1.5, 2.5, 180.0, 1));
    assert_eq!(
        (map.textures["floor"].tint, map.sky.zenith),
        (Some(Color([10, 20, 30])), Color([40, 50, 60]))
    );
    assert!(warns(&imported, "n.xpm") && warns(&imported, "'2'"));
    for (mark, yaw) in [('E', 0.0), ('S', 90.0), ('N', 270.0), ('n', 270.0)] {
        assert_eq!(read("a.cub", scene(&format!("111\n1{mark}1\n111"))).map.spawn.yaw, yaw);
    }
}

#[test]
fn letter_case_tabs_and_spacing_change_nothing() {
    let expected = read("a.cub", scene("    111\n11111N1\n1000001\n1111111")).map;
    assert_eq!(
        read("a.cub", scene("\t111\n11111N1\n1000001\n1111111").to_lowercase().replace("f 1", "f\t1")).map,
        expected
    );
    assert_eq!(
        read("a.cub", scene("        1 1 1\n1 1 1 1 1 N 1\n1 0 0 0 0 0 1\n1 1 1 1 1 1 1")).map,
        expected
    );
}

#[test]
fn old_unknown_and_repeated_keys_warn() {
    let imported =
        read("a.cub", format!("R 640 480\nS a.xpm\nDO door.xpm\nF 1,1,1\n{}", scene("111\n1N1\n111")));
    assert!(["R key", "S key", "DO door", "F is given again"].iter().all(|words| warns(&imported, words)));
}

#[test]
fn each_fault_is_refused_by_its_line() {
    for (text, line, words) in [
        (scene("1111\n1N0\n1111"), 9, "open"),
        (scene("1101\n1N01\n1111"), 8, "open"),
        (scene("11111\n1N0 1\n11111"), 9, "open"),
        (scene("111\n101\n111"), 8, "no spawn"),
        (scene("111\n1N1\n1S1\n111"), 10, "two spawns"),
        (scene("111\n1N1\n111\nF 1,2,3"), 11, "after the map"),
        (scene("111\n1N1\n111\n\n111"), 12, "after the map"),
        (scene("111\n1N1\n111").replace("10,20,30", "10,20"), 5, "bad colour"),
        (scene("111\n1N1\n111").replace("10,20,30", "10,20,256"), 5, "bad colour"),
        (scene("111\n1N1\n111").replace("10,20,30", "10,20,30,"), 5, "bad colour"),
    ] {
        let error = refusal("a.cub", &text);
        assert!(error.line == Some(line) && error.message.contains(words), "{error}\n{text}");
    }
    assert_eq!(refusal("a.cub", scene("1111\n1N0\n1111")).at, Some([2.5, 1.5]));
}

#[test]
fn a_projects_textures_reach_their_faces() {
    // Like files found in real projects, this XPM lacks a comma between its last strings and uses an X11
    // colour name.
    let xpm = "/* XPM */\nstatic char *n[] = {\n/* \"columns\" */\n\"2 2 2 1 \",\n\"  c DarkOrange\",\n\". c #000000\",\n\" .\"\n\". \"\n};";
    let text =
        scene("111\n1N1\n111").replace("F 10,20,30", "F t/f.jpg").replace("C 40, 50 ,60", "C T\\S.PNG");
    let map = read(
        "game.zip",
        zip(&[
            ("game/README.txt", b"1 2\n3 4"),
            ("game/maps/one.cub", text.as_bytes()),
            ("game/t/n.xpm", xpm.as_bytes()),
            ("game/t/s.png", &swatch([0, 200, 0], ImageFormat::Png)),
            ("game/t/w.bmp", &swatch([0, 0, 200], ImageFormat::Bmp)),
            ("game/t/e.gif", &swatch([200, 0, 200], ImageFormat::Gif)),
            ("game/t/f.jpg", &swatch([128, 128, 128], ImageFormat::Jpeg)),
        ]),
    )
    .map;
    let legend = &map.grid.as_ref().unwrap().legend;
    let wall = legend[&'#'].wall.as_ref().unwrap();
    let floor = &legend[&'.'];
    let faces =
        [&wall.north, &wall.south, &wall.west, &wall.east].map(|face| face.as_ref().unwrap_or(&wall.texture));
    assert_eq!(
        faces.map(|face| color_of(&map, face)),
        [[255, 140, 0], [0, 200, 0], [0, 0, 200], [200, 0, 200]]
    );
    assert_eq!(color_of(&map, floor.floor.as_ref().unwrap()), [128; 3]);
    assert_eq!(color_of(&map, &floor.roof.as_ref().unwrap().texture), [0, 200, 0]);
}
