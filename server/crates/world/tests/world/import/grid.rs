//! Text grids.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{read, refusal, sketch, warns};

const ROOM: &str = "######/#....#/#.#..#/######";

#[test]
fn every_way_of_writing_a_grid_gives_the_same_walls() {
    for text in [
        "111111\n100001\n102001\n111111",
        "    111111\n    100001\n    102001\n    111111\n",
        "1,1,1,1,1,1,\n1,0,0,0,0,1,\n1,0,12,0,0,1,\n1,1,1,1,1,1",
        "1;1;1;1;1;1\n1;0;0;0;0;1\n1;0;2;0;0;1\n1;1;1;1;1;1",
        "1\t1\t1\t1\t1\t1\n1\t\t\t\t\t1\n1\t\t2\t\t\t1\n1\t1\t1\t1\t1\t1",
        " 1  1  1 1 1 1\n 1  0  0 0 0 1\n 1  0 10 0 0 1\n 1  1  1 1 1 1",
        "sep=;\nMy map;;;;;;\n;;;;;;\n;1;1;1;1;1;1\n;1;;;;;1\n;1;;2;;;1\n;1;1;1;1;1;1\n;;;;;;\n",
        "\"1\",\"1\",\"1\",\"1\",\"1\",\"1\"\n\"1\",\"0\",\"0\",\"0\",\"0\",\"1\"\n1,0,2,0,0,1\n1,1,1,1,1,1",
        "1.0 1.0 1.0 1.0 1.0 1.0\n1.0 0.0 0.0 0.0 0.0 1.0\n1.0 0.0 2.0 0.0 0.0 1.0\n1.0 1.0 1.0 1.0 1.0 1.0",
        "4,4,4,4,4,4\n0,-1,-1,-1,-1,0\n0,-1,3,-1,-1,0\n1,1,1,1,1,1",
        "A,B,C,D,E,F\n1,1,1,1,1,1\n1,0,0,0,0,1\n1,0,2,0,0,1\n1,1,1,1,1,1",
        "6 4\n1 1 1 1 1 1\n1 0 0 0 0 1\n1 0 2 0 0 1\n1 1 1 1 1 1\n1 1",
        "6 4\n111111\n100001\n102001\n111111",
        "6\n4\n111111\n100001\n102001\n111111",
        "Level1\n111111\n100001\n102001\n111111\nby me",
        "Level 1\n======\n111111\n100001\n102001\n111111",
        "111111\n100001\n\n102001\n111111",
        "######\n#....#\n#.#..#\n######",
        "# my map\n######\n#    #\n# #  #\n######",
        "XXXXXX\nx....X\nX.x..X\nXXXXXX",
        "# # # # # #\n# . . . . #\n# . # . . #\n# # # # # #",
        "X;X;X;X;X;X\nX;;;;;X\nX;;X;;;X\nX;X;X;X;X;X",
        "+----+\n|    |\n| +  |\n+----+",
        "██████\n█    █\n█ █  █\n██████",
        "AAAAAA\nA....B\nA.C..B\nAAAAAA",
        "[[1,1,1,1,1,1],[1,0,0,0,0,1],[1,0,2,0,0,1],[1,1,1,1,1,1]]",
        r#"{"name": "room", "size": [6, 4], "map": [[1,1,1,1,1,1],[1,0,0,0,0,1],[1,0,2,0,0,1],[1,1,1,1,1,1]]}"#,
        "#define W 6\n/* it's {1,2} */\nint map[4][W] =\n{\n {1,1,1,1,1,1}, // top [0]\n {1,0,0,0,0,1},\n {1,0,2,0,0,1},\n {1,1,1,1,1,1}\n};",
        "const map = [\n 1,1,1,1,1,1,\n 1,0,0,0,0,1,\n 1,0,2,0,0,1,\n 1,1,1,1,1,1,\n];",
        "_ = False\nmini_map = [  # walls\n [1,1,1,1,1,1],\n [1,_,_,_,_,1],\n [1,_,2,_,_,1],\n [1,1,1,1,1,1],\n]",
        "{1,1,1,1,1,1},\n{1,0,0,0,0,1},\n{1,0,2,0,0,1},\n{1,1,1,1,1,1}",
        "map += L\"######\";\nmap += L\"#....#\";\nmap += L\"#.#..#\";\nmap += L\"######\";",
        "char *rows[] = {\"######\", \"#    #\",\n \"# #  #\", \"######\"};",
    ] {
        assert_eq!(sketch(&read("a.txt", text).map), ROOM, "{text}");
    }
}

