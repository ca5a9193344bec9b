//! Every WGSL function has a Rust twin of the same name, in a file of the same name.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The functions that only the GPU has, as `file::function`, and the reason why.
const GPU_ONLY: &[(&[&str], &str)] = &[
    (
        &["bindings::load_uniforms", "bindings::has", "bindings::sun_count"],
        "the CPU reads the view and the scene through references",
    ),
    (
        &["lanes::scan_lanes", "lanes::count_lanes", "traverse::share_traversal", "traverse::follow_ray"],
        "several GPU threads share a column, where the CPU has one",
    ),
    (&["props::may_cover", "props::prop_span"], "a GPU thread takes one span of a prop, and the CPU all"),
    (&["shade::find_opaque_depths"], "the CPU can read the depths that it has written"),
    (
        &["bindings::table_texel", "bindings::in_plane", "bindings::column_index"],
        "they address the textures that hold tables, where the CPU has slices",
    ),
    (
        &["bindings::pixel_index", "bindings::span_index", "cull::column_light", "traverse::push_span"],
        "they read or write a column's fixed slots in those tables, where the CPU has vectors",
    ),
    (&["math::perp", "math::perp_dot"], "Rust has them from glam"),
    (&["math::round_to_uint"], "it avoids a conversion that only lavapipe is slow at"),
    (
        &["props::next_candidate", "shade::next_span", "streaks::next_light"],
        "a search loop of its own keeps GPU threads in step, where the CPU filters as it goes",
    ),
    (&["traverse::depth_bin"], "the CPU tests a prop against the column's spans themselves"),
    (
        &["batches::piece_count", "batches::count_pieces"],
        "they size a GPU dispatch, where the CPU's queues grow",
    ),
    (&["rain::tile_index", "rain::four_depths"], "the GPU draws rain by tiles, and the CPU by strips"),
    (
        &["compose::compose", "compose::compose_four", "compose::compose_pixel"],
        "the CPU adds reflections and rain in place, and needs no such pass",
    ),
    (
        &["pack::four_pixels", "pack::pack_bytes", "pack::pack_luma_and_chroma"],
        "a GPU thread packs along a row, where the CPU transposes whole blocks",
    ),
];

/// Adds `file::function` for each function that is defined in the files under `folder`.
fn collect_functions(folder: &Path, found: &mut BTreeSet<String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            collect_functions(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "rs" || extension == "wgsl") {
            let file = path.file_stem().unwrap().to_str().unwrap();
            let source = fs::read_to_string(&path).unwrap();
            let code = source.lines().map(|line| line.split_once("//").map_or(line, |(code, _)| code));
            let words: Vec<_> = code.flat_map(|line| line.split([' ', '(', '<'])).collect();
            found.extend(
                words.windows(2).filter(|pair| pair[0] == "fn").map(|pair| format!("{file}::{}", pair[1])),
            );
        }
    }
}

fn functions_in(folders: &[&str]) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for folder in folders {
        collect_functions(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &mut found);
    }
    found
}

#[test]
fn every_wgsl_function_has_a_rust_twin() {
    let wgsl = functions_in(&["../../../shaders"]);
    let rust = functions_in(&["src/cpu", "src/trace"]);
    let excused: BTreeMap<_, _> =
        GPU_ONLY.iter().flat_map(|&(names, reason)| names.iter().map(move |&name| (name, reason))).collect();

    let unmatched: Vec<_> =
        wgsl.difference(&rust).filter(|name| !excused.contains_key(name.as_str())).collect();
    assert!(unmatched.is_empty(), "give these a Rust twin, or list them in GPU_ONLY: {unmatched:?}");
    for (name, reason) in excused {
        assert!(wgsl.contains(name), "{name} is listed in GPU_ONLY, but no shader has it");
        assert!(!rust.contains(name), "{name} has a twin, but is listed in GPU_ONLY because {reason}");
    }
}
