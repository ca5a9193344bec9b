//! Adds things to the scene: billboards, cards, quads and lamps.
//!
//! While the walls are traced, each cell that holds things collects the windows that it is seen through.
//! Its things are then sorted into classes by their size on screen, and added from the largest class to
//! the smallest for as long as the frame has time.

use core::ptr::NonNull;

use super::budget::{Stage, cost};
use super::clip::Window;
use super::queue::Queue;
use super::scene::{DEPTH_BUCKETS, Halo, Sprite};
use super::{Packet, THINGS_RESERVE, Tracer};
use crate::layout::{Height, thing};
use crate::map::{Cell, Offset, Surface, Thing};
use crate::math::{ONE, clamp, mul_shift, reciprocal};
use crate::view::{COLUMNS, FOCAL_8, HORIZON, Point, Projection, ROWS};

/// The near plane for things: an eighth of a unit, in 20.12.
pub const NEAR_PLANE: i32 = 1 << 9;
/// The first class is for things that look 104 pixels or larger, and each later class for things 0.7
/// times as large as the one before. What is too small for the last class, about a pixel, is left out.
const SIZE_CLASSES: usize = 13;
/// The buckets of the [`CellTable`].
const TABLE_SIZE: usize = 16;
/// The least radius of a halo in pixels, chosen by eye.
const MIN_HALO_RADIUS: i32 = 3;
/// The greatest radius of a halo in pixels. The hardware can at most double its 32x32 image.
const MAX_HALO_RADIUS: i32 = 32;

/// A cell with things in it, and what the packets that crossed it could see.
#[repr(C)]
pub struct VisibleCell<'frame> {
    cell: &'static Cell,
    /// The columns `from..to` take in those of all the packets.
    from: i32,
    to: i32,
    /// The least `min_height` of the packets.
    min_height: Height,
    windows: Option<&'frame WindowNode<'frame>>,
    /// The next entry in the same bucket of the [`CellTable`].
    next_in_bucket: Option<NonNull<Self>>,
}

/// A hash table of the visible cells, keyed by the cell's address.
pub type CellTable<'frame> = [Option<NonNull<VisibleCell<'frame>>>; TABLE_SIZE];

#[repr(C)]
struct WindowNode<'frame> {
    window: Window,
    next: Option<&'frame Self>,
}

/// A thing that may be in view. It is never a list's end marker.
pub struct Candidate<'frame> {
    pub thing: &'static Thing,
    cell: &'frame VisibleCell<'frame>,
    at: Point,
}

impl<'frame> Candidate<'frame> {
    /// The windows through which its cell is seen.
    #[inline(always)]
    pub fn windows(&self) -> impl Iterator<Item = &'frame Window> + use<'frame> {
        core::iter::successors(self.cell.windows, |node| node.next).map(|node| &node.window)
    }

    #[inline(always)]
    fn depth_bucket(&self) -> usize {
        clamp(self.at.depth >> 11, 0, DEPTH_BUCKETS as i32 - 1) as usize
    }
}

impl<'frame> Tracer<'frame> {
    /// Records that a packet is crossing a cell with things in it.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.24.mark_visible")]
    pub(super) fn mark_visible(&mut self, packet: &Packet) {
        let cell = packet.cell;
        let area = &packet.window.area;
        let arena = &mut self.clipper.arena;
        // SAFETY: the table leads to this frame's entries of `visible_cells`, and no reference to one
        // exists until the walls are done. Each new allocation is written whole before it is referred to.
        unsafe {
            let bucket = &mut self.cell_table[core::ptr::from_ref(cell).addr() / 4 % TABLE_SIZE];
            let mut known = core::iter::successors(*bucket, |entry| entry.as_ref().next_in_bucket);
            let visible = match known.find(|entry| core::ptr::eq(entry.as_ref().cell, cell)) {
                Some(mut entry) => entry.as_mut(),
                None => {
                    self.reserve += if self.visible_cells.is_empty() { THINGS_RESERVE } else { 0 };
                    let entry = self.visible_cells.push(arena);
                    let next_in_bucket = core::mem::replace(bucket, NonNull::new(entry));
                    entry.write(VisibleCell {
                        cell,
                        from: COLUMNS,
                        to: 0,
                        min_height: Height::MAX,
                        windows: None,
                        next_in_bucket,
                    });
                    &mut *entry
                }
            };
            let (from, to) = (visible.from.min(area.from), visible.to.max(area.to));
            visible.from = from;
            visible.to = to;
            visible.min_height = visible.min_height.min(packet.min_height);
            let node: *mut WindowNode = arena.alloc().as_ptr();
            (&raw mut (*node).window).copy_from_nonoverlapping(&packet.window, 1);
            (*node).next = visible.windows;
            visible.windows = Some(&*node);
        }
    }

