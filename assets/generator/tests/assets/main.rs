//! The committed textures are what the generator paints, and the built-in maps can be walked.

mod walks;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

#[test]
fn committed_textures_are_the_generators() {
    const ADVICE: &str = "is out of date; run `cargo run --bin raincast-assets`";
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../textures");
    let textures = raincast_assets::textures();
    let index = fs::read_to_string(folder.join("index.json")).unwrap();
    assert!(index.lines().eq(raincast_assets::index(&textures).lines()), "index.json {ADVICE}");

    let mut expected = BTreeSet::from(["index.json".to_owned()]);
    for texture in &textures {
        let image = format!("{}.png", texture.name);
        let detail = format!("{}.detail.png", texture.name);
        assert!(image::open(folder.join(&image)).unwrap().into_rgba8() == texture.image, "{image} {ADVICE}");
        assert!(
            image::open(folder.join(&detail)).unwrap().into_rgb8() == texture.detail,
            "{detail} {ADVICE}"
        );
        expected.extend([image, detail]);
    }
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let found: BTreeSet<String> = names.filter(|name| !name.starts_with('.')).collect();
    assert_eq!(found, expected, "assets/textures holds files that the generator does not make");
}
