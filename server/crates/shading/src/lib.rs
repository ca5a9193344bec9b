//! The shading constants that the renderer and the ROM baker share.
//!
//! The renderer lights a map for every frame, and the baker lights it once for a cartridge. Neither crate
//! depends on the other, so the numbers that make a map look alike in both have their home here. A number
//! that only one of them uses stays in that crate. Unless its comment gives a reason, a value was chosen
//! by eye.
//!
//! Changing a value changes both frames and ROMs. The renderer declares everything in [`ALL`] in its
//! shaders, so the GPU follows without a second edit.
//!
//! ```
//! use raincast_shading::{ALL, SHOULDER};
//!
//! // The tone curve's roll-off reaches white at 2 - SHOULDER.
//! let roll_off = |x: f32| x - (x - SHOULDER).max(0.0).powi(2) * 0.25 / (1.0 - SHOULDER);
//! assert!((roll_off(2.0 - SHOULDER) - 1.0).abs() < 1e-6);
//! assert!(ALL.contains(&("SHOULDER", SHOULDER)));
//! ```

/// Defines each constant and lists it in `ALL`.
macro_rules! constants {
    ($($(#[$doc:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: f32 = $value;)*

        /// The name and value of every constant in this crate, for generating shader source.
        pub const ALL: &[(&str, f32)] = &[$((stringify!($name), $name)),*];
    };
}

constants! {
    /// Added to the squared distance from a lamp, so that its light stays finite beside it.
    LIGHT_CORE = 0.05;
    /// The least difference between the cosines of a spot's inner and outer cones. It keeps the slope of
    /// the edge finite when the two are equal.
    MIN_CONE_EDGE = 1e-3;
    /// The wrap lighting of props, which are thin and often lit edge on: the share of a light that they
    /// take at a right angle to it.
    PROP_WRAP = 0.35;

    /// The share of ambient light that reaches the foot of a wall.
    CONTACT_SHADE = 0.6;
    /// The height above a wall's foot, in units, at which it has all the ambient light again.
    CONTACT_HEIGHT = 0.6;
    /// The share of direct light that ambient occlusion can take away.
    DIRECT_OCCLUSION = 0.5;
    /// The share of ambient light on an upright surface, before the way that it faces is allowed for.
    AMBIENT_BASE = 0.9;
    /// The share of ambient light that a floor gains over [`AMBIENT_BASE`], and that a ceiling loses.
    AMBIENT_UP = 0.1;

    /// The strength of a lamp's halo for each unit of fog density.
    FOG_SCATTERING = 0.12;
    /// Fog that is denser than this makes halos no stronger.
    MAX_SCATTERING_FOG = 0.3;
    /// The strength of a lamp's halo for each unit of the square root of the rain rate in mm/h.
    RAIN_SCATTERING = 0.0022;

    /// The tone curve compresses encoded values above this, and reaches white at `2 - SHOULDER`.
    SHOULDER = 0.66;

    /// How many times a sky panorama repeats in a full turn, as in Doom.
    PANORAMA_REPEATS = 4.0;
    /// How far down a panorama the horizon lies, as a share of its height.
    PANORAMA_HORIZON = 0.78;
    /// How far up a panorama a ray moves for each unit of its slope, in heights of the panorama.
    PANORAMA_PER_SLOPE = 1.25;

    /// The sky has its zenith colour once the sine of a ray's elevation, times this, reaches 1.
    SKY_GRADIENT = 1.9;
    /// The sine of the elevation below which the sky fades into the fog colour, in clear air.
    HORIZON_FOG = 0.01;
    /// How much [`HORIZON_FOG`] grows for each unit of fog density.
    HORIZON_FOG_PER_DENSITY = 2.0;

    /// A cloud's edge lies where its noise plus the map's cloud cover equals this.
    CLOUD_THRESHOLD = 0.85;
    /// How fast a cloud turns opaque as its noise rises past the threshold.
    CLOUD_SHARPNESS = 2.6;
    /// A cloud's opacity at the threshold, before the smoothstep.
    CLOUD_EDGE_OPACITY = 0.3;
    /// Clouds are at full opacity once the map's cover, times this, reaches 1. No cover gives no cloud.
    CLOUD_COVER_FADE = 8.0;
    /// Clouds are at full opacity once the sine of a ray's elevation, times this, reaches 1.
    CLOUD_HORIZON_FADE = 4.0;
    /// The light that comes through a cloud whose noise is 0, before the smoothstep.
    CLOUD_THIN_LIGHT = 2.1;
    /// How much of that light is lost for each unit of noise, so that thick cloud is darker than its edges.
    CLOUD_ABSORPTION = 3.0;
    /// The share of the map's cloud colour that even the thickest cloud shows.
    CLOUD_MIN_LIGHT = 0.28;
    /// The further share of the cloud colour that thin cloud shows.
    CLOUD_LIGHT_RANGE = 0.72;
    /// The colour of unlit cloud, as a share of the zenith's.
    CLOUD_SHADE = 0.6;
}
