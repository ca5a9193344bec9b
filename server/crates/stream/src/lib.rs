//! The live stream: rooms of players who share a world, and the way from a room to each viewer's socket.
//!
//! [`Streams::serve`] runs one connection from its hello to its close. It takes any pair of a stream and a
//! sink of messages, so this crate knows nothing of HTTP. Inside, the parts are these:
//!
//! | Module | Job |
//! |---|---|
//! | `session`, `receiver`, `writer` | Run one connection, read its messages within the limits, and write to it |
//! | `rooms` | Keep each room's simulation up with the clock, and know its host |
//! | `visitor` | Limit a connection to what its invite allows |
//! | `slot` | Hold a player's place, which outlives a connection so that another can resume it |
//! | `pipeline`, `encoding` | Decide when to make a slot's next frame, then render and encode it |
//! | `format`, `coder` | Choose whether rain is sent apart from the picture, and turn a frame into a message |
//! | `congestion` | Work out from acknowledgements what one viewer's network can carry |
//! | `load` | Work out from frame times what the server can afford for each stream |
//! | `fairness`, `activity` | Keep one very large or idle player from spoiling it for the others |
//! | `ladder` | Choose a size and a frame rate within those limits |
//! | `spectator` | Relay a player's frames to those who watch |
//!
//! A frame is made only when its viewer can take it, so frames never queue up behind a slow network and an
//! idle server does no work. A bad message ends only its own connection, and a panic only its own room.
//!
//! ```
//! use std::sync::Arc;
//!
//! use futures_util::{StreamExt, sink, stream};
//! use raincast_protocol::{ClientMessage, Hello, ServerMessage};
//! use raincast_stream::{Config, Incoming, Outgoing, Streams};
//! # use raincast_pool::{ImportPool, RenderPool};
//!
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! # let folder = tempfile::tempdir()?;
//! # let maps = raincast_store::Store::open(folder.path())?.maps;
//! # let library = Arc::new(raincast_library::Library::new(maps, Arc::new(ImportPool::new()?), Default::default()));
//! # let pool = Arc::new(RenderPool::new(raincast_render::Backend::Cpu)?);
//! let streams = Streams::start(Config::default(), library, pool);
//!
//! // This client says hello and then only listens.
//! let hello = ClientMessage::Hello(Hello::new("courtyard", 64, 36)).encode();
//! let incoming = stream::iter([Ok(Incoming::Binary(hello.into()))]).chain(stream::pending());
//! let (sender, mut received) = tokio::sync::mpsc::channel(8);
//! let outgoing = sink::unfold(sender, async |sender, message| sender.send(message).await.map(|()| sender));
//! tokio::spawn(streams.serve(Default::default(), incoming, outgoing, std::future::pending()));
//!
//! let frame = loop {
//!     if let Outgoing::Binary(bytes) = received.recv().await.unwrap()
//!         && let (ServerMessage::Frame(frame), _picture) = ServerMessage::decode(&bytes)?
//!     {
//!         break frame;
//!     }
//! };
//! assert_eq!((frame.width, frame.height, frame.key), (64, 36, true));
//! # anyhow::Ok(()) })?;
//! # anyhow::Ok(())
//! ```

mod activity;
mod close;
mod coder;
mod congestion;
mod encoding;
mod fairness;
mod format;
mod ladder;
mod load;
mod pipeline;
mod receiver;
mod rooms;
mod session;
mod slot;
mod socket;
mod spectator;
mod streams;
mod visitor;
mod writer;

pub use coder::{Coded, FrameCoder, Rendered, streak_budget};
pub use format::FrameFormat;
pub use ladder::MAX_FPS;
pub use rooms::{Room, RoomSettings, Rooms, Snapshot};
pub use socket::{Incoming, Outgoing, SocketError};
pub use streams::{Config, Streams};
pub use visitor::{Invite, Visitor};
