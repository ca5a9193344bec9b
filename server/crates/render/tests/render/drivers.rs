//! Runs this program's GPU tests again on other drivers, and in the form that hardware gets.
//!
//! The Vulkan loader takes its drivers from the environment, so each run is a process of its own. The shim makes a
//! software driver pass for hardware, which gives it the portable shaders and the wide workgroups.

use std::process::Command;

use raincast_vulkan_shim::{Shim, lavapipe, swiftshader, validation_layer};
use serde_json::json;

const AGREEMENT: &str = "agreement::wgpu_";

/// Runs the tests that the arguments pick, and returns what they print.
fn run(shim: &Shim, environment: &[(&str, &str)], arguments: &[&str]) -> String {
    let mut tests = Command::new(std::env::current_exe().unwrap());
    tests.args(["--ignored", "--test-threads", "1"]).args(arguments);
    let output = tests.envs(shim.environment()).envs(environment.iter().copied()).output().unwrap();
    let printed =
        (String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr)).into_owned();
    assert!(output.status.success() && !shim.logged("submit").is_empty(), "{printed}");
    printed
}

#[test]
#[ignore = "needs Chromium's SwiftShader"]
fn the_back_ends_agree_on_swiftshader() {
    run(&Shim::new(&swiftshader(), &[]), &[], &[AGREEMENT]);
}

#[test]
#[ignore = "needs Chromium's SwiftShader"]
fn the_shaders_for_hardware_agree_on_swiftshader() {
    run(&Shim::new(&swiftshader(), &["hardware"]), &[], &[AGREEMENT]);
}

#[test]
#[ignore = "needs lavapipe and Chromium's validation layer"]
fn the_shaders_for_hardware_agree_under_validation() {
    let layers = tempfile::tempdir().unwrap();
    let manifest = json!({"file_format_version": "1.2.0", "layer": {
        "name": "VK_LAYER_KHRONOS_validation", "type": "GLOBAL", "library_path": validation_layer(),
        "api_version": "1.3.0", "implementation_version": "1", "description": "Khronos's validation layer",
    }});
    std::fs::write(layers.path().join("validation.json"), manifest.to_string()).unwrap();
    let environment = [
        ("VK_LAYER_PATH", layers.path().to_str().unwrap()),
        ("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation"),
        ("VK_KHRONOS_VALIDATION_VALIDATE_SYNC", "true"),
        ("VK_KHRONOS_VALIDATION_SYNCVAL_SHADER_ACCESSES_HEURISTIC", "true"),
        ("VK_KHRONOS_VALIDATION_REPORT_FLAGS", "error,warn,info"),
        // naga gives every struct's members their offsets, which this rule allows only in buffers. wgpu knows of
        // that, and hides the same message from its own log.
        ("VK_KHRONOS_VALIDATION_MESSAGE_ID_FILTER", "VUID-StandaloneSpirv-None-10684"),
    ];
    let arguments = [AGREEMENT, "yuv_is_bt709_at_any_size::gpu"];
    let printed = run(&Shim::new(&lavapipe(), &["hardware"]), &environment, &arguments);
    assert!(
        printed.to_lowercase().contains("synchronization"),
        "the layer did not report that it is on: {printed}"
    );
    assert!(!printed.contains("Validation Error") && !printed.contains("Validation Warning"), "{printed}");
}
