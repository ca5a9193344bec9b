//! Paints the distant skyline onto the sky, as it looks from the middle of where a player can go.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};
use raincast_world::{Face, World};

use super::color::{Color, NEAREST, Tones, Veil, dithered};
use super::swatches::{self, Swatches, Want, lit};
use crate::layout::{FOCAL, HEIGHT, SKY_PERIOD, SKY_PITCH, WIDTH};
use crate::light::{Facing, Lighting};
use crate::reach::Reach;
use crate::skyline::Skyline;
use crate::tiles::Side;

const HORIZON: usize = HEIGHT / 2;

/// A face between two heights, and its pixels a unit.
struct Piece {
    side: Side,
    face: Face,
    bottom: f32,
    top: f32,
    scale: f32,
}

pub struct Backdrop<'a> {
    world: &'a World,
    lighting: &'a Lighting<'a>,
    eye: Vec3,
    pieces: Vec<Piece>,
}

impl<'a> Backdrop<'a> {
    pub fn new(world: &'a World, lighting: &'a Lighting, reach: &Reach, skyline: &Skyline) -> Self {
        let (tiles, eye) =
            (&lighting.tiles.all, reach.bounds.min.midpoint(reach.bounds.max).extend(reach.highest_eye));
        let mut pieces = Vec::new();
        for side in tiles.iter().flat_map(|tile| &tile.sides).filter(|side| side.inside(eye.truncate()) > 0.0)
        {
            let Some(((beyond, _), faces)) =
                side.beyond.filter(|&(tile, _)| skyline.is_distant[tile]).zip(side.faces)
            else {
                continue;
            };
            let region = &world.regions[tiles[beyond].region as usize];
            let scale = FOCAL / side.a.midpoint(side.b).distance(eye.truncate());
            let slab = region.top.filter(|_| !region.sky).map(|top| (faces.upper, region.ceiling, top));
            for (face, bottom, top) in [(faces.lower, eye.z, region.floor)].into_iter().chain(slab) {
                pieces.push(Piece { side: *side, face, bottom, top, scale });
            }
        }
        Self { world, lighting, eye, pieces }
    }

    fn swatch(&self, piece: &Piece) -> Want {
        let texture = piece.face.texture;
        swatches::want(
            self.world,
            texture,
            self.world.textures[texture as usize].size * piece.scale.log2().round().exp2(),
        )
    }

    pub fn swatches(&self) -> impl Iterator<Item = Want> {
        self.pieces.iter().map(|piece| self.swatch(piece))
    }

    pub fn over(&self, sky: &[Color], swatches: &Swatches) -> Vec<Color> {
        let (mut colors, mut depths, tones) =
            (sky.to_vec(), vec![f32::INFINITY; HORIZON * SKY_PITCH], Tones::new());
        let ray =
            |column: usize| Vec2::from_angle((column as f32 - WIDTH as f32 / 2.0) * TAU / SKY_PERIOD as f32);
        let rays: Vec<_> = (0..SKY_PITCH).map(ray).collect();
        for piece @ &Piece { side, face, bottom, top, scale } in &self.pieces {
            let (swatch, size) =
                (swatches.get(self.swatch(piece)), self.world.textures[face.texture as usize].size);
            let (direction, [a, b]) =
                (side.direction(), [side.a, side.b].map(|end| end - self.eye.truncate()));
            let light = self.lighting.ambient(Facing::Solid(direction.perp().extend(0.0)));
            let veil = Veil::new(self.world, scale.log2() as u32);
            for (column, ray) in
                rays.iter().enumerate().filter(|(_, ray)| ray.perp_dot(a) <= 0.0 && ray.perp_dot(b) > 0.0)
            {
                let depth = a.perp_dot(direction) / ray.perp_dot(direction);
                let u = ((ray * depth - a).dot(direction) + face.shift) / size.x;
                for row in 0..HORIZON {
                    let (z, pixel) = (
                        self.eye.z + ((HORIZON - row) as f32 - 0.5) * depth / FOCAL,
                        row * SKY_PITCH + column,
                    );
                    if (bottom..top).contains(&z) && depth < depths[pixel] {
                        let [x, y] = [(u, swatch.width), ((face.top - z) / size.y, swatch.height)]
                            .map(|(share, count)| (share.rem_euclid(1.0) * count as f32) as usize % count);
                        let color = tones.of(veil.over(lit(swatch.texels[y * swatch.width + x], light)));
                        (colors[pixel], depths[pixel]) = (dithered(color, NEAREST), depth);
                    }
                }
            }
        }
        colors
    }
}
