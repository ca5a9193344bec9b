//! The records, limits and encodings that the passes of both back ends share.
//!
//! Positions in a frame's records are relative to the eye, which keeps them precise in large maps. Depth,
//! written t, is the distance along the view axis. Lengths are in the map's units unless a comment says
//! otherwise.

use glam::{Vec2, Vec3, Vec4};
use raincast_rain::StreakAtlas;

use crate::declare::{constants, records};

constants! {
    /// Stands for no region, door, material or portal.
    NONE: u32 = u32::MAX;
    /// Stands for infinity, which WGSL cannot write. The sky has this depth until the frame is packed.
    FAR: f32 = 1e30;
    /// The least depth of a wall or prop.
    NEAR: f32 = 1e-5;
    /// The rows in a block, which are shaded together. Light is sampled at each block's last row.
    BLOCK: i32 = 8;

    // Guards against rounding and against division by zero.

    /// Keeps a divisor above zero, where it is a distance, a squared distance or a sum of light.
    EPSILON: f32 = 1e-9;
    /// Keeps a divisor above zero, where it is usually near 1 and a larger guard does no harm.
    COARSE_EPSILON: f32 = 1e-6;
    /// The square of `COARSE_EPSILON`, for a squared length whose root is a divisor.
    SQUARED_EPSILON: f32 = 1e-12;
    /// A ray that approaches a plane more slowly than this counts as parallel to it.
    PARALLEL_EPSILON: f32 = 1e-20;
    /// A ray may leave a sector this far before the depth at which it entered, to allow for rounding.
    EXIT_TOLERANCE: f32 = 1e-4;
    /// How much that tolerance grows for each unit of depth.
    EXIT_TOLERANCE_PER_DEPTH: f32 = 1e-5;
    /// Exits are ranked by depth. Those further back than the tolerance rank from this on, after all others.
    BEHIND_RANK: f32 = 1e5;
    /// Scales how far back such an exit lies, so that small differences survive being added to its rank.
    BEHIND_RANK_SCALE: f32 = 1e3;
    /// A prop is culled only if it is this factor deeper than the walls, so that one flush with them stays.
    PROP_CULL_MARGIN: f32 = 1.001;
    /// Scales an overlay's depth for the depth test, so that a sign that lies flush with a wall shows.
    OVERLAY_DEPTH_BIAS: f32 = 0.9998;
    /// A drop is projected as if it were at least this deep, so that one behind the eye stays finite.
    MIN_DROP_DEPTH: f32 = 1e-3;

    // Limits, which bound the work and the memory of a column.

    /// The most opaque spans in a column.
    MAX_OPAQUE: u32 = 192;
    /// The most overlays, which are panels and props, in a column.
    MAX_OVERLAYS: u32 = 64;
    /// The most overlays that may be panels, which leaves room for props.
    MAX_PANELS: u32 = MAX_OVERLAYS / 2;
    /// The most region borders that a column's ray crosses.
    MAX_STEPS: u32 = 512;
    /// A column fades into the fog over this many of its last steps or spans, rather than ending abruptly.
    FADE_STEPS: f32 = 24.0;
    /// The most windows above roofs that a column can have waiting.
    MAX_WINDOWS: u32 = 8;
    /// The opaque spans that traversal keeps free. One step adds up to 6, and each waiting window needs one.
    RESERVED_SPANS: u32 = MAX_WINDOWS + 8;
    /// The most lamps on a column or a drop. On the CPU the limit is for eight light samples or drops.
    COLUMN_LIGHTS: u32 = 32;
    /// The most upright spans that a floor reflects. Overlays are taken first.
    MAX_REFLECTED: u32 = 24;
    /// The most directional lights in a scene.
    MAX_SUNS: u32 = 2;

    // Shadow maps and haze.

    /// The columns of a lamp's shadow map, which go once round the lamp.
    SHADOW_BEARINGS: u32 = 256;
    /// The rows of a lamp's shadow map, from straight up to straight down.
    SHADOW_ROWS: u32 = 64;
    /// A lookup stays this far from the end of the rows, so that the row below it exists too.
    SHADOW_ROW_MARGIN: f32 = 1.001;
    /// A shadow map stores distances in 16 bits, in which this is the lamp's range.
    SHADOW_DISTANCE_STEPS: f32 = 65535.0;
    /// The rain's haze is tabulated at this many bearings across the view.
    HAZE_BEARINGS: u32 = 33;
    /// The distances, in units, that bound the four stretches for which haze is tabulated.
    HAZE_EDGES: [f32; 5] = [0.0, 4.0, 12.0, 28.0, 60.0];

    // The kinds of span. Their order matters: those from WALL on are surfaces, and from PANEL on overlays.

    SKY: u32 = 0;
    /// Fills what is left of a column that has reached one of its limits.
    FOG: u32 = 1;
    WALL: u32 = 2;
    FLOOR: u32 = 3;
    CEILING: u32 = 4;
    /// A texture that hangs in a portal, such as a fence.
    PANEL: u32 = 5;
    /// Any prop but a sphere.
    PROP: u32 = 6;
    /// A sphere, which is the only span that is not flat.
    BALL: u32 = 7;

    // The shapes of prop.

    SPHERE: u32 = 0;
    POST: u32 = 1;
    RECTANGLE: u32 = 2;
    SPRITE: u32 = 3;

    // Materials and texels.

    /// The noise that shapes clouds and puddles.
    NOISE_MATERIAL: u32 = 0;
    /// The raincoat of another player's figure.
    CLOTH_MATERIAL: u32 = 1;
    /// The glowing parts of a figure.
    LAMP_MATERIAL: u32 = 2;
    /// The material of the world's first texture.
    FIRST_MATERIAL: u32 = 3;
    /// The first bit, in a texel's detail word, of the byte that holds its tilt along u.
    TILT_U_BIT: u32 = 0;
    /// The first bit of its tilt along v.
    TILT_V_BIT: u32 = 8;
    /// The first bit of its share of the material's gloss.
    GLOSS_BIT: u32 = 16;
    /// The first bit of its height or, in a cutout, of its share of the material's glow.
    RELIEF_BIT: u32 = 24;
    /// The byte that stands for no tilt.
    TILT_ZERO: f32 = 128.0;
    /// How far from that a full tilt lies.
    TILT_RANGE: f32 = 127.0;

    // Rain.

    /// The length of the table of drop positions.
    DROP_TABLE: u32 = 4096;
    /// The table's numbers lie from 0 to 1. Multiplying by this recovers their 24 random bits.
    RANDOM_RANGE: f32 = 16_777_216.0;
    /// The first of a drop's 8 random bits that are compared with the rain mask.
    KEEP_BIT: u32 = 0;
    /// The first of the 4 that dither its choice of atlas image.
    DITHER_BIT: u32 = 8;
    /// The first of the 6 that turn its splash.
    HEADING_BIT: u32 = 10;
    /// The first of the 6 that choose its oscillation set.
    OSCILLATION_BIT: u32 = 12;
    /// The first of the 8 that vary its size.
    SIZE_BIT: u32 = 16;
    /// The streak atlas's oscillation sets.
    ATLAS_SETS: f32 = StreakAtlas::SETS as f32;
    /// The elevations from which the atlas views a drop.
    ATLAS_VIEWS: f32 = StreakAtlas::VIEWS as f32;
    /// The azimuths from which the atlas lights a drop.
    ATLAS_AZIMUTHS: f32 = StreakAtlas::AZIMUTHS as f32;
    /// All the atlas's angles are evenly spaced, with this many steps in half a turn.
    ATLAS_STEPS: f32 = (StreakAtlas::ELEVATIONS - 1) as f32;
    /// The images for each oscillation set and view: one for each direction of light, then the ambient one.
    STREAK_IMAGES: u32 = (StreakAtlas::ELEVATIONS * StreakAtlas::AZIMUTHS + 1) as u32;
    /// A streak of fewer rows than this has one colour. It fits in one vector of eight rows.
    TINY_STREAK: f32 = 7.0;
    /// A streak of at least this many rows is drawn as four pieces, each with eight samples of colour.
    LONG_STREAK: f32 = 56.0;
    /// How far beside the picture, in pixels, a streak's centre line can be while its width still shows.
    STREAK_MARGIN: f32 = 4.0;
    /// Heights above the spawn's floor at which a drop's path is checked for shelter upwind.
    SHELTER_HEIGHTS: [f32; 6] = [0.4, 0.8, 1.3, 2.0, 3.0, 4.5];

    // Arithmetic.

    /// The odd multipliers of the hash's two rounds.
    HASH_MULTIPLIERS: [u32; 2] = [0x9e37_79b1, 0x85eb_ca77];
    /// The polynomial that gives arccos(x) / sqrt(1 - x), from its constant term up (Abramowitz and Stegun,
    /// 4.4.45).
    ARCCOS_FIT: [f32; 4] = [1.570_728_8, -0.212_114_4, 0.074_261, -0.018_729_3];
}

