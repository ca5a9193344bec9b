//! Renders a scene from a camera at a time, on the GPU with wgpu or on the CPU.
//!
//! # Design
//!
//! A [`Scene`] holds what is prepared once for a world: mipmaps, shadow maps and shelter from the rain. For
//! each [`Shot`], the frame set-up picks the lights, props and rain that can be in view. One of two back
//! ends then runs the same passes: it casts a ray for each column of the picture, shades the surfaces that
//! the ray meets, adds reflections and rain, and packs the result into a [`Frame`].
//!
//! The CPU back end is in `src/cpu` and `src/trace`, and the GPU's shaders are in the repository's `shaders`
//! folder. A WGSL function and its Rust twin have the same name, in files of the same name. The constants
//! and records that both read are written once in Rust, and their WGSL declarations are generated.
//! `docs/rendering.md` describes the passes and defines the terms.
//!
//! A [`RenderContext`] chooses the back end, after a [`Trial`] of the GPU against the CPU, and keeps rendering when
//! the GPU fails. Several [`Renderer`]s can share one.
//!
//! # Contract
//!
//! - A frame is a pure function of the scene and the shot. Neither the number of threads nor the frames
//!   rendered before it make any difference.
//! - The two back ends agree closely, but not byte for byte.
//! - A shot that cannot be rendered is an error that names the value at fault.
//! - [`Renderer::render`] blocks until the frame is done, so keep it off an async runtime's workers.
//!   Every wait for a GPU has a time limit, and a fault in its driver is an error and not a panic.
//!
//! The default feature `gpu` provides the wgpu back end. Without it the API is the same, [`Backend::Auto`]
//! uses the CPU, and [`Backend::Gpu`] is an error.
//!
//! # Example
//!
//! ```
//! use std::sync::Arc;
//!
//! use glam::Vec3;
//! use raincast_render::{Backend, Camera, Format, Frame, Renderer, Scene, Shot};
//! use raincast_world::{Map, World};
//!
//! let map = Map::from_json(
//!     r##"{
//!         "version": 1,
//!         "spawn": {"x": 0.5, "y": 0.5},
//!         "grid": {"legend": {".": {}, "W": {"wall": {"texture": "#808080"}}}, "rows": ["...W"]}
//!     }"##,
//! )?;
//! let weather = map.weather;
//! let scene = Arc::new(Scene::new(Arc::new(World::new(map)?)));
//!
//! let facing_east = Camera::new(Vec3::new(0.5, 0.5, 0.5), 0.0);
//! let mut frame = Frame::new(Format::Rgb).with_depth();
//! Renderer::new(Backend::Cpu)?.render(&scene, &Shot::new(facing_east, 65, 49, weather), &mut frame)?;
//!
//! // The middle pixel shows the wall, which begins at x = 3.
//! assert_eq!(frame.pixels.len(), 65 * 49 * 3);
//! assert!((frame.depth.unwrap()[24 * 65 + 32] - 2.5).abs() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adapter;
mod backdrop;
mod choice;
mod context;
mod cpu;
mod declare;
mod error;
mod frame;
#[cfg(feature = "gpu")]
mod gpu;
mod hash;
mod layout;
mod motion;
#[cfg(not(feature = "gpu"))]
mod no_gpu;
mod renderer;
mod scene;
mod setup;
mod shot;
mod streak;
mod supervisor;
pub mod top_down;
mod trace;
mod trial;
mod tuning;
#[cfg(feature = "gpu")]
mod wgsl;

pub use adapter::{Adapter, AdapterKind};
pub use choice::{ChoiceError, Reason, Status};
pub use context::RenderContext;
pub use error::RenderError;
pub use frame::{Format, Frame};
pub use motion::BlockDepths;
#[cfg(not(feature = "gpu"))]
use no_gpu as gpu;
pub use renderer::{Backend, Renderer};
pub use scene::{PreparedAtlas, Scene};
pub use shot::{Camera, Figure, Shot};
pub use streak::{Apart, Streak};
pub use trial::{Difference, Trial};
