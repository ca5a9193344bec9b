//! Collects requests for textures to bake, and gives the same one to faces that would look alike.

use std::collections::HashMap;

use glam::{Vec2, Vec3};
use raincast_world::{Face, TextureId, World};

use super::flats::FlatRequest;
use super::lightmap::{Light, Shade};
use super::surfaces::{Mapping, Outline, SurfaceRequest};
use crate::layout::{FOCAL, HEIGHT};
use crate::light::{Facing, Lamp, Lighting};
use crate::megatexture::Megatextures;
use crate::polygons::Bounds;
use crate::reachable::{Elevation, Reachable, Space};

/// The total area, in square units, of the faces that may have a lightmapped texture of their own. Later
/// faces, which are further from the spawn, are lit uniformly.
const MAX_LIT_AREA: f32 = 8000.0;
/// The longest face that can have a texture of its own, because u is stored as 8.8.
const MAX_LIT_LENGTH: f32 = 250.0;
/// The least depth of a point as a share of its distance. It is a little under cos 30 degrees, which is that
/// share at the side of the screen.
const MIN_DEPTH_SHARE: f32 = 0.85;
/// How far the eye may be outside its usual heights, in units, since it trails the feet on stairs.
const EYE_LAG: f32 = 0.05;

pub type SurfaceId = u32;
pub type FlatId = u32;

/// What uniformly lit surfaces of one texture and shade must also have in common to be baked as one.
#[derive(PartialEq, Eq, Hash)]
pub enum DedupKey {
    /// `foot` is the v of the floor that darkens it, in 16ths of a unit.
    Wall {
        outline: Outline,
        foot: Option<i32>,
    },
    /// `size` is its width and height, in 256ths of a unit.
    Billboard {
        outline: Outline,
        size: [i32; 2],
    },
    Plain,
}

/// An upright face, from `a` on the left to `b`.
pub struct WallFace {
    pub a: Vec2,
    pub b: Vec2,
    pub face: Face,
    pub anchor: Elevation,
    /// The furthest that it ever reaches down and up.
    pub bottom: f32,
    pub top: f32,
}

/// Where a surface lies on a face. `shift` is its u at the face's right end, and `anchor` is the height of
/// its v = 0.
#[derive(Clone, Copy)]
pub struct Placement {
    pub surface: SurfaceId,
    pub shift: f32,
    pub anchor: f32,
}

pub struct BakeRequests<'a> {
    pub(super) world: &'a World,
    pub lighting: &'a Lighting<'a>,
    pub reachable: &'a Reachable,
    pub(super) megatextures: Option<Megatextures>,
    pub(super) surfaces: Vec<SurfaceRequest>,
    shared_surfaces: HashMap<(TextureId, Shade, DedupKey), SurfaceId>,
    pub(super) flats: Vec<FlatRequest>,
    shared_flats: HashMap<(TextureId, Shade), FlatId>,
    /// The flats already chosen for the floor and the ceiling of each space.
    known_flats: Vec<[Option<FlatId>; 2]>,
    lit_area: f32,
    /// Faces that a lamp reaches, but that are lit uniformly for want of room.
    pub(super) uniformly_lit: usize,
}

impl<'a> BakeRequests<'a> {
    pub fn new(
        world: &'a World,
        lighting: &'a Lighting,
        reachable: &'a Reachable,
        megatextures: Option<Megatextures>,
    ) -> Self {
        let coverages = megatextures
            .map(|megatextures| [Some(megatextures.floors), megatextures.ceilings])
            .unwrap_or_default();
        let painted = coverages.into_iter().zip([false, true]);
        Self {
            world,
            lighting,
            reachable,
            megatextures,
            surfaces: Vec::new(),
            shared_surfaces: HashMap::new(),
            flats: painted
                .filter_map(|(coverage, ceiling)| {
                    Some(FlatRequest::Megatexture { coverage: coverage?, ceiling })
                })
                .collect(),
            shared_flats: HashMap::new(),
            known_flats: vec![[None; 2]; 2 * lighting.polygons.all.len()],
            lit_area: 0.0,
            uniformly_lit: 0,
        }
    }

