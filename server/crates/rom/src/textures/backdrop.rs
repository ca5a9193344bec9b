//! Paints the distant skyline onto the sky, as it looks from the middle of where a player can go.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};
use raincast_world::{Face, World};

use super::color::{Color, Fog, NEAREST, ToneCurve, dithered};
use super::mip_cache::{self, MipCache, MipKey, lit};
use crate::layout::{FOCAL, HEIGHT, SKY_PERIOD, SKY_PITCH, WIDTH};
use crate::light::{Facing, Lighting};
use crate::polygons::Side;
use crate::reachable::Reachable;
use crate::skyline::Skyline;

const HORIZON: usize = HEIGHT / 2;

/// A distant face between two heights. `scale` is the pixels that a unit of it covers.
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
    pub fn new(world: &'a World, lighting: &'a Lighting, reachable: &Reachable, skyline: &Skyline) -> Self {
        let polygons = &lighting.polygons.all;
        let eye = reachable.bounds.min.midpoint(reachable.bounds.max).extend(reachable.highest_eye);
        let mut pieces = Vec::new();
        for side in polygons
            .iter()
            .flat_map(|polygon| &polygon.sides)
            .filter(|side| side.inside(eye.truncate()) > 0.0)
        {
            let Some(((beyond, _), faces)) =
                side.beyond.filter(|&(polygon, _)| skyline.is_distant[polygon]).zip(side.faces)
            else {
                continue;
            };
            let region = &world.regions[polygons[beyond].region as usize];
            let scale = FOCAL / side.a.midpoint(side.b).distance(eye.truncate());
            let slab = region.top.filter(|_| !region.sky).map(|top| (faces.upper, region.ceiling, top));
            for (face, bottom, top) in [(faces.lower, eye.z, region.floor)].into_iter().chain(slab) {
                pieces.push(Piece { side: *side, face, bottom, top, scale });
            }
        }
        Self { world, lighting, eye, pieces }
    }

    fn mip_key(&self, piece: &Piece) -> MipKey {
        let texture = piece.face.texture;
        mip_cache::key(
            self.world,
            texture,
            self.world.textures[texture as usize].size * piece.scale.log2().round().exp2(),
        )
    }

    pub fn mip_keys(&self) -> impl Iterator<Item = MipKey> {
        self.pieces.iter().map(|piece| self.mip_key(piece))
    }

    /// A copy of `sky` with the skyline on it, drawn with a depth buffer.
    pub fn over(&self, sky: &[Color], mips: &MipCache) -> Vec<Color> {
        let mut colors = sky.to_vec();
        let mut depths = vec![f32::INFINITY; HORIZON * SKY_PITCH];
        let tones = ToneCurve::new();
        let ray =
            |column: usize| Vec2::from_angle((column as f32 - WIDTH as f32 / 2.0) * TAU / SKY_PERIOD as f32);
        let rays: Vec<_> = (0..SKY_PITCH).map(ray).collect();
        for piece @ &Piece { side, face, bottom, top, scale } in &self.pieces {
            let mip = mips.get(self.mip_key(piece));
            let size = self.world.textures[face.texture as usize].size;
            let direction = side.direction();
            let [a, b] = [side.a, side.b].map(|end| end - self.eye.truncate());
            let light = self.lighting.ambient(Facing::Solid(direction.perp().extend(0.0)));
            let fog = Fog::new(self.world, scale.log2() as u32);
            for (column, ray) in
                rays.iter().enumerate().filter(|(_, ray)| ray.perp_dot(a) <= 0.0 && ray.perp_dot(b) > 0.0)
            {
                let depth = a.perp_dot(direction) / ray.perp_dot(direction);
                let u = ((ray * depth - a).dot(direction) + face.shift) / size.x;
                for row in 0..HORIZON {
                    let z = self.eye.z + ((HORIZON - row) as f32 - 0.5) * depth / FOCAL;
                    let pixel = row * SKY_PITCH + column;
                    if (bottom..top).contains(&z) && depth < depths[pixel] {
                        let [x, y] = [(u, mip.width), ((face.top - z) / size.y, mip.height)]
                            .map(|(share, count)| (share.rem_euclid(1.0) * count as f32) as usize % count);
                        let color = tones.of(fog.over(lit(mip.texels[y * mip.width + x], light)));
                        colors[pixel] = dithered(color, NEAREST);
                        depths[pixel] = depth;
                    }
                }
            }
        }
        colors
    }
}
