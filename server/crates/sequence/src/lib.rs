//! Sequences of frames along a camera path: MP4 films, and data sets of PNG frames with their layers.
//!
//! A sequence is made in three steps:
//!
//! 1. [`SequenceOptions`], as a user wrote them, are checked against a world and become a [`SequenceSpec`].
//! 2. The frames are divided into chunks. A [`ChunkRenderer`] renders one chunk into a *part*, a file of its
//!    encoded frames. Chunks do not depend on each other, so they can be rendered in any order and anywhere.
//! 3. [`assemble`] joins the parts into an MP4 or a ZIP, or [`unpack`] writes them into a folder.
//!
//! The result depends only on the spec, the scene and the back end. Everything here is synchronous and knows
//! no queue or thread pool, so the server, remote workers and the command line all make the same bytes.
//!
//! ```
//! use std::fs::File;
//! use std::sync::Arc;
//!
//! use raincast_render::{Backend, Renderer, Scene};
//! use raincast_sequence::{ChunkRenderer, Sequence, SequenceOptions, assemble};
//! use raincast_world::{World, builtin};
//!
//! let world = Arc::new(World::new(builtin::map("courtyard").unwrap())?);
//! let options = SequenceOptions { size: "64x36".parse().ok(), frames: Some(10), ..Default::default() };
//! let spec = options.into_spec(&world)?;
//! let sequence = Arc::new(Sequence { spec, scene: Arc::new(Scene::new(world)) });
//!
//! let folder = tempfile::tempdir()?;
//! let part = |chunk| folder.path().join(format!("{chunk}.part"));
//! let mut renderer = Renderer::new(Backend::Cpu)?;
//! for chunk in 0..sequence.spec.settings.chunk_count() {
//!     let mut frames = ChunkRenderer::new(sequence.clone(), chunk, File::create(part(chunk))?)?;
//!     while !frames.is_finished() {
//!         frames.render_next(|scene, shot, frame| renderer.render(scene, shot, frame))?;
//!     }
//! }
//!
//! let film = folder.path().join("turn.mp4");
//! let open = |chunk| File::open(part(chunk));
//! assemble(&sequence.spec.settings, &serde_json::Value::Null, &open, &File::create(&film)?)?;
//! assert_eq!(&std::fs::read(film)?[4..8], b"ftyp");
//! # anyhow::Ok(())
//! ```

mod assemble;
mod chunk;
mod downsample;
pub mod formats;
mod frame_options;
mod invalid;
mod keyframes;
mod options;
mod part;
mod path;
mod sampler;
mod spec;

pub use assemble::{FRAME_FOLDERS, MANIFEST, OpenPart, assemble, is_frame_file, unpack};
pub use chunk::{ChunkRenderer, Preview, Sequence};
pub use frame_options::{FrameOptions, Pose};
pub use invalid::InvalidOption;
pub use keyframes::Keyframe;
pub use options::{MAX_FPS, MAX_FRAMES, SequenceOptions};
pub use path::CameraPath;
pub use spec::{Format, Layer, SequenceSpec, Settings};
