//! Billboards, cards and lamps. Bundles gather those that they may see, and once the walls are all
//! traced the largest are shown first, for as long as the frame has time.

use super::scene::{Face, LAYERS, Lamp, Sprite};
use super::window::{Area, Window};
use super::{Bundle, Tracer, cost};
use crate::layout::{Cell, Surface, Thing, thing};
use crate::map::{self, Offset};
use crate::math::{ONE, products, reciprocal, scale, within};
use crate::view::{COLUMNS, FOCAL_8, HORIZON, Hits, Point, ROWS};

/// Billboards and lamps nearer than this, in 20.12, are left out.
const NEAREST: i32 = 1 << 9;
/// Each rank looks half as large as the one before; the last takes things from 1.6 pixels up.
pub const RANKS: usize = 5;

/// What a bundle could see of a cell.
pub struct Sight {
    pub window: Window,
    cell: &'static Cell,
}

pub struct Candidate {
    thing: &'static Thing,
    sight: &'static Sight,
    /// In 20.12.
    depth: i32,
}

#[inline(always)]
fn layer_of(depth: i32) -> usize {
    within(depth >> 11, 0, LAYERS as i32 - 1) as usize
}

impl Tracer {
    #[inline(never)]
    #[unsafe(link_section = ".iwram.gather")]
    pub(super) fn gather(&mut self, bundle: &Bundle, first_thing: &'static Thing) {
        let (first, last) = (self.view.ray(bundle.window.from), self.view.ray(bundle.window.to - 1));
        let (mut thing, mut sight) = (first_thing, None);
        while thing.crest > bundle.clear {
            // Half the reach is over 26,624 for each unit by more than the 1 / cos 30 of the outermost rays.
            let (to, margin) = (self.view.toward(thing.at), thing.reach >> 1);
            if first.clearance(to) >= -margin && last.clearance(to) < margin {
                self.consider(bundle, thing, &mut sight);
            }
            thing = map::after(thing);
        }
        // A thing's record has about as many bytes as its test takes cycles.
        const { assert!(size_of::<Thing>().abs_diff(cost::THING as usize) <= 8) };
        self.budget -= thing as *const Thing as i32 - first_thing as *const Thing as i32;
    }

    #[inline(never)]
    #[unsafe(link_section = ".iwram.consider")]
    fn consider(&mut self, bundle: &Bundle, thing: &'static Thing, sight: &mut Option<&'static Sight>) {
        self.budget -= 3 * cost::THING;
        if thing.kind == thing::CARD
            && Offset::new(thing.at, thing.direction, self.view.position()).inside <= 0
        {
            return;
        }
        let depth = (products(self.view.toward(thing.at), self.view.forward) >> 18) as i32;
        // The size is 16.16, so the first rank is for what is nearer than 8 times that: 26 pixels or more.
        let size = thing.size >> 1;
        let rank = (0..RANKS).filter(|rank| depth > size << rank).count();
        if let Some(queue) = self.candidates.get_mut(rank).filter(|_| self.budget > 0) {
            let arena = &mut self.knife.arena;
            let sight =
                *sight.get_or_insert_with(|| arena.keep(Sight { window: bundle.window, cell: bundle.cell }));
            queue.push(arena, Candidate { thing, sight, depth });
        }
    }

    #[inline(always)]
    pub(super) fn things(&mut self) {
        for rank in 0..RANKS {
            while let Some(node) = self.candidates[rank].pop() {
                let Candidate { thing, sight, depth } = node.value;
                match thing.kind {
                    _ if self.budget < 0 => return self.dropped = (RANKS - rank) as u32,
                    thing::CARD => self.card(sight, thing, depth),
                    thing::QUAD => self.quad(sight, thing, depth),
                    _ if depth < NEAREST => {}
                    _ => self.billboard(sight, thing, depth),
                }
            }
        }
    }

    /// Shows a billboard or a lamp.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.billboard")]
    fn billboard(&mut self, sight: &Sight, thing: &Thing, depth: i32) {
        let nearness = reciprocal(depth << 4);
        let size = scale(nearness, FOCAL_8, 8);
        // In 24.8.
        let middle = (COLUMNS << 7) + scale(self.view.see(thing.at).side, nearness, 21);
        if thing.kind == thing::LAMP {
            return self.lamp(&sight.window, thing, middle >> 8, size);
        }
        let half = scale(size, thing.reach, 24);
        let ends = [middle - half, middle + half]
            .map(|x| within((x + 127) >> 8, sight.window.from, sight.window.to));
        if let Some((from, to)) = self.undrawn(sight, thing, depth, ends) {
            let sweep = (128 - middle) << 8;
            self.knife.hits = Hits { scale: size, scale_step: 0, sweep, sweep_step: ONE, foot: 0, nearness };
            self.upright(sight, thing, depth, from, to);
        }
    }