    /// Adds the things of the visible cells. Returns how many size classes there was no time to finish.
    #[inline(always)]
    pub(super) fn add_things(&mut self) -> u32 {
        let mut classes = [const { Queue::new() }; SIZE_CLASSES];
        while let Some(node) =
            self.visible_cells.pop().filter(|_| self.budget.allows(Stage::Things, THINGS_RESERVE / 2))
        {
            self.classify(&node.value, &mut classes);
        }
        for (class, queue) in classes.iter_mut().enumerate() {
            while let Some(node) = queue.pop() {
                let candidate = &node.value;
                if !self.budget.allows(Stage::Things, 0) {
                    return (SIZE_CLASSES - class) as u32;
                }
                // SAFETY: each function gets the kind of thing that it asks for.
                unsafe {
                    match candidate.thing.kind {
                        thing::CARD => self.add_card(candidate),
                        thing::QUAD => self.add_quad(candidate),
                        _ if candidate.at.depth < NEAR_PLANE => {}
                        _ => self.add_billboard(candidate),
                    }
                }
            }
        }
        0
    }

    /// Culls a cell's things against the rays that crossed it, and queues the rest by size class.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.22.classify")]
    fn classify(
        &mut self,
        visible: &'frame VisibleCell<'frame>,
        classes: &mut [Queue<'frame, Candidate<'frame>>; SIZE_CLASSES],
    ) {
        let (first, last) = (self.view.ray(visible.from), self.view.ray(visible.to - 1));
        let mut thing = visible.cell.first_thing();
        while thing.crest > visible.min_height {
            let to = self.view.toward(thing.at);
            // The margin is the thing's radius at 32,768 to the unit. `side_of` gives at most 30,743 to the
            // unit, for the outermost rays, so nothing that is in view is culled.
            let margin = thing.reach >> 1;
            let faces_away =
                || thing.kind == thing::CARD && Offset::new([0; 2], thing.direction, to).inside >= 0;
            if first.side_of(to) >= -margin && last.side_of(to) < margin && !faces_away() {
                let at = self.view.camera_space(thing.at);
                // The first class ends at a depth of twice the size. The size is 16.16 and the depth 20.12.
                let mut max_depth = thing.size >> 3;
                let mut class = 0;
                while at.depth > max_depth && class < SIZE_CLASSES {
                    max_depth = max_depth + (max_depth >> 1) - (max_depth >> 4);
                    class += 1;
                }
                if let Some(queue) = classes.get_mut(class) {
                    // SAFETY: the value is written at once, and the arena is this frame's.
                    unsafe {
                        queue.push(&mut self.clipper.arena).write(Candidate { thing, cell: visible, at })
                    };
                }
            }
            // SAFETY: the end marker's `crest` is above no height, so this is not the marker.
            thing = unsafe { thing.next() };
        }
    }

    /// # Safety
    /// The candidate must be a `BILLBOARD` or a `LAMP`.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.26.add_billboard")]
    unsafe fn add_billboard(&mut self, candidate: &Candidate) {
        let inverse_distance = reciprocal(candidate.at.depth << 4);
        let scale = mul_shift(inverse_distance, FOCAL_8, 8);
        // The middle column and the half width are in 24.8.
        let middle = (COLUMNS << 7) + mul_shift(candidate.at.side, inverse_distance, 21);
        if candidate.thing.kind == thing::LAMP {
            return self.add_halo(candidate, middle >> 8, scale);
        }
        let half = mul_shift(scale, candidate.thing.reach, 24);
        let along = (128 - middle) << 8;
        self.clipper.projection =
            Projection { scale, scale_step: 0, along, along_step: ONE, foot: 0, inverse_distance };
        // SAFETY: it is not a lamp, so it is a billboard.
        unsafe { self.add_upright(candidate, (middle - half + 127) >> 8, (middle + half + 127) >> 8) };
    }

    /// # Safety
    /// The candidate must be a `CARD`.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.21.add_card")]
    unsafe fn add_card(&mut self, candidate: &Candidate) {
        let thing = candidate.thing;
        let &VisibleCell { from, to, .. } = candidate.cell;
        // Each end is tested against the first ray and the last. One that is right of only the first lies
        // between them, and one that is right of only the last is behind the eye.
        let sides = |end: Point| (end.is_right_of(from), end.is_right_of(to - 1));
        let [left, right] = thing.ends.map(|end| self.view.camera_space(end));
        let (from, to) = match (sides(left), sides(right)) {
            ((true, true), _) | (_, (false, false)) | ((false, _), (false, true)) => return,
            ((is_inside, _), (_, is_past)) => {
                (if is_inside { left.column() } else { from }, if is_past { to } else { right.column() })
            }
        };
        if from < to {
            self.view.project_face(&thing.ends[1], &thing.direction, &mut self.clipper.projection);
            // SAFETY: it is a card.
            unsafe { self.add_upright(candidate, from, to) };
        }
    }

