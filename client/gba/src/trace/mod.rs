//! Walks one ray for each of the 240 columns from cell to cell.
//!
//! Neighbouring rays that have crossed the same edges travel as a bundle, which splits where its
//! cell has a corner. Each ray ends where it would have alone, and most of the work is shared.

mod arena;
mod quads;
mod queue;
pub mod scene;
mod things;
pub mod window;

use arena::Arena;
use queue::Queue;
use scene::{FOG, Face, Patch, SKY, STRIP, Scene, Strip, Wall, strips_of};
use things::{Candidate, RANKS};
use window::{Area, Knife, Window};

use crate::layout::{Address, Band, Cell, Edge, Height, LAST, Thing, band};
use crate::map::{self, height};
use crate::view::{Hits, Ray, View};

/// The cycles that each piece of work takes to trace and later to draw, apart from filling the screen once.
mod cost {
    pub const BUNDLE: i32 = 260;
    pub const CORNER: i32 = 50;
    pub const EDGE: i32 = 260;
    pub const BAND: i32 = 150;
    pub const BAND_COLUMN: i32 = 9;
    pub const PATCH: i32 = 400;
    pub const PATCH_COLUMN: i32 = 25;
    pub const FACE: i32 = 800;
    pub const FACE_COLUMN: i32 = 55;
    pub const THING: i32 = 60;
    pub const QUAD: i32 = 1500;
    pub const SPRITE_PIXEL: i32 = 6;
}

#[derive(Clone, Copy)]
struct Bundle {
    window: Window,
    cell: &'static Cell,
    /// An edge whose left end is left of the first ray.
    edge: &'static Edge,
    /// The rays rise, and are above this height for good; or `LAST`.
    clear: Height,
}

#[repr(C)]
pub struct Tracer {
    knife: Knife,
    view: View,
    /// Cycles left.
    budget: i32,
    /// Columns of bundles that were given up.
    pub cut: u32,
    /// Ranks of things that there was no time to finish.
    pub dropped: u32,
    /// First in, first out, so that the nearest go first.
    bundles: Queue<Bundle>,
    /// Things that may be seen, from those that look largest.
    candidates: [Queue<Candidate>; RANKS],
    pub scene: Scene,
}