#[test]
fn a_spreadsheets_semicolons_give_the_very_same_map() {
    let plain = read("a.txt", "1111\n1021\n1001\n1111").map;
    assert_eq!(read("a.csv", "Plan;;;\r\n1;1;1;1\r\n1;0;2;1\r\n1;0;0;1\r\n1;1;1;1\r\n;;;\r\n").map, plain);
}

#[test]
fn what_is_skipped_or_guessed_gives_a_warning() {
    let imported = read("a.txt", "The keep\n11111\n1P0k1\n11D11\n\nmade on Sunday");
    assert_eq!(sketch(&imported.map), "#####/#...#/##D##");
    assert_eq!((imported.map.spawn.x, imported.map.spawn.y), (1.5, 1.5));
    for words in ["The keep", "made on Sunday", "k (line 3)", "P on line 3"] {
        assert!(warns(&imported, words), "{words}: {:?}", imported.warnings);
    }
}

#[test]
fn a_ragged_drawing_keeps_its_rows_of_odd_marks() {
    let imported = read("a.txt", "Level 1\n ####\n #$$$ #\n#########\n#  @    #\n#########");
    assert_eq!(sketch(&imported.map), ".####..../.#....#../#########/#.......#/#########");
}

#[test]
fn a_typing_mistake_is_refused_by_its_line() {
    for (text, line) in [
        ("1111\n1001\n101\n1111", 3),
        ("1111\n10?1\n1001\n1111", 2),
        ("title\n1,1,1\n1,0\n1,1,1", 3),
        ("1,1,1\n1,0,1\n1,oops,1\n1,1,1", 3),
        ("[[1,1,1],\n[1,0.5,1],\n[1,1,1]]", 2),
        ("{{1,1,1},\n{1,0,1},\n{1,1}}", 3),
        ("{{1,1,1},\n{1,0,1},\n{1,1", 2),
    ] {
        assert_eq!(refusal("a.txt", text).line, Some(line), "{text}");
    }
    assert!(refusal("a.txt", "111\n111").message.contains("nowhere to stand"));
}

#[test]
fn the_spawn_goes_in_the_largest_open_area() {
    let spawn = read("a.txt", "111111111\n100100001\n100100001\n111111111").map.spawn;
    assert!((4.0..8.0).contains(&spawn.x) && (1.0..3.0).contains(&spawn.y), "{spawn:?}");
}

#[test]
fn wall_numbers_get_different_textures() {
    let grid = read("a.txt", "123\n000").map.grid.unwrap();
    let texture = |mark| &grid.legend[&mark].wall.as_ref().unwrap().texture;
    assert!(texture('1') != texture('2') && texture('2') != texture('3') && texture('1') != texture('3'));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_grid_survives_any_notation(
        mut cells in (2..12usize, 2..12usize).prop_flat_map(|(w, h)| prop::collection::vec(prop::collection::vec(0..3usize, w), h)),
    ) {
        cells[0][0] = 0;
        let write = |marks: [&str; 3], between: &str, line: &str| {
            cells.iter().map(|row| row.iter().map(|&c| marks[c]).collect::<Vec<_>>().join(between)).collect::<Vec<_>>().join(line)
        };
        let digits = ["0", "1", "2"];
        let expected = write([".", "#", "#"], "", "/");
        let mut texts = ["", ",", "; ", "\t", " "].map(|between| write(digits, between, "\n")).to_vec();
        texts.extend([write([".", "#", "X"], "", "\n"), format!("m = [[{}]]", write(digits, ", ", "],\n["))]);
        for text in texts {
            prop_assert_eq!(&sketch(&read("a", &text).map), &expected, "{}", text);
        }
    }
}
