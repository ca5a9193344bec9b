//! Bakes surfaces, the textures of walls and sprites. A surface has a mip level for each octave of distance,
//! and each level has narrower, anisotropic copies for views at a slant.

use glam::Vec2;
use raincast_world::{TextureId, World};

use super::color::{Color, Fog, NEAREST, ToneCurve, dithered, threshold};
use super::lightmap::{Light, Lightmap};
use super::mip_cache::{self, Mip, MipCache, MipKey, lit};
use crate::layout::{OCTAVES, SQUEEZES, WIDEST};
use crate::light::Lighting;

/// Even a plain colour gets 2^4 texels a unit if the light on it varies.
const MIN_LIT_DENSITY: u32 = 4;
/// The longest repeat, in units. A wider texture is stored at this width and stretched when it is drawn, so
/// that its coarsest levels are under [`WIDEST`].
const LONGEST_REPEAT: f32 = 128.0;
/// The most rows of a mip level. A level that would have more is left out, with all finer ones.
const MAX_ROWS: usize = 1 << 14;
/// A level's width is a multiple of this, so that it can be halved for each anisotropic copy.
const WIDTH_STEP: usize = 1 << SQUEEZES;

/// How a texture lies on a surface, whose u runs rightwards and v downwards, in units.
#[derive(Clone, Copy)]
pub struct Mapping {
    /// The u and v that one copy covers; negative if it is mirrored.
    pub size: Vec2,
    /// Where the image's top left is.
    pub origin: Vec2,
    /// Whether the image's rows run along v.
    pub transposed: bool,
    pub repeats: bool,
}

impl Mapping {
    pub fn repeating(size: Vec2, origin: Vec2) -> Self {
        Self { size, origin, transposed: false, repeats: true }
    }

    /// Converts a pair between the surface's axes and the image's, in either direction.
    fn turned(&self, pair: Vec2) -> Vec2 {
        if self.transposed { Vec2::new(pair.y, pair.x) } else { pair }
    }

    /// What a place along u or v adds to the index of a mip's texel.
    fn index(&self, mip: &Mip, place: f32, axis: usize) -> usize {
        let (count, stride) =
            if (axis == 0) != self.transposed { (mip.width, 1) } else { (mip.height, mip.width) };
        let share = (place - self.origin[axis]) / self.size[axis];
        (((if self.repeats { share - share.floor() } else { share }) * count as f32) as usize).min(count - 1)
            * stride
    }
}

/// The shape that is cut out of a surface, and how it is shaded.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Outline {
    Solid,
    /// The texture's holes are left open.
    Cutout,
    /// Cut out, and shaded as a cylinder.
    Post,
    /// Cut out to a disc as wide as the surface, and shaded as a sphere.
    Ball,
    /// The texture's mean colour.
    Plain,
}

pub struct SurfaceRequest {
    pub texture: TextureId,
    /// Its width in units, or `None` if it repeats with its texture.
    width: Option<f32>,
    mapping: Mapping,
    outline: Outline,
    light: Light,
    /// A second texture and the v at which it starts. A shop front and the storeys over it are then one face.
    pub lower: Option<(f32, TextureId, Mapping)>,
    /// For each octave, the least and greatest v that can be seen.
    pub rows: [Option<(f32, f32)>; OCTAVES],
}

pub struct Surface {
    /// What distances along the face are multiplied by, so that a repeat is a power of two.
    pub stretch: f32,
    pub repeats: bool,
    /// From octave 0 up; the last also serves those after it.
    pub levels: Vec<SurfaceLevel>,
}

pub struct SurfaceLevel {
    /// The base-2 logarithm of its texels a unit.
    pub density: u32,
    pub width: usize,
    pub first_row: i32,
    pub rows: usize,
    /// They go column by column, from the narrowest copy to the full one.
    pub colors: Vec<Color>,
}

impl SurfaceRequest {
    pub fn new(
        texture: TextureId,
        width: Option<f32>,
        mapping: Mapping,
        outline: Outline,
        light: Light,
    ) -> Self {
        Self { texture, width, mapping, outline, light, lower: None, rows: [None; OCTAVES] }
    }

