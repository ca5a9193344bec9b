//! Writes cells with their edges, things and obstacles, and the doors.

use std::collections::HashMap;

use bytemuck::Zeroable;
use glam::{Vec2, Vec3};

use super::textures::Addresses;
use super::{Parts, fixed, position};
use crate::cartridge::Cartridge;
use crate::cells::{Band, Cell, Fill};
use crate::layout::{self, Address, DOOR_BITS, Height, LAST, band, thing};
use crate::reachable::Elevation;
use crate::things::{Form, Obstacle, Sprite, Thing};

/// The ceiling of a cell under the sky.
const NO_CEILING: Elevation = Elevation::fixed(511.0);

/// Returns the addresses of the first cell and of the doors.
pub fn write(rom: &mut Cartridge, parts: &Parts, textures: &Addresses) -> (Address, Address) {
    let (doors, door_numbers) = doors(parts);
    let first_cell = rom.reserve(parts.cells.all.len() * size_of::<layout::Cell>()).0;
    let sides = |cell: &Cell| parts.polygons.all[cell.space.polygon].sides.len();
    let rings = parts
        .cells
        .all
        .iter()
        .map(|cell| (rom.reserve(sides(cell) * size_of::<layout::Edge>()).0, sides(cell)))
        .collect();
    let no_things = rom.add(&[LAST]);
    let mut writer =
        Writer { rom, parts, textures, door_numbers, first_cell, rings, no_things, shared: HashMap::new() };
    for (index, cell) in parts.cells.all.iter().enumerate() {
        let record = writer.cell(index, cell);
        writer.rom.set(writer.address_of(index), &record);
    }
    (first_cell, rom.add(&doors))
}

/// The doors' records, ordered so that leaves which adjoin are consecutive, and the number that each of the
/// world's doors gets.
fn doors(&Parts { world, polygons, .. }: &Parts) -> (Vec<layout::Door>, Vec<u16>) {
    let door_of =
        |polygon: usize| world.regions[polygons.all[polygon].region as usize].door.map(|door| door as usize);
    let mut adjoining = vec![Vec::new(); world.doors.len()];
    for (polygon, door) in (0..polygons.all.len()).filter_map(|polygon| Some((polygon, door_of(polygon)?))) {
        adjoining[door].extend(polygons.all[polygon].sides.iter().filter_map(|side| door_of(side.beyond?.0)));
    }
    let mut records = Vec::new();
    let mut numbers = vec![0; world.doors.len()];
    for door in 0..world.doors.len() {
        let first = records.len();
        let mut waiting = vec![door];
        while let Some(leaf) = waiting.pop() {
            if numbers[leaf] == 0 {
                let travel = fixed(world.doors[leaf].floor_travel + world.doors[leaf].ceiling_travel);
                records.push(layout::Door { travel, first: first as u16 + 1, count: 0 });
                numbers[leaf] = records.len() as u16;
                waiting.extend(&adjoining[leaf]);
            }
        }
        let count = (records.len() - first) as u16;
        records[first..].iter_mut().for_each(|record| record.count = count);
    }
    (records, numbers)
}

/// The unit vector from `a` to `b`, in 2.14.
fn direction(a: Vec2, b: Vec2) -> [i16; 2] {
    ((b - a).normalize_or(Vec2::X) * 16384.0).round().to_array().map(|part| part as i16)
}

struct Writer<'a> {
    rom: &'a mut Cartridge,
    parts: &'a Parts<'a>,
    textures: &'a Addresses,
    door_numbers: Vec<u16>,
    first_cell: Address,
    /// Where each cell's edges are, and how many.
    rings: Vec<(Address, usize)>,
    /// An empty list, for all the cells without things.
    no_things: Address,
    /// Lists of bands that are already written.
    shared: HashMap<Vec<u8>, Address>,
}

