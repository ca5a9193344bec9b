//! The cartridge's textures. Light, fog and the map's images are multiplied out here, so the console only
//! has to copy texels.
//!
//! Every texture is requested before any is baked, so that equal ones are shared and their total size can
//! decide the resolution.

mod backdrop;
mod color;
mod flats;
mod lightmap;
mod mip_cache;
mod palette;
mod requests;
mod sky;
mod surfaces;

use raincast_world::Texture;
use rayon::prelude::*;

use backdrop::Backdrop;
pub use color::{Color, display, rgb555};
pub use flats::Flat;
pub use lightmap::Light;
use mip_cache::MipCache;
pub use palette::Palette;
pub use requests::{BakeRequests, DedupKey, FlatId, Placement, SurfaceId, WallFace};
pub use surfaces::{Mapping, Outline, Surface, SurfaceRequest};

use crate::layout::OCTAVES;
use crate::skyline::Skyline;

/// The most texels of all surfaces together. With their anisotropic copies, that is 8 MB of ROM.
const MAX_SURFACE_TEXELS: usize = 2_200_000;

pub struct Textures {
    pub surfaces: Vec<Surface>,
    pub flats: Vec<Flat>,
    pub sky: Vec<Color>,
    /// The sky with the distant skyline on it.
    pub backdrop: Option<Vec<Color>>,
    pub palette: Palette,
}

impl BakeRequests<'_> {
    /// Bakes all that was requested, and adds to `notes` what was simplified.
    pub fn bake(self, skyline: &Skyline, notes: &mut Vec<String>) -> Textures {
        let world = self.world;
        let texels =
            |finest| self.surfaces.iter().map(|request| request.texels(world, finest)).sum::<usize>();
        let finest =
            (1..OCTAVES as u32).rev().find(|&finest| texels(finest) <= MAX_SURFACE_TEXELS).unwrap_or(0);
        self.report(finest, notes);

        let mut wanted: Vec<_> =
            self.surfaces.iter().flat_map(|request| request.mip_keys(world, finest)).collect();
        wanted.extend(self.flats.iter().flat_map(|request| request.mip_keys(world, self.reachable)));
        wanted.extend(sky::mip_key(world));
        let backdrop =
            skyline.has_backdrop().then(|| Backdrop::new(world, self.lighting, self.reachable, skyline));
        wanted.extend(backdrop.iter().flat_map(Backdrop::mip_keys));
        let mips = MipCache::new(world, wanted);
        let lighting = self.lighting;
        let reachable = self.reachable;
        let mips = &mips;
        let surfaces = self.surfaces.par_iter().map(|request| request.bake(world, lighting, mips, finest));
        let flats = self.flats.par_iter().map(|request| request.bake(world, lighting, reachable, mips));
        let skies = || {
            let sky = sky::bake(world, mips);
            (backdrop.map(|backdrop| backdrop.over(&sky, mips)), sky)
        };
        let ((backdrop, sky), (flats, surfaces)): (_, (Vec<_>, Vec<_>)) =
            rayon::join(skies, || rayon::join(|| flats.collect(), || surfaces.collect()));

        if backdrop.is_some() {
            notes.push(
                "If Start asks for a steady frame rate, the distant skyline is a picture in the sky.".into(),
            );
        }
        let walls = surfaces
            .iter()
            .flat_map(|surface| &surface.levels)
            .map(|level| (&level.colors[..], level.density));
        let planes =
            flats.iter().flat_map(|flat| &flat.levels).map(|level| (&level.colors[..], level.density));
        // The two skies count for the palette as textures of 2^4 and 2^6 texels a unit would.
        let palette = Palette::new(
            walls.chain(planes).chain([(&backdrop.as_ref().unwrap_or(&sky)[..], 4), (&sky[..], 6)]).collect(),
        );
        Textures { surfaces, flats, sky, backdrop, palette }
    }

    fn report(&self, finest: u32, notes: &mut Vec<String>) {
        let world = self.world;
        let density = 1 << finest;
        let is_sharper = |texture: &&Texture| texture.image.height() as f32 / texture.size.y > density as f32;
        let count = world.textures.iter().filter(is_sharper).count();
        if count > 0 {
            notes.push(format!(
                "Walls and props have at most {density} texels a unit; textures that had more: {count}."
            ));
        }
        match self.megatextures {
            Some(megatextures) => notes.push(format!(
                "Light and shadow are baked with every door closed; the ground has {} texels a unit.",
                1 << megatextures.floors.density
            )),
            None if world.map.lights.is_empty() => {}
            None => notes
                .push("The ground is too large to bake pools of light into, so it is lit in patches.".into()),
        }
        if self.uniformly_lit > 0 {
            notes.push(format!(
                "Faces far from the spawn that are lit evenly, for want of room: {}.",
                self.uniformly_lit
            ));
        }
        if world.textures.iter().any(|texture| texture.gloss > 0.0 || texture.detail.is_some()) {
            notes.push("Relief and gloss are left out.".into());
        }
        if !world.props.is_empty() {
            notes.push(
                "If Start asks for a steady frame rate, a crowded view leaves out the smallest props.".into(),
            );
        }
        notes.push(format!("All textures, at every shade, share {} colours.", Palette::FITTED));
    }
}