    #[inline(never)]
    #[unsafe(link_section = ".iwram.card")]
    fn card(&mut self, sight: &Sight, thing: &Thing, depth: i32) {
        self.budget -= cost::EDGE;
        let Window { from, to, .. } = sight.window;
        // An end that is right of one outer ray and not of the other is between them, or behind the eye.
        let place = |end: Point| (end.is_right_of(from), end.is_right_of(to - 1));
        let [left, right] = thing.ends.map(|end| self.view.see(end));
        let (from, to) = match (place(left), place(right)) {
            ((true, true), _) | (_, (false, false)) | ((false, _), (false, true)) => return,
            ((is_inside, _), (_, is_past)) => {
                (if is_inside { left.column() } else { from }, if is_past { to } else { right.column() })
            }
        };
        if from < to {
            self.view.aim_at(&thing.ends[1], &thing.direction, &mut self.knife.hits);
            self.upright(sight, thing, depth, from, to);
        }
    }

    /// Shows the face that the knife is aimed at, between a thing's top and bottom.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.upright")]
    fn upright(&mut self, sight: &Sight, thing: &Thing, depth: i32, from: i32, to: i32) {
        self.budget -= cost::EDGE + 2 * (cost::BAND + cost::BAND_COLUMN * (to - from));
        let (knife, eye) = (&mut self.knife, self.view.eye[2]);
        knife.rest = Window { from, to, ..sight.window };
        knife.cut(thing.top - eye);
        if knife.rest.upper.rows != knife.rest.lower.rows && knife.cut(thing.bottom - eye) {
            knife.hits.foot += thing.shift;
            self.show(sight, thing, depth, map::at(thing.surface), thing.anchor - eye);
        }
    }

    /// Those of some columns where no nearer cell has shown the same thing, if there are any.
    #[inline(always)]
    pub(super) fn undrawn(
        &self,
        sight: &Sight,
        thing: &Thing,
        depth: i32,
        [mut from, mut to]: [i32; 2],
    ) -> Option<(i32, i32)> {
        let mut other = self.scene.sprites[layer_of(depth)].as_deref().filter(|_| thing.id != 0);
        while let Some(sprite) = other {
            if sprite.id == thing.id && !core::ptr::eq(sprite.cell, sight.cell) {
                let drawn = i32::from(sprite.face.area.from)..i32::from(sprite.face.area.to);
                if drawn.contains(&from) {
                    from = drawn.end;
                } else if drawn.contains(&(to - 1)) {
                    to = drawn.start;
                }
            }
            other = sprite.next.as_deref();
        }
        (from < to).then_some((from, to))
    }

    /// Puts the knife's slice among the sprites, in order of depth.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.show")]
    pub(super) fn show(
        &mut self,
        sight: &Sight,
        thing: &Thing,
        depth: i32,
        surface: &'static Surface,
        rise: i32,
    ) {
        let (slice, has_holes) = (&self.knife.slice, thing.style != 0);
        let fill = cost::SPRITE_PIXEL * (slice.lower.max - slice.upper.min);
        self.budget -= cost::FACE
            + (slice.to - slice.from) * (cost::FACE_COLUMN + if has_holes { fill } else { fill / 2 });

        let mut list = &mut self.scene.sprites[layer_of(depth)];
        while list.as_ref().is_some_and(|sprite| sprite.depth > depth) {
            let Some(sprite) = list else { break };
            list = &mut sprite.next;
        }
        let face = Face { area: Area::of(slice), hits: self.knife.hits, surface, rise };
        let sprite = Sprite { next: list.take(), face, depth, has_holes, id: thing.id, cell: sight.cell };
        *list = Some(self.knife.arena.keep(sprite));
    }

    #[inline(always)]
    fn lamp(&mut self, window: &Window, lamp: &Thing, column: i32, size: i32) {
        let row_of = |height: i32| HORIZON - scale(size, height - self.view.eye[2], 32);
        let (row, (top, bottom)) =
            (row_of(lamp.top), Area::of(window).rows(within(column, window.from, window.to - 1)));
        // A lamp just off the screen still glows onto it.
        let seen = (top == 0 || row >= top) && (bottom == ROWS || row < bottom) && top < bottom;
        if let Some(free) = self.scene.lamps.get_mut(self.scene.lamp_count).filter(|_| seen) {
            self.budget -= cost::FACE;
            let wet = lamp.bottom < lamp.top && self.scene.outdoors;
            *free = Lamp {
                column: column as i16,
                row: within(row, -ROWS, 2 * ROWS) as i16,
                glint_row: if wet {
                    within(row_of(2 * lamp.bottom - lamp.top), 0, 2 * ROWS) as i16
                } else {
                    0
                },
                radius: within(scale(size, lamp.shift, 32), 3, 32) as u8,
                hue: lamp.style,
            };
            self.scene.lamp_count += 1;
        }
    }
}
