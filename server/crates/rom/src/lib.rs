//! Bakes a world into a Game Boy Advance ROM.
//!
//! A ROM is the precompiled engine of client/gba, followed by the map in the records of [`layout`]. The
//! console has time only to walk rays and copy texels, so everything else is worked out here:
//!
//! 1. The ground plan, a grid or sectors, is cut into convex polygons, and the part that a player can
//!    reach is found.
//! 2. The air over those polygons becomes cells joined by portals, and props and lamps are put in them.
//! 3. Texture, light and fog are multiplied out into mipmaps, and one palette is fitted to them all.
//! 4. The records are written after the engine.
//!
//! [`bake`] does no I/O, and the same world and options always give the same bytes. It refuses a map that
//! is over one of the cartridge's limits, and lists what it had to simplify in one that fits.
//!
//! ```
//! use raincast_rom::{Options, bake, layout};
//! use raincast_world::{World, import};
//!
//! let text = b"11111\n10001\n10001\n11111\n";
//! let map = import::import(text, "room.txt", &Default::default(), &import::NoFiles)?.map;
//! let rom = bake(&World::new(map)?, &Options::default())?;
//!
//! let header = (layout::HEADER - layout::ROM) as usize;
//! assert!(rom.bytes[header..].starts_with(&layout::MAGIC));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod automap;
mod cartridge;
mod cells;
mod light;
mod limits;
mod megatexture;
mod oam;
mod polygons;
mod reachable;
mod skyline;
mod textures;
mod things;
mod weather;
mod write;

use raincast_world::World;

#[doc(inline)]
pub use raincast_rom_layout as layout;

pub use limits::{MAX_DOORS, MAX_EXTENT, MAX_HEIGHT, MAX_ROM_BYTES, RomError};

/// The engine as `scripts/gba-engine` last built it.
pub const ENGINE: &[u8] = include_bytes!("../../../../client/gba/engine.gba");

/// How a ROM is built.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    /// Keeps the console's default cartridge speed, for slow flash carts. Frames take longer.
    pub safe_timing: bool,
    /// The engine's image. It is [`ENGINE`] unless a fresh build is being tried.
    pub engine: &'a [u8],
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { safe_timing: false, engine: ENGINE }
    }
}

/// A finished cartridge.
#[derive(Clone, Debug)]
pub struct Rom {
    /// The contents of a `.gba` file.
    pub bytes: Vec<u8>,
    /// Sentences, in ASCII, that say what the cartridge shows more simply than the server does.
    pub simplified: Vec<String>,
}

/// Builds the ROM of a world, on the current rayon pool.
pub fn bake(world: &World, options: &Options) -> Result<Rom, RomError> {
    limits::check(world)?;
    let mut notes = Vec::new();

    let mut polygons = polygons::Polygons::new(world, polygons::Merge::HeightsAndTextures);
    let mut reachable = reachable::Reachable::new(world, &polygons)?;
    let megatextures = megatexture::Megatextures::new(world, &polygons, &reachable);
    if megatextures.is_some() && polygons.is_grid {
        // A megatexture covers the whole ground, so cells with different textures can share a polygon.
        polygons = polygons::Polygons::new(world, polygons::Merge::Heights);
        reachable = reachable::Reachable::new(world, &polygons)?;
    }

    let lighting = light::Lighting::new(world, &polygons);
    limits::check_lamps(&lighting)?;
    let hues = oam::Hues::new(&lighting);
    let mut requests = textures::BakeRequests::new(world, &lighting, &reachable, megatextures);
    let skyline = skyline::Skyline::new(world, &polygons, &reachable);
    let mut cells = cells::Cells::new(world, &polygons, &reachable, &skyline, &mut requests);
    let rain = weather::Rain::new(world, &reachable, &lighting, &hues);
    things::Placer { world, polygons: &polygons, cells: &mut cells, requests: &mut requests }
        .place(&hues, &rain, &mut notes);
    let (textures, automap) = rayon::join(
        || requests.bake(&skyline, &mut notes),
        || automap::Automap::new(world, &reachable, &rain),
    );

    let parts = write::Parts {
        world,
        polygons: &polygons,
        reachable: &reachable,
        cells,
        textures,
        hues,
        rain,
        automap,
    };
    Ok(Rom { bytes: parts.write(options)?, simplified: notes })
}
