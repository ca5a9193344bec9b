//! Embeds the built-in textures and maps: writes a table of (file name, bytes) for each folder.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() {
    let here = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"));
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    for name in ["textures", "maps"] {
        let folder = here.join("../../../assets").join(name);
        println!("cargo::rerun-if-changed={}", folder.display());
        fs::write(out.join(format!("{name}.rs")), table(&folder)).expect("OUT_DIR is writable");
    }
}

/// Rust source for a slice of the folder's PNG and JSON files, sorted by name.
fn table(folder: &Path) -> String {
    let mut paths: Vec<_> =
        fs::read_dir(folder).expect("the assets are there").flatten().map(|e| e.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "png" || ending == "json"));
    paths.sort();
    let mut text = String::from("&[");
    for path in &paths {
        let name = path.file_name().unwrap_or_default();
        writeln!(text, "({name:?}, include_bytes!({path:?})),").expect("strings grow");
    }
    text + "]"
}