    /// The power of two nearest to the texture's width, and what that multiplies u by.
    fn period(&self) -> (f32, f32) {
        let period = self.mapping.size.x.log2().round().exp2().min(LONGEST_REPEAT);
        (period, if self.width.is_some() { 1.0 } else { period / self.mapping.size.x })
    }

    /// Whether it is lit for one place, and so cannot be shared.
    pub fn is_own(&self) -> bool {
        matches!(self.light, Light::Lightmapped { .. })
    }

    /// The upper texture and the lower, which may be the same.
    fn layers(&self) -> [(TextureId, Mapping); 2] {
        let upper = (self.texture, self.mapping);
        [upper, self.lower.map_or(upper, |(_, texture, mapping)| (texture, mapping))]
    }

    /// The levels, without their colours.
    fn levels(&self, world: &World, finest: u32) -> impl Iterator<Item = SurfaceLevel> {
        let sharpness = |(texture, mapping): (TextureId, Mapping)| {
            let image = &world.textures[texture as usize].image;
            (mapping.turned(Vec2::new(image.width() as f32, image.height() as f32)) / mapping.size.abs())
                .max_element()
        };
        let sharpness =
            (self.layers().map(sharpness).into_iter().fold(0.0, f32::max).log2() - 0.1).ceil() as u32;
        let sharpest = match (self.outline, self.light) {
            (Outline::Plain, _) => 0,
            (Outline::Ball | Outline::Post, _) => finest,
            (_, Light::Uniform { foot: None, .. }) => sharpness,
            _ => sharpness.max(MIN_LIT_DENSITY),
        };
        let span = self.width.unwrap_or(self.period().0);
        (0..=finest).zip(self.rows).map_while(move |(octave, rows)| {
            let density = octave.min(sharpest);
            let (first, last) = rows?;
            let scale = (1 << density) as f32;
            // One more row each way, since a pair's columns may start and end on different rows.
            let first_row = (first * scale).floor() as i32 - 1;
            let rows = ((last * scale).ceil() as i32 + 1 - first_row) as usize;
            let width = ((span * scale).ceil() as usize).max(1).next_multiple_of(WIDTH_STEP);
            (width <= WIDEST && rows <= MAX_ROWS).then_some(SurfaceLevel {
                density,
                width,
                first_row,
                rows,
                colors: Vec::new(),
            })
        })
    }

    pub fn texels(&self, world: &World, finest: u32) -> usize {
        self.levels(world, finest).map(|level| level.width * level.rows).sum()
    }

    fn mip_keys_at(&self, world: &World, density: u32) -> [MipKey; 2] {
        self.layers().map(|(texture, mapping)| {
            let texels =
                mapping.turned(mapping.size * Vec2::new(self.period().1, 1.0) * (1 << density) as f32);
            mip_cache::key(world, texture, if self.outline == Outline::Plain { Vec2::ONE } else { texels })
        })
    }

    pub fn mip_keys(&self, world: &World, finest: u32) -> impl Iterator<Item = MipKey> {
        self.levels(world, finest).flat_map(move |level| self.mip_keys_at(world, level.density))
    }

    pub fn bake(&self, world: &World, lighting: &Lighting, mips: &MipCache, finest: u32) -> Surface {
        let lightmap =
            Lightmap::new(self.light, self.width.unwrap_or(0.0), self.rows[0].unwrap_or_default(), lighting);
        let mut levels: Vec<_> = self.levels(world, finest).collect();
        for (octave, level) in (0..).zip(&mut levels) {
            // The finest level also serves all that is nearer.
            let fog = Fog::new(world, octave + u32::from(octave == finest));
            let shown = self.shade(
                level,
                &lightmap,
                self.mip_keys_at(world, level.density).map(|key| mips.get(key)),
                fog,
            );
            level.colors = anisotropic_copies(shown, level.rows, self.is_own());
        }
        Surface { stretch: self.period().1, repeats: self.width.is_none(), levels }
    }

