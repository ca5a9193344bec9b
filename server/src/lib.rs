//! The two edges of Raincast: the [`cli`] and the [`http`] server.
//!
//! The work is done by the crates in `server/crates`, which know nothing of flags, routes or status codes. This
//! crate only translates. It turns flags and requests into their calls, and their errors into an exit code or
//! an `application/problem+json` response. Bad input always gets one message that names the cause.
//!
//! A program can also run the whole server within itself:
//!
//! ```
//! use raincast::http::{AppState, Config, router, serve};
//! use raincast::http::access::{Access, AccessFlags};
//!
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! let data = tempfile::tempdir()?;
//! let store = raincast_store::Store::open(data.path())?;
//! let pool = raincast_pool::RenderPool::new(raincast_render::Backend::Cpu)?;
//!
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
//! let address = listener.local_addr()?;
//! let access = Access::new(AccessFlags::default(), address, &store).await?;
//! let state = AppState::start(Config::default(), store, pool).await?;
//! tokio::spawn(serve(listener, router(state.clone(), access), state, 100));
//!
//! let play = move || {
//!     let hello = raincast_protocol::Hello::new("courtyard", 64, 36);
//!     raincast_client::Client::connect(&format!("http://{address}"), None, hello)?.frame()
//! };
//! let (frame, _picture) = tokio::task::spawn_blocking(play).await??;
//! assert_eq!((frame.width, frame.height), (64, 36));
//! # anyhow::Ok(()) })?;
//! # anyhow::Ok(())
//! ```

// These macros panic when their stream is closed.
#![deny(clippy::print_stdout, clippy::print_stderr)]

pub mod cli;
pub mod http;
