//! The data that follows the engine in a Game Boy Advance ROM.
//!
//! The baker writes these records and the engine reads them in place, so both compile this crate. It has
//! no code and needs no `std`. Each record is `repr(C)`, little-endian and without padding.
//!
//! The map is a graph of convex [`Cell`]s. Each [`Edge`] of a cell lists [`Band`]s from top to bottom, and
//! a band is a wall, a floor or ceiling, the sky, or a portal into another cell. Everything is reached
//! from the [`Header`]. The engine checks nothing, so each address must lead to what its field says.
//!
//! Lengths are map units in 16.16 fixed point unless a field says otherwise, and positions are measured
//! from the map's north-west corner. A tick is one vertical blank, about a sixtieth of a second.
//!
//! ```
//! use raincast_rom_layout::{DOOR_BITS, HEADER, Height, ROM};
//!
//! // The header is 64 KiB into the ROM's file.
//! assert_eq!(HEADER - ROM, 64 * 1024);
//!
//! // This is a height of 1.5 units that door 3 moves.
//! let height: Height = 1536 << DOOR_BITS | 3;
//! assert_eq!((height >> DOOR_BITS) as f32 / 1024.0, 1.5);
//! ```

#![no_std]

/// Gives each struct the layout and the traits of a record.
macro_rules! records {
    ($($record:item)*) => {
        $(
            #[repr(C)]
            #[derive(Clone, Copy, Debug)]
            #[cfg_attr(feature = "bytemuck", derive(bytemuck::Pod, bytemuck::Zeroable))]
            $record
        )*
    };
}

/// A place in the console's address space.
pub type Address = u32;

/// Where the console sees the cartridge.
pub const ROM: Address = 0x0800_0000;
/// Where the [`Header`] is.
pub const HEADER: Address = ROM + 0x1_0000;
/// Where the engine keeps its [`Status`].
pub const STATUS: Address = 0x0200_0000;

pub const MAGIC: [u8; 4] = *b"RAIN";
pub const VERSION: u16 = 1;

/// The screen's width in pixels.
pub const WIDTH: usize = 240;
/// The screen's height in pixels.
pub const HEIGHT: usize = 160;
/// The focal length in pixels, for a 60 degree field of view: half the width over tan 30 degrees.
pub const FOCAL: f32 = 207.846;

/// The mip levels of a texture, one for each doubling of distance. Level n is used where a unit covers
/// 2^n pixels or more, so level 0 is the coarsest.
pub const OCTAVES: usize = 7;
/// The anisotropic copies of each mip level of a [`Surface`], for walls seen at a slant. Each is half as
/// wide as the one before, and just as high.
pub const SQUEEZES: u32 = 3;

/// The most texels across a mip level of a [`Surface`].
pub const WIDEST: usize = 2040;

/// The pixels of sky in a whole turn.
pub const SKY_PERIOD: usize = 1440;
/// The bytes in a row of the sky. It repeats a screen's width, so that no copy has to wrap round.
pub const SKY_PITCH: usize = SKY_PERIOD + WIDTH;
/// The rows of the sky: those above the horizon, and then two of the fog's colour.
pub const SKY_ROWS: usize = HEIGHT / 2 + 2;

/// The low bits of a [`Height`] name a door.
pub const DOOR_BITS: u32 = 12;
/// A height that a door may move. The high bits are the height in 10.10 fixed point with the door shut. The
/// low [`DOOR_BITS`] are the door's number, which counts from 1, or 0 if no door moves it.
pub type Height = i32;
/// The end marker of lists: the `bottom` of an edge's last band, and the `crest` after a cell's last thing.
pub const LAST: Height = i32::MIN;

/// The units above and below v = 0 that the surface of a [`Quad`] must cover.
pub const QUAD_REACH: i32 = 10;