records! {
    /// One mipmap level. Its texels are stored column by column, inside a border of one texel that repeats
    /// the opposite edge, so that filtering never has to wrap round.
    MipLevel {
        size: Vec2,
        /// The index of the border's first texel.
        offset: u32,
        /// The difference in index from a texel to the one on its right.
        stride: u32,
    }

    /// A texture with its mipmaps.
    ///
    /// Each texel is two words of four bytes. The colour word holds the square roots of linear red, green and
    /// blue, and the share of `glow`. The detail word holds the tilt along u and v, the share of `gloss`, and
    /// the height. A cutout, which is a texture with holes, stores coverage in place of the share of glow,
    /// and the share of glow in place of the height.
    Material {
        /// Copies of the texture in a unit.
        scale: Vec2,
        /// The size of the finest level, in texels.
        size: Vec2,
        glow: f32,
        gloss: f32,
        cutout: u32,
        /// Whether any texel is tilted.
        relief: u32,
        first_level: u32,
        last_level: u32,
        pad: Vec2,
    }

    /// A sector, or all the cells of one kind in a grid. It is solid below `floor`, open up to `ceiling`,
    /// solid up to `top`, and open above that.
    Region {
        floor: f32,
        ceiling: f32,
        /// The height of the roof's upper side, or FAR if it has none.
        top: f32,
        sky: u32,
        floor_material: u32,
        ceiling_material: u32,
        light: f32,
        door: u32,
        /// How far the floor moves as the door opens.
        floor_travel: f32,
        /// How far the ceiling moves as the door opens.
        ceiling_travel: f32,
        /// With `end_node`, the range of nodes that bound a sector's walls.
        first_node: u32,
        end_node: u32,
    }

    /// A node of a sector's bounding volume hierarchy, stored in depth-first order. A leaf is a circle round
    /// a few neighbouring walls. Any other node has no walls of its own, and encloses its descendants.
    BvhNode {
        center: Vec2,
        radius: f32,
        first_wall: u32,
        end_wall: u32,
        /// How many of the following nodes lie inside it, and are skipped if a ray misses it.
        descendants: u32,
        pad: [u32; 2],
    }

    /// The texture on one part of a wall.
    Face {
        material: u32,
        /// The texture's offset along the wall.
        shift: f32,
        /// The height of the texture's top edge.
        top: f32,
    }

    /// A sector's wall. A grid has four for each region (north, east, south and west), of which only the
    /// faces are used.
    Wall {
        a: Vec2,
        b: Vec2,
        lower: Face,
        upper: Face,
        panel: Face,
        panel_bottom: f32,
        /// The region on the other side, or NONE.
        portal: u32,
        pad: u32,
    }

    /// A point or spot light.
    Light {
        position: Vec3,
        range: f32,
        color: Vec3,
        /// The strength of its halo.
        halo: f32,
        /// A direction d lies dot(d, axis) + cone_bias of the way from the outer cone to the inner.
        axis: Vec3,
        cone_bias: f32,
        /// The index in the scene's `maps` at which its shadow map starts.
        shadow: u32,
        inverse_range: f32,
        /// The sum of its colour's channels.
        brightness: f32,
        /// The square of the radius of its halo's bright middle.
        core: f32,
    }

    /// A directional light.
    Sun {
        toward: Vec3,
        /// The index in the scene's `maps` at which the heights of its shadows start.
        shadow: u32,
        color: Vec3,
        pad: u32,
    }

    /// A sphere, post, rectangle or sprite.
    Prop {
        /// The centre, base or corner.
        origin: Vec3,
        shape: u32,
        /// A rectangle's right edge; otherwise x is the radius or half the width, and z the height.
        right: Vec3,
        material: u32,
        down: Vec3,
        light: f32,
        /// A colour that multiplies the texture, encoded like a texel's colour word.
        tint: u32,
        /// With `end_column`, the range of screen columns that it may cover.
        first_column: u32,
        end_column: u32,
        /// Its horizontal distance from the eye.
        distance: f32,
    }

    /// A run of rows in one column that shows one surface. The ray r meets it at depth
    /// t = plane / dot(normal, r), where its texture is at (u0, v0) + t (dot(du, r), dot(dv, r)).
    /// A BALL has its centre in `normal` and its radius in `plane`.
    Span {
        normal: Vec3,
        plane: f32,
        du: Vec3,
        u0: f32,
        dv: Vec3,
        v0: f32,
        /// The first row.
        top: i32,
        /// One past the last row.
        bottom: i32,
        kind: u32,
        material: u32,
        /// With `far`, the range of depths that it covers.
        near: f32,
        far: f32,
        light: f32,
        /// Its visibility, which falls from 1 to 0 as the column nears one of its limits and fades into the
        /// fog.
        fade: f32,
        /// The height of the floor at a wall's foot.
        foot: f32,
        tint: u32,
        pad: Vec2,
    }

    /// The counts of what traversal found in one column. Only the GPU stores them.
    Column {
        opaque: u32,
        overlays: u32,
        /// The first row of floor.
        floor_top: i32,
        lights: u32,
    }

    /// The drops of one size in one cell of the falling lattice, or one droplet of each one's splash.
    Batch {
        /// The cell's lowest corner before the wind shears it.
        corner: Vec3,
        size: f32,
        /// Offsets the table's positions, wrapping round within the cell, so that cells differ.
        shift: Vec3,
        /// The number of drops. A fraction makes the last one fainter, so that it fades in as the rain grows.
        count: f32,
        /// The sideways drift for each unit fallen.
        drift: Vec2,
        /// The speed of fall, in units a second.
        speed: f32,
        diameter: f32,
        /// The distance at which its drops have faded out.
        reach: f32,
        /// The index of its first drop in the table of drop positions.
        first_drop: u32,
        /// This is 0 for falling drops. Otherwise it is the number of the droplet in each drop's splash.
        droplet: u32,
        pad: u32,
    }

    /// The camera, the weather and everything else that is the same for a whole frame.
    View {
        eye: Vec3,
        /// The focal length in pixels.
        focal: f32,
        forward: Vec2,
        width: u32,
        height: u32,
        ambient: Vec3,
        /// The screen y of the horizon.
        horizon: f32,
        fog: Vec3,
        fog_density: f32,
        /// The light of lightning, which reaches only what is under the sky.
        flash: Vec3,
        /// How wet open ground is, from 0 to 1.
        wetness: f32,
        zenith: Vec3,
        cloud_cover: f32,
        horizon_color: Vec3,
        /// How far puddles have grown, from 0 to 1.
        puddles: f32,
        cloud: Vec3,
        /// The share of ripple sites in use.
        ripples: f32,
        /// The ambient light on rain.
        skylight: Vec3,
        metres_per_unit: f32,
        /// How far the clouds have drifted, in repeats of their noise.
        cloud_shift: Vec2,
        /// The time in ripple lifetimes: this is the whole part, and `ripple_phase` the fraction.
        ripple_cycle: u32,
        ripple_phase: f32,

        /// The corner, in world coordinates, of the maps that lie over the ground plan.
        ground_origin: Vec2,
        /// The ground maps' texels in a unit.
        ground_scale: f32,
        /// The index in the scene's `maps` at which the heights where rain stops begin.
        shelter: u32,
        /// The ground's texture. Red is wetness, green ambient occlusion, and alpha openness to the sky.
        ground: MipLevel,
        noise: MipLevel,
        /// The sky's picture, if its stride is not 0.
        panorama: MipLevel,
        /// The mean of the panorama's texels.
        sky_mean: Vec3,
        /// Whether any surface is wet or glossy.
        shiny: u32,

        /// The region that holds the eye.
        region: u32,
        /// A grid's width in cells, or 0 for a map of sectors.
        grid_width: u32,
        grid_height: u32,
        light_count: u32,
        /// The height of the world's lowest surface, in world coordinates like the next two.
        lowest: f32,
        /// The height of its highest surface.
        highest: f32,
        /// The height of the floor at the spawn, about which the wind shears the rain.
        spawn_floor: f32,
        prop_count: u32,
        ground_width: u32,
        inverse_focal: f32,
        pad: Vec2,
    }

    /// The uniform buffer.
    Globals {
        view: View,
        suns: [Sun; MAX_SUNS as usize],
        haze: [Vec4; HAZE_BEARINGS as usize],
        /// What the frame has, as the bits that `gpu/features.rs` defines.
        features: u32,
        /// The capacity for pieces of streak.
        max_pieces: u32,
        /// The capacity for nodes in the tiles' linked lists of pieces.
        max_nodes: u32,
        pad: u32,
    }
}

impl Span {
    /// The blocks of rows that it reaches into.
    #[inline(always)]
    pub fn blocks(&self) -> std::ops::Range<i32> {
        self.top / BLOCK..(self.bottom - 1) / BLOCK + 1
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use wgpu::naga::{TypeInner, front::wgsl};

    #[test]
    fn records_are_laid_out_alike_in_rust_and_wgsl() {
        let module = wgsl::parse_str(&super::records_wgsl()).unwrap();
        for (name, size, offsets) in super::record_layouts() {
            let (_, ty) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)).unwrap();
            let TypeInner::Struct { members, span } = &ty.inner else { panic!("{name} is no struct") };
            assert_eq!(members.iter().map(|m| m.offset as usize).collect::<Vec<_>>(), offsets, "{name}");
            assert_eq!(*span as usize, size, "{name}");
        }
    }
}
