//! What happens in a world from one tick to the next: players move, doors open, and the weather changes.
//!
//! A live room and the replay of a recorded walk go through the same step, in `state.rs`, and differ only in
//! where each tick's commands come from:
//!
//! - A [`Simulation`] makes them from players' input, and can record them as a [`Walk`].
//! - A [`Replay`] reads them from a walk.
//!
//! The crate reads no clock and draws no random numbers, and it needs a [`World`](raincast_world::World) but
//! no renderer. The caller says which tick to advance to. The same commands always give the same result, so
//! any machine can replay a walk exactly.
//!
//! ```
//! use std::sync::Arc;
//!
//! use raincast_protocol::Input;
//! use raincast_sim::{Replay, Simulation};
//! use raincast_world::{World, builtin};
//!
//! let world = Arc::new(World::new(builtin::map("street").unwrap())?);
//! let mut simulation = Simulation::new(world.clone());
//! let id = simulation.add_player(None);
//! let start = simulation.viewpoint(id).unwrap();
//!
//! simulation.set_recording(id, true);
//! simulation.receive(id, Some(Input { forward: 127, ..Input::default() }));
//! simulation.advance_to(60);
//! let end = simulation.viewpoint(id).unwrap();
//! assert_ne!(end.eye, start.eye);
//!
//! let walk = simulation.walk(id).unwrap();
//! assert_eq!(Replay::new(walk).seek(&world, walk, 60.0), end);
//! # Ok::<(), raincast_world::MapError>(())
//! ```

mod controls;
mod player;
mod replay;
mod simulation;
mod state;
mod weather;

pub use player::{MAX_WALK_SECONDS, Player};
pub use replay::{Replay, Walk};
pub use simulation::{Simulation, body_at};
pub use state::{PlayerId, Viewpoint};
pub use weather::{WeatherChange, weather_to_wire};