/// The most raindrops on screen. Each is a hardware sprite.
pub const MAX_DROPS: usize = 96;
/// The entries in the loop of [`Weather`].
pub const WEATHER_STEPS: usize = 1024;
/// The ticks that each entry of that loop lasts.
pub const WEATHER_TICKS: u32 = 4;

/// The hardware sprites, which the console's OAM calls objects: the first 4-bit tile of each image, and
/// the palettes that they use.
pub mod object {
    /// Rain streaks of 16x32 pixels. Each of the `SIZES`, from near to far, has `SLANTS` images that lean
    /// from upright to 45 degrees.
    pub const STREAKS: u16 = 0;
    pub const SIZES: u16 = 3;
    pub const SLANTS: u16 = 8;
    /// The frames of a splash, of 8x8 pixels.
    pub const SPLASHES: u16 = STREAKS + 8 * SIZES * SLANTS;
    pub const SPLASH_FRAMES: u16 = 4;
    /// The automap's arrow, of 32x32 pixels, pointing up.
    pub const ARROW: u16 = SPLASHES + SPLASH_FRAMES;
    /// The glow round a lamp, of 32x32 pixels.
    pub const HALO: u16 = ARROW + 16;
    /// A lamp's reflection in wet ground, of 32x32 pixels.
    pub const GLINT: u16 = HALO + 16;
    /// The number of tiles in all.
    pub const TILES: u16 = GLINT + 16;

    /// Lamps are sorted into this many hues. Palette 0 is unlit rain, and the next are rain in each hue.
    pub const HUES: u16 = 7;
    /// The first of the halos' palettes, one for each hue.
    pub const HALO_PALETTES: u16 = 1 + HUES;
    pub const ARROW_PALETTE: u16 = HALO_PALETTES + HUES;
}

/// Values of [`Band::kind`], and flags.
pub mod band {
    /// A portal into the cell `target`. `anchor` is the address of the edge after the one that rays enter by.
    pub const OPENING: u16 = 0;
    /// A wall that shows the surface `target`. Its v is 0 at the height `anchor`, and `argument` is its u at
    /// the edge's right end, in 8.8.
    pub const WALL: u16 = 1;
    /// A floor or ceiling at the height `anchor`, which shows the flat ([`Sheet`](super::Sheet)) `target`.
    pub const PLANE: u16 = 2;
    pub const SKY: u16 = 3;

    /// A flag in a portal's `argument`: the player cannot pass.
    pub const BLOCKS: u16 = 1;
    /// A flag in a portal's `argument`: it leads from under a roof into the open, where rain may show.
    pub const LEADS_OUTDOORS: u16 = 2;
}

/// The player's choice between speed and detail, as an index.
pub mod detail {
    /// A steady frame rate. A busy map's distant skyline is painted on the sky.
    pub const QUICK: usize = 0;
    /// Everything is traced.
    pub const FULL: usize = 1;
}

/// Values of [`Thing::kind`].
pub mod thing {
    /// A sprite that always faces the viewer.
    pub const BILLBOARD: u8 = 0;
    /// An upright, one-sided sprite that is fixed between two `ends`.
    pub const CARD: u8 = 1;
    /// A halo at the height `top`, with the radius `shift`. If `bottom` is lower, wet ground there reflects
    /// it.
    pub const LAMP: u8 = 2;
    /// A rectangle at any angle, in one colour; `surface` leads to a [`Quad`](super::Quad).
    pub const QUAD: u8 = 3;
}

