//! Writes surfaces and flats, with each texel as an index into the palette.

use raincast_world::World;
use rayon::prelude::*;

use super::fixed;
use crate::cartridge::Cartridge;
use crate::layout::{self, Address, ROM, SQUEEZES};
use crate::textures::{Flat, Palette, Surface, Textures};

pub struct Addresses {
    pub surfaces: Vec<Address>,
    pub flats: Vec<Address>,
}

pub fn write(rom: &mut Cartridge, world: &World, textures: &Textures) -> Addresses {
    let Textures { surfaces, flats, palette, .. } = textures;
    let bytes = |surface: &Surface| surface.levels.iter().map(|level| 2 * level.colors.len()).sum::<usize>();
    let (mut address, mut room) = rom.reserve(surfaces.iter().map(bytes).sum());
    let mut jobs = Vec::with_capacity(surfaces.len());
    for each in surfaces {
        jobs.push((each, address, room.split_off_mut(..bytes(each)).unwrap_or_default()));
        address += bytes(each) as Address;
    }
    let records: Vec<_> =
        jobs.into_par_iter().map(|(each, address, room)| surface(each, palette, address, room)).collect();
    Addresses {
        surfaces: records.into_iter().map(|record| rom.add(&[record])).collect(),
        flats: flats.iter().map(|each| flat(rom, world, each, palette)).collect(),
    }
}

/// Fills `room`, which is at `address`, with a surface's texels, and returns its record.
fn surface(surface: &Surface, palette: &Palette, address: Address, room: &mut [u8]) -> layout::Surface {
    let mut halfword = (address - ROM) / 2;
    let mut room = room.as_chunks_mut::<2>().0;
    let mut levels = Vec::new();
    for level in &surface.levels {
        let narrowest = level.width >> SQUEEZES;
        levels.push(layout::SurfaceLevel {
            origin: halfword.wrapping_add_signed(-level.first_row - (narrowest * level.rows) as i32) << 8,
            pitch_and_density: (level.rows as u32) << 8 | level.density,
            width: level.width as i32 * if surface.repeats { -1 } else { 1 },
        });
        halfword += level.colors.len() as u32;

        // Each texel is stored with its right neighbour. For the last column that is the first column if the
        // surface repeats, and otherwise itself.
        let mut colors = &level.colors[..];
        for copy_texels in (0..=SQUEEZES).map(|n| (narrowest << n) * level.rows) {
            let copy = colors.split_off(..copy_texels).unwrap_or_default();
            let beyond =
                if surface.repeats { &copy[..level.rows] } else { &copy[copy_texels - level.rows..] };
            let (most, last) =
                room.split_off_mut(..copy_texels).unwrap_or_default().split_at_mut(copy_texels - level.rows);
            for (pairs, left, right) in
                [(last, &copy[most.len()..], beyond), (most, copy, &copy[level.rows..])]
            {
                for (pair, (&left, &right)) in pairs.iter_mut().zip(left.iter().zip(right)) {
                    *pair = [palette.index(left), palette.index(right)];
                }
            }
        }
    }
    let level = |octave: usize| levels[octave.min(levels.len() - 1)];
    layout::Surface { stretch: (surface.stretch * 4096.0).round() as i32, levels: std::array::from_fn(level) }
}

fn flat(rom: &mut Cartridge, world: &World, flat: &Flat, palette: &Palette) -> Address {
    let mut levels = Vec::new();
    for level in &flat.levels {
        let (texels, room) = rom.reserve(level.size.element_product() as usize);
        let rows = room.par_chunks_mut(level.size.x as usize).zip(level.colors.par_chunks(level.width));
        rows.with_min_len(64).for_each(|(row, colors)| {
            row.iter_mut().zip(colors).for_each(|(texel, &color)| *texel = palette.index(color));
        });
        let [across, down] = level.size.to_array().map(|side| (side as u32).ilog2());
        let row_mask = ((1 << down) - 1) << across;
        levels.push(layout::SheetLevel {
            texels,
            row_mask,
            u_shift: 32 - across,
            v_shift: 24 - across - down,
        });
    }
    let start = ((world.min - flat.origin) / flat.period).to_array();
    rom.add(&[layout::Sheet {
        scale: flat.period.recip().to_array().map(fixed),
        offset: start.map(|repeats| (f64::from(repeats).rem_euclid(1.0) * 4_294_967_296.0) as u32),
        levels: std::array::from_fn(|octave| levels[octave.min(levels.len() - 1)]),
    }])
}