    /// A level's screen values, column by column; the fourth is 0 for a hole.
    fn shade(&self, level: &SurfaceLevel, lightmap: &Lightmap, mips: [&Mip; 2], fog: Fog) -> Vec<[u8; 4]> {
        let tones = ToneCurve::new();
        let texel = 1.0 / (1 << level.density) as f32;
        let index = |layer: usize, place, axis| self.layers()[layer].1.index(mips[layer], place, axis);
        let rows: Vec<_> = (0..level.rows as i32)
            .map(|row| ((level.first_row + row) as f32 + 0.5) * texel)
            .map(|v| (v, usize::from(self.lower.is_some_and(|(from, ..)| v > from))))
            .map(|(v, layer)| (v, layer, index(layer, v, 1), lightmap.row(v)))
            .collect();

        let mut shown = Vec::with_capacity(level.width * level.rows);
        let mut lights = Vec::new();
        let width = self.width.unwrap_or(f32::INFINITY);
        let has_holes = !matches!(self.outline, Outline::Solid | Outline::Plain);
        for column in 0..level.width {
            let u = ((column as f32 + 0.5) * texel / self.period().1).min(width - 0.5 * texel.min(width));
            let across = 2.0 * u / width - 1.0;
            let first = [0, 1].map(|layer| index(layer, u, 0));
            lightmap.column(u, &mut lights);
            shown.extend(rows.iter().map(|&(v, layer, offset, (sample, share))| {
                let mip = mips[layer % 2];
                let index = first[layer % 2] + offset;
                let mut light = lights[sample].lerp(lights[sample + 1], share);
                let mut solid = true;
                if has_holes {
                    solid = !mip.is_hole(index);
                    let down = if self.outline == Outline::Ball { 2.0 * v / width - 1.0 } else { 0.0 };
                    if self.outline != Outline::Cutout {
                        let facing = 1.0 - across * across - down * down;
                        // A ball of a texel or two fills them, or it would vanish.
                        solid &= facing > 0.0 || width < 2.0 * texel;
                        // Rounded shapes are shaded as if lit from the upper left, by weights chosen by eye.
                        light *= (0.55 + 0.6 * facing.max(0.0).sqrt() - 0.2 * across - 0.3 * down).max(0.2);
                    }
                }
                let [r, g, b] = tones.of(fog.over(lit(mip.texels[index], light)));
                [r, g, b, solid.into()]
            }));
        }
        shown
    }
}

/// Makes the anisotropic copies, and rounds all to the console's colours.
fn anisotropic_copies(mut shown: Vec<[u8; 4]>, rows: usize, dither: bool) -> Vec<Color> {
    let mut colors = vec![0; 2 * shown.len() - (shown.len() >> SQUEEZES)];
    let mut end = colors.len();
    for _ in 0..=SQUEEZES {
        let copy = &mut colors[end - shown.len()..end];
        for (column, (colors, shown)) in copy.chunks_exact_mut(rows).zip(shown.chunks_exact(rows)).enumerate()
        {
            let thresholds = [0, 1, 2, 3].map(|row| if dither { threshold(column, row) } else { NEAREST });
            for (row, (color, &[r, g, b, solid])) in colors.iter_mut().zip(shown).enumerate() {
                *color = if solid == 0 { 0 } else { dithered([r, g, b], thresholds[row % 4]) };
            }
        }
        end -= shown.len();
        let mut halved = Vec::with_capacity(shown.len() / 2);
        for pair in shown.chunks_exact(2 * rows) {
            halved.extend(pair[..rows].iter().zip(&pair[rows..]).map(|(&left, &right)| {
                match (left[3], right[3]) {
                    (0, _) => right,
                    (_, 0) => left,
                    _ => {
                        // The mean of each byte.
                        let (left, right) = (u32::from_le_bytes(left), u32::from_le_bytes(right));
                        ((left & right) + (((left ^ right) >> 1) & 0x7F7F_7F7F)).to_le_bytes()
                    }
                }
            }));
        }
        shown = halved;
    }
    colors
}
