//! The threads that do the server's heavy work, so that none of it runs on tokio's workers.
//!
//! - A [`RenderPool`] renders and encodes. Live frames have threads of their own. Very large frames,
//!   thumbnails and farm work run on other threads, to which the operating system gives a lower priority.
//!   A job that waits for a GPU does so on yet other threads, so that those which encode are never idle for it.
//! - An [`ImportPool`] parses and prepares maps. It is separate so that a queue of frames never delays an
//!   upload.
//!
//! Both take a closure and return a future of its result. A closure that panics returns [`Panicked`] to its
//! own caller and harms no other. Dropping the future before the closure has started cancels it.
//!
//! ```
//! use std::sync::Arc;
//!
//! use raincast_pool::{Priority, RenderPool};
//! use raincast_render::{Backend, Camera, Format, Frame, Scene, Shot};
//! use raincast_world::{World, builtin};
//!
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! let world = Arc::new(World::new(builtin::map("courtyard").unwrap())?);
//! let eye = raincast_world::movement::Body::spawn(&world).eye(&world);
//! let shot = Shot::new(Camera::new(eye, 0.0), 64, 36, world.map.weather);
//! let scene = Arc::new(Scene::new(world));
//!
//! let pool = RenderPool::new(Backend::Cpu)?;
//! let job = pool.render(Priority::Background, move |worker| {
//!     let mut frame = Frame::new(Format::Rgb);
//!     worker.render(&scene, &shot, &mut frame).map(|()| frame)
//! });
//! assert_eq!(job.await??.pixels.len(), 64 * 36 * 3);
//! # anyhow::Ok(()) })?;
//! # anyhow::Ok(())
//! ```

mod import;
mod live;
mod low_priority;
mod render;
mod worker;

pub use import::{ImportPool, Lane};
pub use render::{Priority, RenderPool};
pub use worker::{FrameWorker, Worker};

/// A job panicked. The panic has been logged, and the pool carries on.
#[derive(Debug, thiserror::Error)]
pub enum Panicked {
    #[error("a render job panicked")]
    Rendering,
    #[error("work on a map panicked")]
    Importing,
}
