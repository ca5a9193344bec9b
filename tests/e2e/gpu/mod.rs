//! The choice of a GPU, and its faults. A shim under the Vulkan loader injects them, and makes lavapipe pass for
//! hardware.

mod choice;
mod faults;

use std::process::Output;

use raincast_test_support::{Server, raincast};
use raincast_vulkan_shim::{Shim, lavapipe};
use serde_json::Value;

/// A hardware GPU with these further rules.
fn hardware(rules: &[&str]) -> Shim {
    Shim::new(&lavapipe(), &[&["hardware"], rules].concat())
}

fn serve(shim: &Shim, line: &str) -> Server {
    Server::with_environment(&line.split(' ').collect::<Vec<_>>(), shim.environment())
}

/// Runs a command in a new folder, and returns that too.
fn run(shim: &Shim, line: &str) -> (Output, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = raincast();
    command.current_dir(&folder).args(line.split(' ')).envs(shim.environment());
    (command.output().unwrap(), folder)
}

/// Requires an exit code, and returns what was said on standard error.
#[track_caller]
fn said(output: &Output, code: i32) -> String {
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.code() == Some(code) && !said.contains("panicked"), "{}: {said}", output.status);
    said
}

/// Requires the health check and the metrics to give this back end and reason. Returns the reason in words.
#[track_caller]
fn assert_renders_on(server: &Server, backend: &str, reason: &str) -> String {
    let health: Value = server.get("/healthz").json();
    assert!(health["backend"] == backend && health["reason"] == reason, "{health}");
    let series = format!("renderer{{adapter={},backend={backend:?},reason={reason:?}}}", health["adapter"]);
    assert_eq!(server.metric(&series), 1.0);
    assert_eq!(server.get("/metrics").text().matches("\nraincast_renderer{").count(), 1);
    health["detail"].as_str().unwrap().to_owned()
}
