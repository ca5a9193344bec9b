//! Raincast's worlds: the map format, its validation, the importers and player movement.
//!
//! # Design
//!
//! A map passes through three forms. [`import::import`] turns a file in any supported format into a [`Map`],
//! which is the native format as it is stored and edited. [`World::new`] validates a map and resolves it into
//! a [`World`], where names have become indices and images are decoded. The renderer, the rain, the ROM baker
//! and [`movement`] all read that form.
//!
//! A world's geometry is either a grid of cells or a set of polygonal sectors. Both resolve to [`Region`]s,
//! which give the floor and ceiling over a patch of ground, so most code need not tell them apart. A world
//! never changes. What does change, such as a player's [`movement::Body`] and the state of the
//! [`movement::Doors`], is kept by the caller.
//!
//! # Contract
//!
//! - x is east, y is south and z is up. Lengths are in units, where a grid's cell is 1 wide. Angles are in
//!   degrees.
//! - Files are untrusted. A bad one gives a [`MapError`] that names the cause and the place, and [`limits`]
//!   bounds the memory and time that any file can take.
//! - An importer reads other files only through the [`import::Files`] that it is given.
//! - Movement is deterministic: the same commands from the same state give the same walk.
//! - Every call is synchronous, and nothing needs a GPU.
//!
//! # Example
//!
//! ```
//! use raincast_world::World;
//! use raincast_world::import::{NoFiles, Options, import};
//! use raincast_world::movement::{Body, Command, Doors, TICK_RATE};
//!
//! // A corridor, with a spawn that faces east.
//! let text = "#####\n#>..#\n#####";
//! let world = World::new(import(text.as_bytes(), "corridor.txt", &Options::default(), &NoFiles)?.map)?;
//!
//! let mut body = Body::spawn(&world);
//! let mut doors = Doors::new(&world);
//! for _ in 0..3 * TICK_RATE {
//!     body.step(&world, &mut doors, Command { forward: 1.0, ..Command::default() });
//!     doors.step(&world, [&body]);
//! }
//!
//! // The wall at x = 4 stops the body one radius short of it.
//! assert!((body.position.x - (4.0 - world.map.player.radius)).abs() < 1e-3);
//! # Ok::<(), raincast_world::MapError>(())
//! ```

pub mod builtin;
mod bvh;
mod convert;
mod error;
mod export;
pub mod images;
pub mod import;
mod json;
pub mod limits;
mod locate;
pub mod map;
pub mod movement;
mod raster;
mod resolve;
mod summary;
mod world;

pub use error::MapError;
pub use map::Map;
pub use raster::Raster;
pub use summary::Summary;
pub use world::*;