/// The first edge from `edge` on whose right end is not left of a ray, and how many were passed.
#[inline(always)]
fn exit(view: &View, mut edge: &'static Edge, ray: Ray, budget: &mut i32) -> Option<&'static Edge> {
    loop {
        *budget -= cost::CORNER;
        if *budget < 0 {
            return None;
        }
        if ray.clearance(view.toward(edge.end)) >= 0 {
            return Some(edge);
        }
        edge = map::at(edge.next);
    }
}

impl Tracer {
    pub const fn new() -> Self {
        // SAFETY: zeros make empty lists and queues, and `trace` sets the rest.
        unsafe { core::mem::zeroed() }
    }

    /// Fills the scene, whose lists the last frame's drawing must have emptied.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.trace")]
    pub fn trace(&mut self, view: &View, cell: &'static Cell) {
        (self.view, self.knife.arena, self.budget, self.cut) = (*view, Arena::new(), map::header().budget, 0);
        self.dropped = 0;
        (self.bundles, self.candidates) = (Queue::new(), [const { Queue::new() }; RANKS]);
        (self.scene.lamp_count, self.scene.outdoors) = (0, cell.outdoors != 0);
        let window = Window::screen();
        let bottom = if self.scene.outdoors { window.lower.max as u8 } else { 0 };
        for strip in &mut self.scene.strips {
            // SAFETY: it is a reference. Volatile keeps the loop from becoming a call into the slow ROM.
            unsafe { core::ptr::write_volatile(strip, Strip { bottom, ..Strip::default() }) };
        }

        let before = cell.edges().iter().find(|edge| view.ray(0).clearance(view.toward(edge.end)) < 0);
        let edge = map::at(before.map_or(cell.edges, |edge| edge.next));
        self.bundles.push(&mut self.knife.arena, Bundle { window, cell, edge, clear: LAST });
        while let Some(node) = self.bundles.pop() {
            self.cross(&mut node.value);
            self.bundles.recycle(node);
        }
        self.things();
    }

    /// Takes a bundle across its cell, and shares its rays out among the edges that they leave by.
    /// Those that leave by the last edge and meet nothing there go straight on.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.cross")]
    fn cross(&mut self, bundle: &mut Bundle) {
        self.budget -= cost::BUNDLE;
        let to = bundle.window.to;
        let (mut first, last) = (self.view.ray(bundle.window.from), self.view.ray(to - 1));
        loop {
            let things: &Thing = map::at(bundle.cell.things);
            if things.crest > bundle.clear {
                self.gather(bundle, things);
            }
            let opening = loop {
                let mut budget = self.budget;
                let found = exit(&self.view, bundle.edge, first, &mut budget);
                self.budget = budget;
                let Some(edge) = found else { return self.give_up(bundle) };
                let band: &Band = map::at(edge.bands);
                if last.clearance(self.view.toward(edge.end)) >= 0 {
                    if band.bottom <= bundle.clear
                        && band.kind == band::OPENING
                        && band.argument < band::LEADS_OUTDOORS
                        && map::is_fixed(band.bottom)
                    {
                        break band;
                    }
                    return self.meet(bundle, edge);
                }
                let column = self.view.column_after(edge.end, bundle.window.from);
                bundle.window.to = column;
                self.meet(bundle, edge);
                (bundle.window.from, bundle.window.to, bundle.edge) = (column, to, map::at(edge.next));
                first = self.view.ray(column);
            };
            (bundle.cell, bundle.edge) = (map::at(opening.target), map::at(opening.anchor as Address));
        }
    }

    #[inline(always)]
    fn give_up(&mut self, bundle: &Bundle) {
        self.cut += (bundle.window.to - bundle.window.from) as u32;
        self.knife.slice = bundle.window;
        self.patch(if bundle.cell.outdoors != 0 { SKY } else { FOG }, 0);
    }

    /// Shares a bundle's rows out among an edge's bands.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.meet")]
    fn meet(&mut self, bundle: &Bundle, edge: &Edge) {
        self.knife.rest = bundle.window;
        let mut band: &Band = map::at(edge.bands);
        let is_last = |band: &Band| band.bottom <= bundle.clear && map::is_fixed(band.bottom);
        if !is_last(band) || band.kind == band::WALL {
            self.budget -= cost::EDGE;
            self.view.aim_at(&edge.end, &edge.direction, &mut self.knife.hits);
        }
        // Doors can move a band's end under the floor. The knife sees to one that is past its start.
        let floor = height(bundle.cell.floor);
        let mut above_eye = true;
        loop {
            let (ends, was_above_eye) = (is_last(band), above_eye);
            let is_seen = if ends {
                above_eye = bundle.clear != LAST;
                self.knife.finish()
            } else {
                let rise = height(band.bottom).max(floor) - self.view.eye[2];
                above_eye = rise > 0;
                self.budget -= cost::BAND + cost::BAND_COLUMN * (bundle.window.to - bundle.window.from);
                self.knife.cut(rise)
            };
            if is_seen {
                match band.kind {
                    band::OPENING => {
                        let rises = above_eye && !ends && map::is_fixed(band.bottom);
                        self.enter(band, if rises { band.bottom } else { bundle.clear });
                    }
                    band::WALL => self.wall(band, was_above_eye && !above_eye),
                    band::PLANE => self.patch(band.target, height(band.anchor) - self.view.eye[2]),
                    _ => self.patch(SKY, 0),
                }
            }
            if ends || self.knife.rest.upper.rows == self.knife.rest.lower.rows {
                return;
            }
            band = map::after(band);
        }
    }

    /// Sends the knife's slice on through an opening.
    #[inline(always)]
    fn enter(&mut self, opening: &Band, clear: Height) {
        if opening.argument >= band::LEADS_OUTDOORS {
            self.look_outdoors();
        }
        let (cell, edge) = (map::at(opening.target), map::at(opening.anchor as Address));
        self.bundles.push(&mut self.knife.arena, Bundle { window: self.knife.slice, cell, edge, clear });
    }

    #[inline(never)]
    #[unsafe(link_section = ".iwram.look")]
    fn look_outdoors(&mut self) {
        self.scene.outdoors = true;
        let slice = &self.knife.slice;
        for (strip, column) in strips_of(&mut self.scene.strips, slice.from, slice.to) {
            if strip.top == strip.bottom {
                let (top, bottom) = Area::of(slice).rows(column);
                (strip.top, strip.bottom) = (top as u8, bottom as u8);
            }
        }
    }

    /// Shows a sheet in the knife's slice.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.patch")]
    fn patch(&mut self, sheet: Address, rise: i32) {
        let slice = &self.knife.slice;
        self.budget -= cost::PATCH + cost::PATCH_COLUMN * (slice.to - slice.from);
        if let Some(list) = self.scene.patches.get_mut(slice.from as usize / STRIP as usize) {
            *list =
                Some(self.knife.arena.keep(Patch { next: list.take(), area: Area::of(slice), sheet, rise }));
        }
    }

    /// Shows a wall in the knife's slice.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.wall")]
    fn wall(&mut self, band: &Band, at_eye_level: bool) {
        let Knife { slice, hits, arena, .. } = &mut self.knife;
        self.budget -= cost::FACE + cost::FACE_COLUMN * (slice.to - slice.from);
        let face = Face {
            area: Area::of(slice),
            hits: Hits { foot: hits.foot + (i32::from(band.argument) << 8), ..*hits },
            surface: map::at(band.target),
            rise: height(band.anchor) - self.view.eye[2],
        };
        self.scene.walls = Some(arena.keep(Wall { next: self.scene.walls.take(), face }));
        if at_eye_level && self.scene.outdoors {
            for (strip, column) in strips_of(&mut self.scene.strips, slice.from, slice.to) {
                strip.wall_top = Area::of(slice).rows(column).0 as u8;
                strip.wall_scale = (hits.scale_at(column) >> 16).min(255) as u8;
            }
        }
    }
}