    /// Adds the columns `from..to` of the face that the clipper has projected, between a thing's top and
    /// bottom, as one sprite for each window that shows any of it.
    ///
    /// # Safety
    /// The candidate must be a `BILLBOARD` or a `CARD`.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.25.add_upright")]
    unsafe fn add_upright(&mut self, candidate: &Candidate, from: i32, to: i32) {
        let thing = candidate.thing;
        for window in candidate.windows() {
            let Some((from, to)) = self.undrawn_columns(candidate, window, [from, to]) else { continue };
            let clipper = &mut self.clipper;
            let eye = self.view.eye[2];
            // An assignment would call `memmove`, which is in the slow ROM.
            // SAFETY: the window is in the arena, so it does not overlap the clipper.
            unsafe { (&raw mut clipper.rest).copy_from_nonoverlapping(window, 1) };
            clipper.rest.area.from = from;
            clipper.rest.area.to = to;
            // SAFETY: `rest` is some of the columns of a valid window, a cut that returns true has made a
            // slice, and the thing is of a kind that has a surface.
            unsafe {
                clipper.cut(thing.top - eye);
                if !clipper.is_empty() && clipper.cut(thing.bottom - eye) {
                    self.add_sprite(candidate, thing.surface(), thing.anchor - eye);
                }
            }
        }
    }

    /// Narrows `from..to` to a window's columns, and then to those where the same thing has not been added
    /// already. A thing that stands in several cells is a candidate in each.
    #[inline(always)]
    pub(super) fn undrawn_columns(
        &self,
        candidate: &Candidate,
        window: &Window,
        [from, to]: [i32; 2],
    ) -> Option<(i32, i32)> {
        let (mut from, mut to) = (from.max(window.area.from), to.min(window.area.to));
        if from >= to {
            return None;
        }
        let id = candidate.thing.id;
        let mut other = if id == 0 { None } else { self.scene.sprites[candidate.depth_bucket()].as_deref() };
        while let Some(sprite) = other {
            if sprite.depth == candidate.at.depth
                && !core::ptr::eq(sprite.thing, candidate.thing)
                && sprite.thing.id == id
            {
                let drawn = sprite.face.area.from..sprite.face.area.to;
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

    /// Inserts the clipper's slice among the sprites, in order of depth.
    ///
    /// # Safety
    /// The slice must be valid.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.23.add_sprite")]
    pub(super) unsafe fn add_sprite(&mut self, candidate: &Candidate, surface: &'static Surface, rise: i32) {
        let slice = &self.clipper.slice;
        let thing = candidate.thing;
        let depth = candidate.at.depth;
        let fill = cost::SPRITE_PIXEL * (slice.lower[1] - slice.upper[0]) * (slice.area.to - slice.area.from);
        self.budget.draw_estimate += if thing.style != 0 { fill } else { fill / 2 };

        let sprite: *mut Sprite = self.clipper.arena.alloc_in_vram();
        // SAFETY: the allocation is new, lasts for the frame, and has every field written before it becomes
        // a reference.
        unsafe {
            self.write_face(&raw mut (*sprite).face, surface, thing.shift, rise);
            (*sprite).depth = depth;
            (*sprite).thing = thing;
            let mut list = &mut self.scene.sprites[candidate.depth_bucket()];
            while list.as_ref().is_some_and(|sprite| sprite.depth > depth) {
                let Some(sprite) = list else { break };
                list = &mut sprite.next;
            }
            (&raw mut (*sprite).next).write(list.take());
            *list = Some(&mut *sprite);
        }
    }

    /// Adds a lamp's halo if its centre is in one of the windows. `scale` is its pixels a unit.
    #[inline(always)]
    fn add_halo(&mut self, candidate: &Candidate, column: i32, scale: i32) {
        let row_of = |height: i32| HORIZON - mul_shift(scale, height - self.view.eye[2], 32);
        let lamp = candidate.thing;
        let row = row_of(candidate.thing.top);
        let seen = candidate
            .windows()
            .filter(|window| (window.area.from..window.area.to).contains(&column))
            .any(|window| {
                // SAFETY: the window is valid, and the column is one of its own.
                let (top, bottom) = unsafe { window.area.rows(column) };
                // A lamp just above or below the screen still glows onto it.
                (top == 0 || row >= top) && (bottom == ROWS || row < bottom) && top < bottom
            });
        if let Some(free) = self.scene.halos.get_mut(self.scene.halo_count).filter(|_| seen) {
            self.budget.draw_estimate += cost::FACE;
            let wet = lamp.bottom < lamp.top && self.scene.outdoors;
            *free = Halo {
                column: column as i16,
                row: clamp(row, -ROWS, 2 * ROWS) as i16,
                glint_row: if wet {
                    clamp(row_of(2 * lamp.bottom - lamp.top), 0, 2 * ROWS) as i16
                } else {
                    0
                },
                radius: clamp(mul_shift(scale, lamp.shift, 32), MIN_HALO_RADIUS, MAX_HALO_RADIUS) as u8,
                hue: lamp.style,
            };
            self.scene.halo_count += 1;
        }
    }
}
