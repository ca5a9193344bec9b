//! Images as maps.

use image::{DynamicImage, ImageFormat, Rgba, RgbaImage};
use raincast_world::import::{Options, Shade};

use super::{encode, read, refusal, sketch, try_read};

const ROOM: &str = "#####/#...#/#.#.#/#####";
const BLACK: [u8; 4] = [0, 0, 0, 255];
const WHITE: [u8; 4] = [255; 4];

fn room(wall: [u8; 4], floor: [u8; 4]) -> RgbaImage {
    RgbaImage::from_fn(5, 4, |x, y| {
        Rgba(if ROOM.as_bytes()[(6 * y + x) as usize] == b'#' { wall } else { floor })
    })
}

#[test]
fn the_borders_shade_is_wall_in_any_format() {
    use ImageFormat::{Bmp, Gif, Jpeg, Png, Tiff};
    for format in [Png, Bmp, Gif, Tiff, Jpeg] {
        for (wall, floor) in [(BLACK, WHITE), (WHITE, BLACK), ([10, 10, 10, 255], [90, 90, 90, 255])] {
            assert_eq!(sketch(&read("a", encode(&room(wall, floor), format)).map), ROOM, "{format:?}");
        }
    }
    for wall in [BLACK, WHITE] {
        assert_eq!(sketch(&read("a", encode(&room(wall, [0; 4]), Png)).map), ROOM);
    }
    let mut deep = std::io::Cursor::new(Vec::new());
    DynamicImage::from(room(BLACK, WHITE)).to_luma16().write_to(&mut deep, Png).unwrap();
    assert_eq!(sketch(&read("a", deep.get_ref()).map), ROOM);
    let xpm = "/* XPM */\nstatic char *a[] = {\"5 4 2 1\", \"# c black\", \". c white\",\n\"#####\", \"#...#\", \"#.#.#\", \"#####\"};";
    assert_eq!(sketch(&read("a", xpm).map), ROOM);
}

#[test]
fn an_option_overrides_the_border() {
    let options = Options { walls: Some(Shade::Light), ..Options::default() };
    let imported = try_read("a", encode(&room(BLACK, WHITE), ImageFormat::Png), &options).unwrap();
    assert_eq!(sketch(&imported.map), "...../.###./.#.#./.....");
}

#[test]
fn wall_colours_become_wall_types() {
    let mut image = room(BLACK, WHITE);
    image.put_pixel(2, 2, Rgba([160, 0, 0, 255]));
    let map = read("a", encode(&image, ImageFormat::Png)).map;
    let grid = map.grid.as_ref().unwrap();
    let red = &grid.legend[&grid.rows[2].chars().nth(2).unwrap()].wall.as_ref().unwrap().texture;
    let [r, g, b] = map.textures[red].tint.unwrap().0;
    assert!(r > 2 * g && r > 2 * b && grid.legend.len() == 3);
}

#[test]
fn an_xpms_unknown_colour_is_refused_and_its_extensions_are_skipped() {
    let xpm = |color| {
        format!(r#"/* XPM */ "2 1 2 1 XPMEXT" "a c {color}" "b c white" "ab" "XPMEXT x" "XPMENDEXT""#)
    };
    assert_eq!(sketch(&read("a", xpm("black")).map), "#.");
    for color in ["mauvish", "light_gray", "red #1"] {
        assert!(refusal("a", xpm(color)).message.contains("#rrggbb"), "{color}");
    }
}