records! {
    /// The root of the baked map, at [`HEADER`].
    pub struct Header {
        pub magic: [u8; 4],
        pub version: u16,
        /// The value for the WAITCNT register.
        pub wait_states: u16,
        pub player: Player,
        /// The most vertical blanks that a frame should take at a steady frame rate.
        pub slowest: i32,
        /// The list of [`Door`]s. Door 1 is first.
        pub doors: Address,
        /// 256 colours for the page, and then 256 for the hardware sprites.
        pub palettes: Address,
        /// The tiles of the hardware sprites, in the order of [`object`].
        pub object_tiles: Address,
        /// The sky's image for each [`detail`]: [`SKY_ROWS`] rows of [`SKY_PITCH`] bytes.
        pub sky: [Address; 2],
        pub rain: Rain,
        pub plan: Plan,
    }

    /// Where the player starts, and their size and speed.
    pub struct Player {
        pub at: [i32; 2],
        /// 65,536 to the turn.
        pub yaw: u32,
        /// The [`Cell`] that the player starts in.
        pub cell: Address,
        pub eye_height: i32,
        pub height: i32,
        pub radius: i32,
        /// The highest step that the player can climb.
        pub step: i32,
        /// The length of one substep of a walk. It is too short to pass through a wall.
        pub stride: i32,
        /// The substeps in a tick.
        pub strides: u32,
        /// Units a tick squared.
        pub gravity: i32,
    }

    /// A convex prism of air.
    pub struct Cell {
        /// A list of [`Thing`]s, the highest first, and then the word [`LAST`].
        pub things: Address,
        pub floor: Height,
        pub ceiling: Height,
        /// The flats ([`Sheet`]) of its ceiling and its floor, or 0 for one that cannot be seen.
        pub sheets: [Address; 2],
        /// A list of [`Edge`]s, from left to right as seen from inside.
        pub edges: Address,
        /// A list of [`Obstacle`]s.
        pub obstacles: Address,
        pub edge_count: u16,
        pub obstacle_count: u16,
        /// 1 under the sky, and 0 under a roof.
        pub outdoors: u16,
        /// The number of the door that this cell is part of, or 0.
        pub door: u16,
    }

    /// One side of a cell.
    pub struct Edge {
        /// The right end; the left is the end of the edge before.
        pub end: [i32; 2],
        /// The edge to the right; they form a ring.
        pub next: Address,
        /// For each [`detail`], the list of [`Band`]s that rays meet here, from the top of the screen down.
        pub bands: [Address; 2],
        /// The unit vector from its left end to its right, in 2.14.
        pub direction: [i16; 2],
    }

    /// What an edge shows from the band above down to `bottom`. [`band`] explains the other fields.
    pub struct Band {
        pub bottom: Height,
        pub kind: u16,
        pub argument: u16,
        pub target: Address,
        pub anchor: Height,
    }

    /// A mipmapped texture for a wall or a sprite, with light and fog baked in.
    pub struct Surface {
        pub levels: [SurfaceLevel; OCTAVES],
        /// What to multiply distances along the face by, as 4.12, so that a repeat is a power of two.
        pub stretch: i32,
    }

    /// One mip level of a [`Surface`]. Texels go column by column, each a halfword with its right neighbour
    /// in the high byte. In the copy whose width is halved n times, column u is number (width + u) >> n.
    pub struct SurfaceLevel {
        /// Where column 0 would have v = 0, in halfwords from the start of the ROM, as 24.8.
        pub origin: u32,
        /// The low byte is n, for 2^n texels a unit. The rest is the halfwords from one column to the next.
        pub pitch_and_density: u32,
        /// The texels across, at most [`WIDEST`]. It is negated if the texture repeats.
        pub width: i32,
    }

    /// A flat: a mipmapped, repeating texture for floors or ceilings, with light and fog baked in.
    pub struct Sheet {
        /// How many times it repeats in a unit, along x and y.
        pub scale: [i32; 2],
        /// Added to positions, with 2^32 to the repeat.
        pub offset: [u32; 2],
        pub levels: [SheetLevel; OCTAVES],
    }

    /// One mip level of a flat. Texels go row by row, a byte each. With u and v at 2^32 to the repeat, a
    /// texel is at `texels` + ((v >> `v_shift` >> 8) & `row_mask`) + (u >> `u_shift`).
    pub struct SheetLevel {
        pub texels: Address,
        pub row_mask: u32,
        pub u_shift: u32,
        pub v_shift: u32,
    }

    /// A prop, a see-through panel or a lamp.
    pub struct Thing {
        /// Its top as a [`Height`], by which a cell's things are sorted and culled.
        pub crest: Height,
        /// The centre of its bounding circle on the ground plan.
        pub at: [i32; 2],
        /// The radius of that circle.
        pub reach: i32,
        /// How noticeable it is, as a length. When time is short, what looks smallest is left out.
        pub size: i32,
        /// One of [`thing`].
        pub kind: u8,
        /// For a sprite, 1 if it has holes. For a lamp, its hue.
        pub style: u8,
        /// The same in each cell that lists the thing, or 0 if only one does.
        pub id: u16,
        pub top: i32,
        pub bottom: i32,
        /// A sprite's [`Surface`], or a quad's [`Quad`].
        pub surface: Address,
        /// The surface's u at a card's right end or a billboard's middle, or the radius of a lamp's halo.
        pub shift: i32,
        /// The height of the surface's v = 0.
        pub anchor: i32,
        /// A card's left end and its right end.
        pub ends: [[i32; 2]; 2],
        /// The unit vector from a card's left end to its right, in 2.14.
        pub direction: [i16; 2],
    }

    /// The geometry of a rectangle that is not upright.
    pub struct Quad {
        pub corners: [[i32; 3]; 4],
        /// A [`Surface`] of one colour, which covers [`QUAD_REACH`] units above and below v = 0.
        pub surface: Address,
    }

    /// A capsule on the ground plan that stops the player: a segment that runs in `direction` to `end`,
    /// thickened by `radius`.
    pub struct Obstacle {
        pub end: [i32; 2],
        pub direction: [i16; 2],
        pub length: i32,
        pub radius: i32,
        pub bottom: i32,
        pub top: i32,
    }

    /// One leaf of a door. Leaves that adjoin have consecutive numbers, and move together.
    pub struct Door {
        /// What opening adds to the heights that name this door.
        pub travel: i32,
        /// The number of the first of the leaves that move with this one.
        pub first: u16,
        /// How many leaves move together, this one included.
        pub count: u16,
    }

    /// Where and how hard it rains.
    pub struct Rain {
        /// Drops in view where the rain is heaviest.
        pub drops: u32,
        /// The speed of a drop's fall, in units a tick.
        pub fall: i32,
        /// The rain map: `width` x `height` texels of [`Ground`], with 2^(16 - `shift`) texels a unit.
        pub ground: Address,
        pub shift: u32,
        pub width: u32,
        pub height: u32,
        /// A loop of [`WEATHER_STEPS`] entries of [`Weather`].
        pub weather: Address,
    }

    /// One texel of the rain map.
    pub struct Ground {
        /// The height where rain stops, as 10.6.
        pub stop: i16,
        /// The share of 255 drops that fall here.
        pub weight: u8,
        /// The palette of drops here, which gives them the hue of the brightest lamp.
        pub palette: u8,
    }

    /// The wind and the lightning for [`WEATHER_TICKS`] ticks.
    pub struct Weather {
        /// In 65,536ths of a unit a tick.
        pub wind: [i16; 2],
        /// How far lightning brightens the screen towards white, in sixteenths.
        pub flash: u16,
    }

    /// The automap's image, with a byte for each pixel. It is at least as large as the screen.
    pub struct Plan {
        pub pixels: Address,
        pub width: i32,
        pub height: i32,
        /// Pixels a unit, in 16.16.
        pub scale: i32,
        /// The pixel at the map's north-west corner.
        pub origin: [i32; 2],
    }

    /// What the engine tells a debugger about the last frame that it drew.
    pub struct Status {
        pub frames: u32,
        pub eye: [i32; 3],
        pub yaw: u32,
        pub trace_cycles: u32,
        pub draw_cycles: u32,
        /// The columns of all the ray packets that were truncated for want of time.
        pub cut: u32,
        /// How many size classes of things, from the smallest, were not all shown for want of time.
        pub dropped: u32,
    }
}
