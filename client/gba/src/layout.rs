//! The data that follows the engine in a ROM. The baker compiles this file too, with its own `records!`.
//!
//! Lengths are units in 16.16 fixed point unless a field says otherwise, and positions are measured
//! from the map's north-west corner. An [`Address`] is where the console sees the data.

pub type Address = u32;

/// Where the console sees the cartridge.
pub const ROM: Address = 0x0800_0000;
/// Where the [`Header`] is.
pub const HEADER: Address = ROM + 0x1_0000;
/// Where the engine keeps its [`Status`].
pub const STATUS: Address = 0x0200_0000;

pub const MAGIC: [u8; 4] = *b"RAIN";
pub const VERSION: u16 = 1;

pub const WIDTH: usize = 240;
pub const HEIGHT: usize = 160;
/// Pixels: half the width over tan 30 degrees.
pub const FOCAL: f32 = 207.846;

/// Pictures have a level for each octave of distance: level n serves from 2^n pixels a unit up.
pub const OCTAVES: usize = 7;
/// How often a wall's picture is halved in width alone, for when it is seen at a slant.
pub const SQUEEZES: u32 = 3;

/// Texels across a wall's picture.
pub const WIDEST: usize = 2040;

/// The sky repeats after this many pixels, a whole turn. Each row has a screen's width more.
pub const SKY_PERIOD: usize = 1440;
pub const SKY_PITCH: usize = SKY_PERIOD + WIDTH;
/// The rows above the horizon, and two of fog.
pub const SKY_ROWS: usize = HEIGHT / 2 + 2;

/// The low bits of a [`Height`] name a door.
pub const DOOR_BITS: u32 = 12;
/// A height in 10.10 fixed point above the number, from 1, of the door that moves it, or 0.
pub type Height = i32;
/// The `bottom` of an edge's last band, and the `crest` that ends a list of things.
pub const LAST: Height = i32::MIN;

pub const QUAD_REACH: i32 = 10;

pub const MAX_DROPS: usize = 96;
/// Entries in the weather's loop, and the ticks that each lasts.
pub const WEATHER_STEPS: usize = 1024;
pub const WEATHER_TICKS: u32 = 4;

/// Where each picture starts among the 4-bit object tiles, and which palettes they use.
pub mod object {
    /// 16x32 streaks: for each of the sizes, near to far, each slant from upright to 45 degrees.
    pub const STREAKS: u16 = 0;
    pub const SIZES: u16 = 3;
    pub const SLANTS: u16 = 8;
    /// 8x8.
    pub const SPLASHES: u16 = STREAKS + 8 * SIZES * SLANTS;
    pub const SPLASH_FRAMES: u16 = 4;
    /// 32x32, pointing up.
    pub const ARROW: u16 = SPLASHES + SPLASH_FRAMES;
    /// 32x32.
    pub const HALO: u16 = ARROW + 16;
    /// 32x32.
    pub const GLINT: u16 = HALO + 16;
    pub const TILES: u16 = GLINT + 16;

    /// Lamps are sorted into this many hues. Palette 0 is unlit rain, and the next are rain in each hue.
    pub const HUES: u16 = 7;
    pub const HALO_PALETTES: u16 = 1 + HUES;
    pub const ARROW_PALETTE: u16 = HALO_PALETTES + HUES;
}

/// Values of [`Band::kind`], and flags.
pub mod band {
    /// Rays go on into the cell `target`; `anchor` is the address of the edge after the one they enter by.
    pub const OPENING: u16 = 0;
    /// The surface `target` with v = 0 at `anchor`, and u at the edge's end in `argument` as 8.8.
    pub const WALL: u16 = 1;
    /// A floor or ceiling at the height `anchor`, which bears the sheet `target`.
    pub const PLANE: u16 = 2;
    pub const SKY: u16 = 3;

    /// An opening's `argument` is made of these.
    pub const BLOCKS: u16 = 1;
    pub const LEADS_OUTDOORS: u16 = 2;
}

/// The player's choice between speed and detail, as an index.
pub mod detail {
    /// A busy map's distant skyline is a picture in the sky.
    pub const QUICK: usize = 0;
    pub const FULL: usize = 1;
}

/// Values of [`Thing::kind`].
pub mod thing {
    /// A picture that faces the viewer.
    pub const BILLBOARD: u8 = 0;
    /// An upright picture between two `ends`, the left first.
    pub const CARD: u8 = 1;
    /// A halo at the height `top`, with the radius `shift`. If `bottom` is lower, wet ground there reflects it.
    pub const LAMP: u8 = 2;
    /// A rectangle at any angle, in one colour; `surface` leads to a [`Quad`](super::Quad).
    pub const QUAD: u8 = 3;
}

