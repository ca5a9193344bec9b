//! Embeds client/web in the binary, as a table of (path, ETag, bytes) sorted by path.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let root = Path::new("../client/web");
    println!("cargo::rerun-if-changed=../client/web");
    let mut files = Vec::new();
    collect(root, "", &mut files)?;
    files.sort();

    let mut table = String::from("&[\n");
    for (name, path) in files {
        let mut hasher = DefaultHasher::new();
        fs::read(path)?.hash(&mut hasher);
        let etag = format!("\"{:016x}\"", hasher.finish());
        let source = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/../client/web/\", {name:?})");
        table += &format!("({name:?}, {etag:?}, include_bytes!({source})),\n");
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(out.join("web.rs"), table + "]")
}

fn collect(folder: &Path, prefix: &str, files: &mut Vec<(String, PathBuf)>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.path().is_dir() {
            collect(&entry.path(), &format!("{prefix}{name}/"), files)?;
        } else if !name.starts_with('.') && !name.ends_with(".d.ts") {
            files.push((format!("{prefix}{name}"), entry.path()));
        }
    }
    Ok(())
}