impl Writer<'_> {
    fn address_of(&self, cell: usize) -> Address {
        self.first_cell + (cell * size_of::<layout::Cell>()) as Address
    }

    fn position(&self, at: Vec2) -> [i32; 2] {
        position(self.parts.world, at)
    }

    fn height(&self, level: Elevation) -> Height {
        let door = level.door.map_or(0, |(door, _)| self.door_numbers[door as usize]);
        ((level.closed.clamp(-511.0, 511.0) * 1024.0).round() as Height) << DOOR_BITS | Height::from(door)
    }

    /// The address of the edge to the right of one.
    fn edge_after(&self, cell: usize, edge: usize) -> Address {
        let (first, count) = self.rings[cell];
        first + ((edge + 1) % count * size_of::<layout::Edge>()) as Address
    }

    fn cell(&mut self, index: usize, cell: &Cell) -> layout::Cell {
        let space = cell.space;
        let polygon = &self.parts.polygons.all[cell.space.polygon];
        let lists = cell.bands.split_inclusive(|band| band.bottom.is_none());
        for (number, (side, bands)) in polygon.sides.iter().zip(lists).enumerate() {
            let full = self.bands(bands, cell, side.blocks);
            let quick = cell.quick_bands.iter().find(|&&(other, _)| other == number);
            let bands = [quick.map_or(full, |(_, bands)| self.bands(bands, cell, side.blocks)), full];
            let end = self.position(side.b);
            let next = self.edge_after(index, number);
            let edge = layout::Edge { end, next, bands, direction: direction(side.a, side.b) };
            self.rom.set(self.edge_after(index, number + polygon.sides.len() - 1), &edge);
        }

        let mut records: Vec<_> = cell.things.iter().map(|&thing| self.thing(thing)).collect();
        records.sort_by_key(|thing| std::cmp::Reverse(thing.crest));
        let mut things = self.no_things;
        if !records.is_empty() {
            things = self.rom.add(&records);
            self.rom.add(&[LAST]);
        }
        let obstacles: Vec<_> = cell.obstacles.iter().map(|&obstacle| self.obstacle(obstacle)).collect();
        let door = self.parts.world.regions[polygon.region as usize].door.filter(|_| !space.on_roof);
        layout::Cell {
            things,
            floor: self.height(space.floor),
            ceiling: self.height(space.ceiling.unwrap_or(NO_CEILING)),
            sheets: cell.flats.map(|flat| flat.map_or(0, |flat| self.textures.flats[flat as usize])),
            edges: self.rings[index].0,
            obstacles: self.rom.add(&obstacles),
            edge_count: polygon.sides.len() as u16,
            obstacle_count: obstacles.len() as u16,
            outdoors: space.ceiling.is_none().into(),
            door: door.map_or(0, |door| self.door_numbers[door as usize]),
        }
    }

    /// Writes a list of bands, or finds an equal one. A list with a portal in it is always written anew.
    fn bands(&mut self, bands: &[Band], from: &Cell, blocks: bool) -> Address {
        let records: Vec<_> = bands.iter().map(|band| self.band(band, from, blocks)).collect();
        if records.iter().any(|record| record.kind == band::OPENING) {
            return self.rom.add(&records);
        }
        *self.shared.entry(bytemuck::cast_slice(&records).to_vec()).or_insert_with(|| self.rom.add(&records))
    }

    fn band(&self, source: &Band, from: &Cell, blocks: bool) -> layout::Band {
        let (kind, target, anchor, argument) = match source.fill {
            Fill::Portal { cell, edge } => {
                let leads_out =
                    from.space.ceiling.is_some() && self.parts.cells.all[cell].space.ceiling.is_none();
                let flags = u16::from(blocks) * band::BLOCKS + u16::from(leads_out) * band::LEADS_OUTDOORS;
                (band::OPENING, self.address_of(cell), self.edge_after(cell, edge) as Height, flags)
            }
            Fill::Wall { surface, shift, anchor } => (
                band::WALL,
                self.textures.surfaces[surface as usize],
                self.height(anchor),
                (shift * 256.0).round() as u16,
            ),
            Fill::Plane { flat, level } => {
                (band::PLANE, self.textures.flats[flat as usize], self.height(level), 0)
            }
            Fill::Sky => (band::SKY, 0, 0, 0),
        };
        let bottom = source.bottom.map_or(LAST, |level| self.height(level));
        layout::Band { bottom, kind, argument, target, anchor }
    }

    fn thing(&mut self, Thing { form, size, id }: Thing) -> layout::Thing {
        let showing = |sprite: Sprite| layout::Thing {
            style: sprite.has_holes.into(),
            bottom: fixed(sprite.bottom),
            surface: self.textures.surfaces[sprite.surface as usize],
            shift: fixed(sprite.shift),
            anchor: fixed(sprite.anchor),
            ..Zeroable::zeroed()
        };
        let (kind, at, reach, top, rest) = match form {
            Form::Billboard { at, radius, sprite } => {
                (thing::BILLBOARD, at, radius, sprite.top, showing(sprite))
            }
            Form::Card { a, b, sprite } => {
                let ends = [a, b].map(|end| self.position(end));
                let rest = layout::Thing { ends, direction: direction(a, b), ..showing(sprite) };
                (thing::CARD, a.midpoint(b), a.distance(b) / 2.0, sprite.top, rest)
            }
            Form::Quad { corners, surface } => {
                let center = corners[0].midpoint(corners[2]).truncate();
                let reach =
                    corners.iter().map(|corner| corner.truncate().distance(center)).fold(0.0, f32::max);
                let top = corners.iter().map(|corner| corner.z).fold(f32::MIN, f32::max);
                let corner = |at: Vec3| (at - self.parts.world.min.extend(0.0)).to_array().map(fixed);
                let quad = layout::Quad {
                    corners: corners.map(corner),
                    surface: self.textures.surfaces[surface as usize],
                };
                (
                    thing::QUAD,
                    center,
                    reach,
                    top,
                    layout::Thing { surface: self.rom.add(&[quad]), ..Zeroable::zeroed() },
                )
            }
            Form::Lamp { at, radius, hue, ground } => {
                let bottom = fixed(ground.unwrap_or(at.z));
                let shift = fixed(radius);
                (
                    thing::LAMP,
                    at.truncate(),
                    0.0,
                    at.z,
                    layout::Thing { style: hue, bottom, shift, ..Zeroable::zeroed() },
                )
            }
        };
        let crest = self.height(Elevation::fixed(top));
        let [reach, size, top] = [reach, size, top].map(fixed);
        layout::Thing { crest, at: self.position(at), reach, size, kind, id, top, ..rest }
    }

    fn obstacle(&self, Obstacle { a, b, radius, bottom, top }: Obstacle) -> layout::Obstacle {
        let [length, radius, bottom, top] = [a.distance(b), radius, bottom, top].map(fixed);
        layout::Obstacle { end: self.position(b), direction: direction(a, b), length, radius, bottom, top }
    }
}
