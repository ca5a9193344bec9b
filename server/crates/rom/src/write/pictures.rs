//! Writes surfaces and sheets as entries of the palette.

use raincast_world::World;
use rayon::prelude::*;

use super::fixed;
use crate::cartridge::Cartridge;
use crate::layout::{self, Address, ROM, SQUEEZES};
use crate::paint::{Palette, Pictures, Sheet, Surface};

pub struct Addresses {
    pub surfaces: Vec<Address>,
    pub sheets: Vec<Address>,
}

pub fn write(rom: &mut Cartridge, world: &World, pictures: &Pictures) -> Addresses {
    let Pictures { surfaces, sheets, palette, .. } = pictures;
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
        sheets: sheets.iter().map(|each| sheet(rom, world, each, palette)).collect(),
    }
}

fn surface(surface: &Surface, palette: &Palette, address: Address, room: &mut [u8]) -> layout::Surface {
    let (mut halfword, mut room) = ((address - ROM) / 2, room.as_chunks_mut::<2>().0);
    let mut levels = Vec::new();
    for level in &surface.levels {
        let narrowest = level.width >> SQUEEZES;
        levels.push(layout::SurfaceLevel {
            origin: halfword.wrapping_add_signed(-level.first_row - (narrowest * level.rows) as i32) << 8,
            pitch_and_density: (level.rows as u32) << 8 | level.density,
            width: level.width as i32 * if surface.repeats { -1 } else { 1 },
        });
        halfword += level.colors.len() as u32;

        let mut colors = &level.colors[..];
        for squeezed in (0..=SQUEEZES).map(|n| (narrowest << n) * level.rows) {
            let copy = colors.split_off(..squeezed).unwrap_or_default();
            let beyond = if surface.repeats { &copy[..level.rows] } else { &copy[squeezed - level.rows..] };
            let (most, last) =
                room.split_off_mut(..squeezed).unwrap_or_default().split_at_mut(squeezed - level.rows);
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

fn sheet(rom: &mut Cartridge, world: &World, sheet: &Sheet, palette: &Palette) -> Address {
    let mut levels = Vec::new();
    for level in &sheet.levels {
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
    let start = ((world.min - sheet.origin) / sheet.period).to_array();
    rom.add(&[layout::Sheet {
        scale: sheet.period.recip().to_array().map(fixed),
        offset: start.map(|repeats| (f64::from(repeats).rem_euclid(1.0) * 4_294_967_296.0) as u32),
        levels: std::array::from_fn(|octave| levels[octave.min(levels.len() - 1)]),
    }])
}
