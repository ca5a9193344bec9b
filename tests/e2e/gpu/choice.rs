//! What `auto` and `--adapter` choose, and what `doctor` reports.

use std::collections::BTreeSet;

use raincast_protocol::Hello;
use raincast_test_support::{Server, raincast};
use raincast_vulkan_shim::{NAME, Shim, lavapipe, swiftshader};
use serde_json::Value;

use super::{assert_renders_on, hardware, run, said, serve};
use crate::viewer::join;

#[test]
#[ignore = "needs lavapipe"]
fn auto_takes_a_gpu_that_agrees_and_is_faster_and_has_compiled_all_that_it_will_need() {
    // The frames that are timed are the first large ones, and the shim makes them cost next to nothing.
    let shim = hardware(&["idle-after-copy 1000000"]);
    let mut environment = shim.environment();
    environment.push(("RAYON_NUM_THREADS".into(), "1".into()));
    let server = Server::with_environment(&["--backend", "auto"], environment);
    let detail = assert_renders_on(&server, "gpu", "gpu_faster");
    assert!(server.log().contains(&detail) && server.log().contains(NAME), "{}", server.log());

    shim.set_rules(&["hardware"]);
    let compiled = shim.logged("compile").len();
    let submitted = shim.logged("submit").len();
    for map in ["street", "courtyard"] {
        join(&server, &Hello::new(map, 96, 54)).frame().unwrap();
    }
    assert!(shim.logged("submit").len() > submitted);
    assert_eq!((shim.logged("compile").len(), shim.logged("device").len()), (compiled, 1));
}

#[test]
#[ignore = "needs lavapipe"]
fn auto_leaves_a_gpu_that_is_slower_or_is_software() {
    let detail = assert_renders_on(&serve(&hardware(&["delay 700"]), "--backend auto"), "cpu", "gpu_slower");
    assert!(detail.contains(NAME), "{detail}");

    let software = Shim::new(&lavapipe(), &[]);
    assert_renders_on(&serve(&software, "--backend auto"), "cpu", "no_gpu");
    assert!(software.logged("device").is_empty());
}

#[test]
#[ignore = "needs lavapipe"]
fn a_shader_that_does_not_compile_is_found_at_the_start() {
    let shim = hardware(&["refuse pack_depth"]);
    let server = serve(&shim, "--backend auto");
    let detail = assert_renders_on(&server, "cpu", "gpu_failed_trial");
    assert!(detail.contains("`pack_depth` did not compile") && server.log().contains(&detail), "{detail}");
    join(&server, &Hello::new("street", 96, 54)).frame().unwrap();

    let (output, _) = run(&shim, "render street -o a.png --backend gpu");
    assert!(said(&output, 1).contains("`pack_depth` did not compile"));
}

#[test]
#[ignore = "needs lavapipe"]
fn the_trial_notices_a_pass_that_draws_nothing() {
    // These are the passes whose absence changes the picture least.
    for entry in ["reflect_floors", "light_streaks", "pack_depth"] {
        let shim = hardware(&[&format!("skip {entry}"), "idle-after-copy 1000000"]);
        let (output, _) = run(&shim, "render courtyard -o a.png --size 64x36 --adapter 0");
        let said = said(&output, 0);
        assert!(said.contains("test frames differ") && said.contains("64x36 on cpu"), "{entry}: {said}");
    }
}

/// A command on a machine with two adapters, lavapipe and SwiftShader.
fn with_two_adapters(line: &str) -> std::process::Command {
    let drivers = std::env::join_paths([lavapipe(), swiftshader()]).unwrap();
    let mut command = raincast();
    command.args(line.split(' ')).env("VK_ICD_FILENAMES", &drivers).env("VK_DRIVER_FILES", &drivers);
    command.env_remove("NODEVICE_SELECT").env_remove("XDG_RUNTIME_DIR");
    command
}

#[test]
#[ignore = "needs lavapipe and Chromium's SwiftShader"]
fn an_adapter_is_chosen_by_name_by_index_or_by_mesa_s_variable() {
    let folder = tempfile::tempdir().unwrap();
    let map = r##"{"version": 1, "spawn": {"x": 0.5, "y": 0.5}, "weather": {"rate": 0},
        "grid": {"legend": {".": {"floor": "#808080"}}, "rows": ["."]}}"##;
    std::fs::write(folder.path().join("cell.json"), map).unwrap();
    let render = |variable: &str, value: &str, code| {
        let mut command = with_two_adapters("render cell.json -o a.png --size 16x16 --backend gpu");
        said(&command.current_dir(&folder).env(variable, value).output().unwrap(), code)
    };
    assert!(render("RAINCAST_ADAPTER", "swiftshader", 0).contains("on gpu (SwiftShader"));
    let by_index: BTreeSet<_> = ["0", "1"].map(|index| render("RAINCAST_ADAPTER", index, 0)).into();
    assert_eq!(by_index.len(), 2);
    let refusal = render("RAINCAST_ADAPTER", "2", 2);
    assert!(
        ["no adapter matches", "llvmpipe", "SwiftShader"].iter().all(|words| refusal.contains(words)),
        "{refusal}"
    );
    // These are the vendor and device numbers of the two drivers.
    for (ids, name) in [("10005:0", "llvmpipe"), ("1ae0:c0de", "SwiftShader")] {
        assert!(render("MESA_VK_DEVICE_SELECT", ids, 0).contains(&format!("on gpu ({name}")), "{name}");
    }
}

#[test]
#[ignore = "needs lavapipe"]
fn the_doctor_reports_each_adapter_with_its_test_and_the_choice() {
    let (output, _) = run(&hardware(&[]), "doctor --json");
    said(&output, 0);
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let [adapter] = &report["adapters"].as_array().unwrap()[..] else { panic!("{report}") };
    assert!(
        adapter["name"] == NAME && adapter["kind"] == "discrete" && adapter["api"] == "vulkan",
        "{adapter}"
    );
    assert!(adapter["driver"].as_str().unwrap().contains("Mesa"));
    assert!(adapter["limits"]["max_texture_dimension_2d"].as_u64().unwrap() >= 8192);
    let trial = &adapter["trial"];
    assert!(trial["passed"] == true && trial["mean_difference"].as_f64().unwrap() <= 0.25, "{trial}");
    assert!(trial["gpu_ms"].as_f64().unwrap() > 0.0 && report["auto"]["reason"].is_string(), "{report}");

    let (output, _) = run(&hardware(&["refuse compose"]), "doctor");
    said(&output, 0);
    let text = String::from_utf8(output.stdout).unwrap();
    for words in
        ["Adapter 0: Shim GPU", "FAILED: the shader `compose` did not compile", "auto renders on cpu"]
    {
        assert!(text.contains(words), "{text}");
    }
}
