//! A Vulkan driver for the tests, which wraps a real one and injects faults below wgpu.
//!
//! The Vulkan loader loads this library in place of a driver. It passes every call on to lavapipe or SwiftShader,
//! except where a rule says otherwise. A test makes a [`Shim`], starts a program with its environment, and can
//! change the rules while that program runs. The driver is Linux's only.
//!
//! | Rule | Effect |
//! |---|---|
//! | `hardware` | The adapter claims to be a discrete GPU named [`NAME`] |
//! | `delay MS` | Each submission is seen to finish that long after it was made |
//! | `lose CALL` | The device is lost in `submit`, `wait` or `query`, and stays lost |
//! | `hang` | The device finishes nothing more. Waits for it end when their time is up |
//! | `freeze CALL` | `submit`, `wait` or `query` never returns, whatever its time limit |
//! | `refuse ENTRY` | The pipelines of this entry point do not compile |
//! | `skip ENTRY` | Dispatches of this entry point do nothing |
//! | `idle-after-copy BYTES` | Once a copy that large has been recorded, no dispatch does anything |
//!
//! A rule that starts with `once` applies only the first time that it matches.
#![cfg(target_os = "linux")]

mod driver;
mod rules;
mod setup;

pub use setup::{Shim, lavapipe, swiftshader, validation_layer};

/// The adapter's name under the rule `hardware`.
pub const NAME: &str = "Shim GPU";

/// Names the folder that holds the rules and the log.
const FOLDER_VARIABLE: &str = "VULKAN_SHIM_FOLDER";
/// Names the library of the real driver.
const DRIVER_VARIABLE: &str = "VULKAN_SHIM_DRIVER";
const RULES_FILE: &str = "rules";
const LOG_FILE: &str = "log";
