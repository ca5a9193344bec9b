//! ZIPs, and the files beside a map.

use std::cell::RefCell;

use image::ImageFormat;
use raincast_world::import::{Files, Folder, Options, import};
use raincast_world::map::Texture;
use raincast_world::{MapError, builtin, images};

use super::cub::scene;
use super::{color_of, read, refusal, sketch, swatch, try_read, warns, zip};

#[test]
fn an_export_imports_unchanged_and_holds_its_images_as_files() {
    let uri = |color, format| Some(images::to_data_uri(&swatch(color, format)));
    let mut own = read("a.txt", "111\n101").map;
    own.name = "<script>\"é\"".into();
    own.rain.mask = uri([9; 3], ImageFormat::Bmp);
    // Names that would collide as file names, or climb out of the folder.
    for (index, name) in ["../a", "___a", "___A"].into_iter().enumerate() {
        let image = uri([index as u8; 3], ImageFormat::Png);
        let detail = uri([7; 3], ImageFormat::Jpeg);
        own.textures.insert(name.into(), Texture { image, detail, ..Texture::default() });
    }
    let archive = zip::ZipArchive::new(std::io::Cursor::new(own.to_zip())).unwrap();
    assert_eq!(archive.len(), 8);
    assert!(archive.file_names().all(|name| !name.unwrap().contains("..")));
    for map in builtin::map_names().into_iter().filter_map(builtin::map).chain([own]) {
        let again = read("x.zip", map.to_zip());
        assert!(again.map == map && again.warnings.is_empty(), "{}", map.name);
    }
}

#[test]
fn several_maps_are_listed_and_one_can_be_chosen() {
    let bytes = zip(&[("a.txt", b"10\n11"), ("b.txt", b"01\n11"), ("__MACOSX/._a.txt", b"\0")]);
    let first = read("z.zip", &bytes);
    assert!(sketch(&first.map) == "#./##" && warns(&first, "\"a.txt\", \"b.txt\""));
    let choose =
        |level: &str| try_read("z.zip", &bytes, &Options { level: Some(level.into()), ..Options::default() });
    assert_eq!(sketch(&choose("B").unwrap().map), ".#/##");
    assert!(choose("c").unwrap_err().message.contains("b.txt"));
    assert!(refusal("z.zip", zip(&[("a.exe", b"MZ")])).message.contains("no map"));
    assert!(refusal("z.zip", &bytes[..40]).message.contains("cannot be read"));
}

const ESCAPES: [&str; 6] = ["../s.png", "t/../../s.png", "..\\s.png", "/s.png", "C:\\s.png", "file:///s.png"];

#[test]
fn a_path_that_leads_outside_is_never_asked_for() {
    struct Spy(RefCell<Vec<String>>);
    impl Files for Spy {
        fn read(&self, path: &str) -> Result<Option<Vec<u8>>, MapError> {
            self.0.borrow_mut().push(path.into());
            Ok(None)
        }
    }
    for path in ESCAPES.into_iter().chain(["t/./inside.png"]) {
        let mut native = read("a.txt", "10").map;
        native.rain.mask = Some(path.into());
        let tiled = super::tiled::tmx(&super::tiled::csv_layer("a", super::tiled::RING))
            .replace("../sets/a.tsx", path);
        for text in [format!("NO {path}\nF 1,1,1\nC 1,1,1\n111\n1N1\n111"), tiled, native.to_json()] {
            let spy = Spy(RefCell::default());
            assert!(warns(&import(text.as_bytes(), "a", &Options::default(), &spy).unwrap(), "did not come"));
            assert_eq!(
                spy.0.take(),
                Vec::from_iter(path.contains("inside").then_some("t/inside.png")),
                "{path}"
            );
        }
    }
}

#[test]
fn entries_that_point_outside_the_zip_are_ignored() {
    for path in ESCAPES {
        let text = scene("111\n1N1\n111").replace("./t/s.png", path);
        let png = swatch([1; 3], ImageFormat::Png);
        let imported = read("a.zip", zip(&[("a.cub", text.as_bytes()), (path, &png)]));
        assert!(
            !imported.map.textures.contains_key("south") && warns(&imported, "outside the ZIP"),
            "{path}"
        );
    }
}

#[test]
fn a_folder_gives_what_is_in_it_and_nothing_beyond() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("maps");
    std::fs::create_dir_all(folder.join("t")).unwrap();
    std::fs::write(folder.join("t/s.png"), swatch([1, 2, 3], ImageFormat::Png)).unwrap();
    std::fs::write(folder.join("t/w.bmp"), b"BM\0 and then nonsense").unwrap();
    std::fs::write(root.path().join("secret.png"), swatch([9; 3], ImageFormat::Png)).unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink(root.path().join("secret.png"), folder.join("t/e.gif")).unwrap();
    let text = scene("111\n1N1\n111").replace("./t/n.xpm", "../secret.png");
    let imported =
        import(text.as_bytes(), "a.cub", &Options::default(), &Folder::beside(&folder.join("a.cub")))
            .unwrap();
    assert_eq!(imported.map.textures.keys().collect::<Vec<_>>(), ["floor", "south"]);
    assert_eq!(color_of(&imported.map, "south"), [1, 2, 3]);
    assert!(warns(&imported, "w.bmp\": the image cannot be read"));
}

#[test]
fn a_path_of_absurd_depth_is_refused() {
    let path = "a/".repeat(600) + "a.txt";
    assert!(refusal("a.zip", zip(&[(&path, b"10")])).message.contains("limit of 1024 bytes"));
}