    /// The share of the ambient light in a space.
    pub fn ambient_share(&self, space: Space) -> f32 {
        let region = &self.world.regions[self.lighting.polygons.all[space.polygon].region as usize];
        if space.on_roof { 1.0 } else { region.light }
    }

    pub fn shade_at(&self, ambient_share: f32, at: Vec3, facing: Facing) -> Shade {
        let lighting = self.lighting;
        Shade::new(lighting.ambient(facing) * ambient_share + lighting.direct(&lighting.lamps, at, facing))
    }

    /// The texture on a space's floor or ceiling.
    pub fn flat(&mut self, space: Space, ceiling: bool) -> FlatId {
        if self.megatextures.is_some() && !space.on_roof {
            // The floors' megatexture is flat 0, and the ceilings' is flat 1.
            return ceiling.into();
        }
        if let Some(known) = self.known_flats[space.index()][usize::from(ceiling)] {
            return known;
        }
        let polygon = &self.lighting.polygons.all[space.polygon];
        let region = &self.world.regions[polygon.region as usize];
        let texture = if ceiling || space.on_roof { region.ceiling_texture } else { region.floor_texture };
        let (height, normal) =
            if ceiling { (space.top(), Vec3::NEG_Z) } else { (space.floor.lowest(), Vec3::Z) };
        let shade =
            self.shade_at(self.ambient_share(space), polygon.center().extend(height), Facing::Solid(normal));
        let id = *self.shared_flats.entry((texture, shade)).or_insert_with(|| {
            self.flats.push(FlatRequest::Repeating { texture, shade });
            self.flats.len() as FlatId - 1
        });
        *self.known_flats[space.index()][usize::from(ceiling)].insert(id)
    }

    /// The texture on a wall, or on a see-through panel, as seen from a space.
    pub fn wall(&mut self, space: Space, upright: &WallFace, is_panel: bool) -> Placement {
        let &WallFace { a, b, face, anchor, bottom, top } = upright;
        let size = self.world.textures[face.texture as usize].size;
        let length = a.distance(b);
        let bounds = Bounds::of([a, b]);
        let direction = (b - a) / length;
        let normal = direction.perp().extend(0.0);
        let facing = if is_panel { Facing::Thin(normal) } else { Facing::Solid(normal) };
        let outline = if is_panel { Outline::Cutout } else { Outline::Solid };
        // Moving the anchor by whole repeats looks the same, and makes v start near 0.
        let anchor_height = anchor.closed - ((anchor.closed - top) / size.y + 1e-3).floor() * size.y;
        let ambient = self.ambient_share(space);
        let foot = (!is_panel && anchor.door.is_none()).then_some(space.floor.lowest());

        let (surface, shift) = if self.claim_own_texture(upright) {
            let light =
                Light::Lightmapped { corner: a.extend(anchor_height), direction, facing, ambient, foot };
            let mapping = Mapping::repeating(size, Vec2::new(-face.shift, 0.0));
            (self.add(SurfaceRequest::new(face.texture, Some(length), mapping, outline, light)), length)
        } else {
            let middle =
                a.midpoint(b).extend(self.reachable.highest_eye.min(top).max(bottom).min(bottom + 1.0));
            let shade = self.shade_at(ambient, middle, facing);
            // Sectors have many floor heights, so a shadow at each wall's foot would leave little to share.
            let foot = foot.filter(|&foot| self.lighting.polygons.is_grid && foot + 1.0 > bottom);
            let foot = foot.map(|foot| ((anchor_height - foot) * 16.0).round());
            let key = DedupKey::Wall { outline, foot: foot.map(|foot| foot as i32) };
            let mapping = Mapping::repeating(size, Vec2::ZERO);
            let light = Light::Uniform { shade, foot: foot.map(|foot| foot / 16.0) };
            let surface =
                self.share(key, SurfaceRequest::new(face.texture, None, mapping, outline, light), shade);
            (surface, (face.shift + length).rem_euclid(size.x))
        };
        // A door's texture slides past its opening, so every part of it can come to any height.
        let slide = anchor.highest() - anchor.lowest();
        self.show(surface, bounds, anchor_height, bottom, top, slide);
        Placement { surface, shift, anchor: anchor_height }
    }

