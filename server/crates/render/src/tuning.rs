//! The numbers that decide how a frame looks. Both back ends read them.
//!
//! Unless its comment gives a reason or a source, a value was chosen by eye. Those that the ROM baker also
//! uses have their home in `raincast-shading`, and are re-exported here.

use glam::{Vec2, Vec3};
pub use raincast_shading::*;

crate::declare::constants! {
    // Light on surfaces.

    /// The share of ambient light that walls facing east or west gain, and those facing north or south
    /// lose, so that corners show.
    AMBIENT_SIDES: f32 = 0.08;
    /// Ambient light shades relief as if it came from this direction.
    SKYLIGHT: Vec3 = Vec3::new(0.2, -0.25, 0.5);
    /// The limit on how fast diffuse light changes with a texel's tilt, as a share of that light.
    MAX_LIGHT_GRADIENT: f32 = 2.0;
    /// Relief darkens a texel to no less than this share of its light.
    MIN_BUMP: f32 = 0.12;
    /// Relief brightens a highlight by no more than this factor.
    MAX_BUMP_SHINE: f32 = 2.5;
    /// The height given to every texel of a cutout, which has no room to store one.
    CUTOUT_RELIEF: f32 = 0.5;
    /// The microfacet roughness of a dry surface.
    ROUGH_DRY: f32 = 0.3;
    /// The microfacet roughness of a wet surface.
    ROUGH_WET: f32 = 0.13;
    /// Fresnel reflectance head on. Water's is 0.02; more keeps reflections visible at the viewer's feet.
    REFLECTANCE: f32 = 0.06;
    /// A block of rows that covers more units of floor than this is lit at every row.
    MAX_SAMPLE_SPACING: f32 = 0.6;

    // Shadows.

    /// A point is moved this many units off its surface before a lamp's shadow is looked up.
    SHADOW_BIAS: f32 = 0.01;
    /// It is moved this much further for each unit from the lamp, which is more than a shadow texel's width.
    SHADOW_SLOPE_BIAS: f32 = 0.035;
    /// A point on a wall is moved this many ground texels out of it before a sun's shadow is looked up.
    SUN_SHADOW_OFFSET: f32 = 1.5;
    /// How fast sunlight grows for each unit that a point lies above the height of a shadow.
    SUN_SHADOW_SHARPNESS: f32 = 8.0;
    /// The sunlight at exactly that height, before clamping. It is over 1 so that no floor shadows itself.
    SUN_SHADOW_BIAS: f32 = 1.4;

    // Textures.

    /// The mipmap level is chosen for a pixel this many times its real size.
    MIP_BIAS: f32 = 1.5;
    /// On a surface seen at a slant, only this share of a pixel's long axis counts towards its size.
    ANISOTROPY_SHARE: f32 = 0.62;
    /// Copies of a sphere's texture, across and down, in a length of one radius. It is a rough figure that
    /// only chooses the mipmap level.
    BALL_TEXTURE_DENSITY: Vec2 = Vec2::new(0.25, 0.5);
    /// A cutout is solid where its filtered coverage is above this.
    ALPHA_CUTOFF: f32 = 0.5;

    // Wet surfaces and puddles.

    /// How wet a wall gets beside wet ground.
    WALL_WETNESS: f32 = 0.55;
    /// A wall takes its wetness from the ground this many units, and half a texel, in front of it.
    WALL_GROUND_OFFSET: f32 = 0.12;
    /// The share of its diffuse light that a soaked surface loses.
    SOAKED_DARKENING: f32 = 0.42;
    /// The further share that it loses under a puddle.
    PUDDLE_DARKENING: f32 = 0.25;
    /// The strength of highlights on the lowest texels of a wet surface.
    WET_SHINE: f32 = 0.2;
    /// How much stronger they are on its highest texels.
    WET_SHINE_RELIEF: f32 = 0.9;
    /// The strength of highlights on still water.
    WATER_SHINE: f32 = 0.45;
    /// Repeats of the puddle pattern in a unit.
    PUDDLE_SCALE: f32 = 0.085;
    /// How far fully wet ground raises the water level, on the scale of the pattern's noise.
    PUDDLE_WETNESS: f32 = 0.7;
    /// How much further the heaviest rain raises it.
    PUDDLE_RAIN: f32 = 0.3;
    /// Water stands where the noise and those two add up to more than this.
    PUDDLE_THRESHOLD: f32 = 1.45;
    /// How fast water covers the ground as a puddle deepens.
    PUDDLE_EDGE_SHARPNESS: f32 = 14.0;
    /// How much of the lowest texels is covered at the very edge of a puddle.
    PUDDLE_EDGE_BIAS: f32 = 0.8;
    /// How much less of the highest texels is covered, so that water fills the cracks first.
    PUDDLE_RELIEF: f32 = 1.6;

    // Reflections.

    /// How strongly a wet or glossy floor reflects, where a puddle is 1.
    FILM_REFLECTION: f32 = 0.45;
    /// The gloss that a film of water gives the lowest texels of a floor.
    FILM_BASE: f32 = 0.6;
    /// How much more it gives the highest texels.
    FILM_RELIEF: f32 = 0.8;
    /// How far a full tilt of the floor moves a reflection, in focal lengths.
    REFLECTION_SHIFT: f32 = 0.09;
    /// Half the length of the vertical blur on a rough floor, in focal lengths.
    REFLECTION_BLUR: f32 = 0.075;
    /// Half the length of the blur that even still water has, in focal lengths.
    MIN_REFLECTION_BLUR: f32 = 0.001;
    /// The share of the shift and the blur that is left at the horizon.
    REFLECTION_AT_HORIZON: f32 = 0.1;
    /// How fast that share grows towards 1 for each focal length below the horizon.
    REFLECTION_GROWTH: f32 = 5.0;
    /// A reflection fades over this many focal lengths, as what it shows nears the top of the picture.
    REFLECTION_FADE: f32 = 0.1;

    // Ripples.

    /// The side of a cell of the first lattice of ripples, in metres.
    RIPPLE_SPACING: f32 = 0.42;
    /// The second lattice has this many cells for each of the first's, so that they do not line up.
    RIPPLE_SECOND_SCALE: f32 = 0.77;
    /// The half width of a ring, in cells.
    RIPPLE_WIDTH: f32 = 0.07;
    /// The radius at which a ring has died away, in cells.
    RIPPLE_RADIUS: f32 = 0.3;
    /// The least distance from a ring's centre to its cell's edge: the radius plus the half width.
    RIPPLE_MARGIN: f32 = 0.37;
    /// The range over which the centre is placed at random, which is what two margins leave of a cell.
    RIPPLE_JITTER: f32 = 0.26;
    /// How fast a site's rings grow to full strength once the rain is heavy enough to use it.
    RIPPLE_ONSET: f32 = 8.0;
    /// The contrast of the nearest rings, before it is clamped to 1.
    RIPPLE_CONTRAST: f32 = 1.4;
    /// The contrast drops by 1 for each this many half widths of a ring that a pixel covers.
    RIPPLE_FADE_WIDTHS: f32 = 2.5;
    /// The slope of the parts of a ring that move towards or away from the viewer.
    RIPPLE_SLOPE: f32 = 2.6;
    /// A slope that is added all round a ring, so that its sides show too.
    RIPPLE_SIDE_SLOPE: f32 = 0.9;
    /// How much a ripple's slope changes the highlights.
    RIPPLE_SHINE: f32 = 1.2;
    /// How much a ripple's slope changes the diffuse light.
    RIPPLE_DIFFUSE: f32 = 0.45;
    /// How much a ripple's slope changes the strength of the reflection.
    RIPPLE_REFLECTION: f32 = 0.5;
    /// How much a ripple's slope moves the reflection, as a share of a full tilt.
    RIPPLE_TILT: f32 = 0.3;

    // The atmosphere and the sky.

    /// Optical depth is clamped to this. Nothing shows through so much, and the exponential stays in range.
    MAX_OPTICAL_DEPTH: f32 = 40.0;
    /// The radius of a halo, as a share of the light's range.
    HALO_REACH: f32 = 0.7;
    /// The smallest radius of a halo's bright middle, in units.
    HALO_CORE: f32 = 0.1;
    /// The share of a spot's halo that spills outside its cone.
    HALO_SPILL: f32 = 0.12;
    /// A halo's shadow is looked up at most this share of the way to a surface, so never inside it.
    HALO_STOP: f32 = 0.97;
    /// How sharp the edge of a spot's cone is in its halo, where 1 is as sharp as on the ground.
    HALO_CONE_SLOPE: f32 = 0.4;
    /// The strength of a spot's halo on its outer cone, before the smoothstep. It keeps the edge centred.
    HALO_CONE_BIAS: f32 = 0.3;
    /// The distance, in units, at which the sky is taken to be for haze and halos.
    SKY_DISTANCE: f32 = 60.0;
    /// A panorama fades into its mean colour over its height divided by this, centred on its top edge.
    PANORAMA_FADE: f32 = 6.0;
    /// The height of the sheet of cloud, in repeats of its noise.
    CLOUD_HEIGHT: f32 = 0.16;
    /// Added to the sine of a ray's elevation, which bends the sheet down to meet the horizon.
    CLOUD_CURVATURE: f32 = 0.22;
    /// The share of a cloud's density that comes from the coarse noise.
    CLOUD_BANK_SHARE: f32 = 0.72;
    /// The share that comes from the fine noise.
    CLOUD_WISP_SHARE: f32 = 0.28;
    /// Repeats of the fine noise for each of the coarse noise.
    WISP_SCALE: f32 = 1.7;
    /// How much faster the fine noise drifts. Whole numbers keep it from jumping when the drift wraps.
    WISP_DRIFT: Vec2 = Vec2::new(2.0, 3.0);

    // Streaks of rain.

    /// The exposure time in seconds. A streak is as long as its drop falls in this time.
    EXPOSURE: f32 = 0.022;
    /// The brightness of a streak for each unit of light from a lamp or a sun.
    STREAK_GAIN: f32 = 0.19;
    /// The brightness of a streak for each unit of ambient light.
    STREAK_AMBIENT_GAIN: f32 = 0.3;
    /// The light that a drop passes on from one lamp levels off towards this, so that rain beside a lamp
    /// does not hide the scene.
    STREAK_MAX_LIGHT: f32 = 7.0;
    /// Far drops are few and stand for many, so their width has doubled at this many metres from the eye.
    STREAK_DOUBLING: f32 = 7.0;
    /// Drops fade as they near the eye, as if out of focus, and are gone at this many metres.
    STREAK_NEAREST: f32 = 0.45;
    /// Drops fade out over the outer part of their ring: its radius divided by this.
    RING_FADE: f32 = 3.0;
    /// The narrowest drop, as a share of the diameter of its size class.
    MIN_DROP_SIZE: f32 = 0.75;
    /// The range of sizes above that.
    DROP_SIZE_RANGE: f32 = 0.5;
    /// A streak is drawn row by row, so it may move sideways by at most this many columns in a row.
    MAX_SLANT: f32 = 3.0;

    // Splashes.

    /// How long a splash lasts, in seconds.
    SPLASH_LIFE: f32 = 0.2;
    /// The speed at which droplets leave, in metres a second. Their velocities are shares of it.
    SPLASH_SPEED: f32 = 1.1;
    /// Droplets start this many units above the ground, so that it does not hide them.
    SPLASH_LIFT: f32 = 0.002;
    /// The angle between one droplet of a splash and the next, in turns.
    SPLASH_TURN: f32 = 0.37;
    /// A droplet's greatest velocity along each horizontal axis.
    SPLASH_SPREAD: f32 = 0.6;
    /// The slope of a triangle wave that swings between plus and minus `SPLASH_SPREAD` once a turn.
    SPLASH_SPREAD_SLOPE: f32 = 4.0 * SPLASH_SPREAD;
    /// A droplet's least upward velocity.
    SPLASH_RISE: f32 = 0.85;
    /// The range of upward velocities above that.
    SPLASH_RISE_RANGE: f32 = 0.5;
    /// The upward velocity goes through its range this often in a turn, so it seems unrelated to heading.
    SPLASH_RISE_CYCLES: f32 = 7.0;
    /// Half the acceleration of gravity, in metres a second squared.
    HALF_GRAVITY: f32 = 4.9;

    // The tone curve and the output.

    /// The share of a channel's excess over 1 that spills into the others, whitening lamps' cores.
    SPILL: f32 = 0.04;
    /// Linear light is clamped to this, where the tone curve has reached white.
    MAX_LINEAR: f32 = 2.0;
    /// Added to linear light to give the argument s of `SRGB_FIT`.
    SRGB_SHIFT: f32 = 0.007_273_386;
    /// sRGB's transfer function as a + b s + (c + d s) / sqrt(s). It is a minimax fit from 0 to
    /// `MAX_LINEAR`, within 0.55 code values below the shoulder.
    SRGB_FIT: [f32; 4] = [0.053_704_493, -0.106_721_94, -0.012_204_175, 1.057_311_2];
    /// The shares of red, green and blue in luma (BT.709).
    LUMA: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);
    /// The luma of black in limited range (BT.709).
    LUMA_BLACK: f32 = 16.0;
    /// The code values from black to white in limited range (BT.709).
    LUMA_RANGE: f32 = 219.0;
    /// The chroma of grey (BT.709).
    CHROMA_ZERO: f32 = 128.0;
    /// Chroma reaches 112 code values either side of grey, and is taken from the sum of four pixels.
    CHROMA_GAIN: f32 = 112.0 / 4.0;
}