records! {
    pub struct Header {
        pub magic: [u8; 4],
        pub version: u16,
        /// The value for the WAITCNT register.
        pub wait_states: u16,
        pub player: Player,
        /// The most vertical blanks that a frame should take.
        pub slowest: i32,
        pub doors: Address,
        /// 256 colours for the picture, then 256 for objects.
        pub palettes: Address,
        pub object_tiles: Address,
        /// For each [`detail`].
        pub sky: [Address; 2],
        pub rain: Rain,
        pub plan: Plan,
    }

    pub struct Player {
        pub at: [i32; 2],
        /// 65,536 to the turn.
        pub yaw: u32,
        pub cell: Address,
        pub eye_height: i32,
        pub height: i32,
        pub radius: i32,
        pub step: i32,
        /// A tick's walk is `strides` of this length, each too short to pass through a wall.
        pub stride: i32,
        pub strides: u32,
        /// Units a tick squared.
        pub gravity: i32,
    }

    /// A convex prism of air.
    pub struct Cell {
        /// Highest first.
        pub things: Address,
        pub floor: Height,
        pub ceiling: Height,
        /// The sheets on its ceiling and floor, or 0 for those that cannot be seen.
        pub sheets: [Address; 2],
        /// Left to right as seen from inside.
        pub edges: Address,
        pub obstacles: Address,
        pub edge_count: u16,
        pub obstacle_count: u16,
        pub outdoors: u16,
        /// From 1, or 0.
        pub door: u16,
    }

    pub struct Edge {
        /// The right end; the left is the end of the edge before.
        pub end: [i32; 2],
        /// The edge to the right; they form a ring.
        pub next: Address,
        /// What rays meet here, from the top of the screen down, for each [`detail`].
        pub bands: [Address; 2],
        /// From left to right, as 2.14.
        pub direction: [i16; 2],
    }

    pub struct Band {
        pub bottom: Height,
        pub kind: u16,
        pub argument: u16,
        pub target: Address,
        pub anchor: Height,
    }

    /// A lit picture for an upright face.
    pub struct Surface {
        pub levels: [SurfaceLevel; OCTAVES],
        /// What to multiply distances along the face by, as 4.12, so that a repeat is a power of two.
        pub stretch: i32,
    }

    /// Texels go column by column, each a halfword with its right neighbour in the high byte.
    /// Column u, squeezed n times, is number (width + u) >> n.
    pub struct SurfaceLevel {
        /// Where column 0 would have v = 0, in halfwords from the start of the ROM, as 24.8.
        pub origin: u32,
        /// Halfwords from one column to the next, over a byte n for 2^n texels a unit.
        pub pitch_and_density: u32,
        /// At most [`WIDEST`]; negated if the picture repeats.
        pub width: i32,
    }

    /// A lit picture for floors or ceilings, which repeats.
    pub struct Sheet {
        /// Repeats a unit.
        pub scale: [i32; 2],
        /// Added to positions, with 2^32 to the repeat.
        pub offset: [u32; 2],
        pub levels: [SheetLevel; OCTAVES],
    }

    /// Texels go row by row, a byte each. With u and v at 2^32 to the repeat, a texel is at
    /// `texels` + ((v >> `v_shift` >> 8) & `row_mask`) + (u >> `u_shift`).
    pub struct SheetLevel {
        pub texels: Address,
        pub row_mask: u32,
        pub u_shift: u32,
        pub v_shift: u32,
    }

    pub struct Thing {
        /// Its top.
        pub crest: Height,
        /// A circle round it on the ground plan.
        pub at: [i32; 2],
        pub reach: i32,
        /// How much it shows, as a length. When time is short, what looks smallest is left out.
        pub size: i32,
        pub kind: u8,
        /// Whether a picture has holes; a lamp's hue.
        pub style: u8,
        /// The same in each cell that lists the thing, or 0 if only one does.
        pub id: u16,
        pub top: i32,
        pub bottom: i32,
        pub surface: Address,
        /// The surface's u at a card's right end or a billboard's middle, and the height of its v = 0.
        pub shift: i32,
        pub anchor: i32,
        pub ends: [[i32; 2]; 2],
        pub direction: [i16; 2],
    }

    pub struct Quad {
        pub corners: [[i32; 3]; 4],
        /// It must cover [`QUAD_REACH`] units above and below v = 0.
        pub surface: Address,
    }

    /// A thick segment that stops the player.
    pub struct Obstacle {
        pub end: [i32; 2],
        pub direction: [i16; 2],
        pub length: i32,
        pub radius: i32,
        pub bottom: i32,
        pub top: i32,
    }

    pub struct Door {
        /// What opening adds to the heights that name this door.
        pub travel: i32,
        /// The doors that move together as leaves of one, this among them.
        pub first: u16,
        pub count: u16,
    }

    pub struct Rain {
        /// Drops in view where the rain is heaviest.
        pub drops: u32,
        /// Units a tick.
        pub fall: i32,
        /// A picture of [`Ground`] with 2^(16 - `shift`) texels a unit.
        pub ground: Address,
        pub shift: u32,
        pub width: u32,
        pub height: u32,
        /// A loop of [`Weather`].
        pub weather: Address,
    }

    pub struct Ground {
        /// The height where rain stops, as 10.6.
        pub stop: i16,
        /// The share of 255 drops that fall here.
        pub weight: u8,
        pub palette: u8,
    }

    pub struct Weather {
        /// Units a tick.
        pub wind: [i16; 2],
        /// From 0 to 16.
        pub flash: u16,
    }

    /// The picture of the map view, at least as large as the screen.
    pub struct Plan {
        pub pixels: Address,
        pub width: i32,
        pub height: i32,
        /// Pixels a unit, and the pixel at the map's corner.
        pub scale: i32,
        pub origin: [i32; 2],
    }

    /// What the engine tells a debugger about the last frame that it drew.
    pub struct Status {
        pub frames: u32,
        pub eye: [i32; 3],
        pub yaw: u32,
        pub trace_cycles: u32,
        pub draw_cycles: u32,
        /// Columns of bundles that ended in fog for want of time.
        pub cut: u32,
        /// How many sizes of thing, from the smallest, were not all shown for want of time.
        pub dropped: u32,
    }
}