    /// Whether light falls on a face, and there is room to show it.
    fn claim_own_texture(&mut self, &WallFace { a, b, bottom, top, .. }: &WallFace) -> bool {
        let normal = (b - a).normalize().perp().extend(0.0);
        let is_in_front = |lamp: &Lamp| normal.dot(lamp.position - a.extend(0.0)) > 0.0;
        let lighting = self.lighting;
        let is_lit = lighting.has_sun_on(Facing::Solid(normal))
            || lighting.lamps_near(Bounds::of([a, b]), bottom, top).any(is_in_front);
        is_lit && self.claim_area(a.distance(b), top - bottom)
    }

    /// Carries a wall's own texture on down over the face below it. Returns false if the texture is shared,
    /// or has been extended already.
    pub fn extend(&mut self, placed: &Placement, lower: &WallFace) -> bool {
        let request = &mut self.surfaces[placed.surface as usize];
        if !request.is_own() || request.lower.is_some() {
            return false;
        }
        let face = lower.face;
        let bounds = Bounds::of([lower.a, lower.b]);
        let size = self.world.textures[face.texture as usize].size;
        let origin = Vec2::new(-face.shift, placed.anchor - face.top);
        request.lower = Some((placed.anchor - lower.top, face.texture, Mapping::repeating(size, origin)));
        self.show(placed.surface, bounds, placed.anchor, lower.bottom, lower.top, 0.0);
        true
    }

    /// Takes a face's area out of [`MAX_LIT_AREA`], and returns whether it fitted.
    pub fn claim_area(&mut self, length: f32, height: f32) -> bool {
        // A texture is at least 8 texels wide, and the rows of a tall one are coarse.
        let area = length.max(1.0) * height.min(4.0);
        let fits = self.lit_area + area <= MAX_LIT_AREA && length <= MAX_LIT_LENGTH;
        self.lit_area += if fits { area } else { 0.0 };
        self.uniformly_lit += usize::from(!fits);
        fits
    }

    pub fn add(&mut self, request: SurfaceRequest) -> SurfaceId {
        self.surfaces.push(request);
        self.surfaces.len() as SurfaceId - 1
    }

    /// Adds a uniformly lit surface, unless one with the same texture, shade and `key` has been requested.
    pub fn share(&mut self, key: DedupKey, request: SurfaceRequest, shade: Shade) -> SurfaceId {
        *self.shared_surfaces.entry((request.texture, shade, key)).or_insert_with(|| {
            self.surfaces.push(request);
            self.surfaces.len() as SurfaceId - 1
        })
    }

    /// Records that a surface is shown between two heights, give or take `slide`. Each mip level gets only
    /// the rows that can be on screen at its distance.
    pub fn show(
        &mut self,
        surface: SurfaceId,
        place: Bounds,
        anchor: f32,
        bottom: f32,
        top: f32,
        slide: f32,
    ) {
        let nearest = self.reachable.bounds.distance(place) * MIN_DEPTH_SHARE;
        let (lowest, highest) = (self.reachable.lowest_eye - EYE_LAG, self.reachable.highest_eye + EYE_LAG);
        for (octave, rows) in self.surfaces[surface as usize].rows.iter_mut().enumerate() {
            let scale = (1 << octave) as f32;
            let sight = if octave == 0 { f32::INFINITY } else { HEIGHT as f32 / 2.0 / scale };
            let (bottom, top) = (bottom.max(lowest - sight), top.min(highest + sight));
            if bottom <= top && (octave == 0 || nearest <= FOCAL / scale) {
                let (first, last) = (anchor - top - slide, anchor - bottom + slide);
                *rows = Some(rows.map_or((first, last), |(a, b)| (a.min(first), b.max(last))));
            }
        }
    }
}
