//! Walks one ray for each of the 240 columns from cell to cell, and lists what the rays meet.
//!
//! Neighbouring rays that have crossed the same edges travel together as a packet, which splits where
//! its cell has a corner. Each ray ends where it would have alone, and most of the work is shared.
//!
//! Every window that is stored in a packet, a visible cell or the scene has a valid [`Area`](clip::Area):
//! it is the screen, a slice from the clipper, or some of the columns of one of those.

mod arena;
mod budget;
pub mod clip;
mod quads;
mod queue;
pub mod scene;
mod things;

use arena::Arena;
use budget::{Budget, Stage, cost};
use clip::{Clipper, Window};
use queue::Queue;
use scene::{Face, GROUP_WIDTH, RainClip, Scene, Visplane, Wall, rain_clips_in};
use things::{CellTable, VisibleCell};

use crate::layout::{Height, LAST, band};
use crate::map::{self, Band, Cell, Edge, PlaneTexture, Surface, height};
use crate::math::mul_shift;
use crate::view::{Projection, View};

/// Cycles that walls leave for the largest things, once rays have met any.
const THINGS_RESERVE: i32 = 40_000;
/// Cycles kept for each waiting packet: enough to truncate it and to draw what stands in for it.
const TRUNCATION_RESERVE: i32 = 2400;
/// The cells that a packet may cross at one go, before it goes back in the queue behind nearer packets.
const MAX_CELLS_AT_ONCE: u32 = 4;
/// The fraction bits of a surface's `stretch`.
const STRETCH_BITS: u32 = 12;

/// The rays of neighbouring columns that are about to cross one cell.
#[repr(C)]
struct Packet {
    window: Window,
    cell: &'static Cell,
    /// Where the search for the first ray's exit starts: an edge whose left end is left of that ray.
    edge: &'static Edge,
    /// If the rays rise, a height that they have passed, so nothing lower matters. Otherwise `LAST`.
    min_height: Height,
}

/// What tracing keeps. All that it allocates lasts for `'frame`.
#[repr(C)]
pub struct Tracer<'frame> {
    clipper: Clipper,
    view: View,
    pub budget: Budget,
    /// Cycles that tracing walls must leave unspent.
    reserve: i32,
    /// The columns of all the packets that were truncated.
    pub truncated_columns: u32,
    /// The size classes of things that there was no time to finish.
    pub dropped_classes: u32,
    /// They go first in, first out, so if time runs out it is the furthest that are truncated.
    packets: Queue<'frame, Packet>,
    /// The cells with things in them that rays have crossed.
    visible_cells: Queue<'frame, VisibleCell<'frame>>,
    pub scene: Scene<'frame>,
    cell_table: CellTable<'frame>,
}

impl Tracer<'static> {
    pub const fn new() -> Self {
        // SAFETY: every field is made of numbers, raw pointers and options for which zero means `None`.
        unsafe { core::mem::zeroed() }
    }

    /// Lends the tracer for one frame. No reference into the arena can outlive the loan.
    ///
    /// # Safety
    /// There must be no other tracer, since all share the arena's memory. If the last loan was used to
    /// trace, drawing must have emptied the scene's lists.
    #[inline(always)]
    pub unsafe fn for_frame<'frame>(&'frame mut self) -> &'frame mut Tracer<'frame> {
        // SAFETY: only the lifetime differs. The scene holds no reference, and `trace` resets the private
        // queues and the table before it reads them.
        unsafe { &mut *core::ptr::from_mut(self).cast() }
    }
}

impl Tracer<'_> {
    /// Fills the scene with what can be seen from `view`, whose eye is in `cell`.
    ///
    /// # Safety
    /// The tracer must come from [`Tracer::for_frame`], and each loan may trace only once. What the frame
    /// allocates must fit in the [`Arena`].
    #[inline(never)]
    #[unsafe(link_section = ".iwram.09.trace")]
    pub unsafe fn trace(&mut self, view: &View, cell: &'static Cell) {
        self.view = *view;
        // SAFETY: the last frame's references ended with its loan.
        self.clipper.arena = unsafe { Arena::new() };
        self.reserve = TRUNCATION_RESERVE;
        self.truncated_columns = 0;
        self.packets = Queue::new();
        self.visible_cells = Queue::new();
        for bucket in &mut self.cell_table {
            // A plain write would let the compiler call `memset`, which is in the slow ROM.
            // SAFETY: the pointer comes from a reference.
            unsafe { core::ptr::write_volatile(bucket, None) };
        }
        let outdoors = cell.outdoors != 0;
        self.scene.halo_count = 0;
        self.scene.outdoors = outdoors;
        let window = Window::screen();
        let outdoor_rows = if self.scene.outdoors { window.lower[1] } else { 0 };
        self.scene.rain_clips.fill(RainClip::open_down_to(outdoor_rows));

        let before = cell.edges().iter().find(|edge| view.ray(0).side_of(view.toward(edge.end)) < 0);
        let edge = cell.edge_after(before);
        // SAFETY: the value is written at once, and the arena is this frame's.
        unsafe {
            self.packets.push(&mut self.clipper.arena).write(Packet { window, cell, edge, min_height: LAST });
        }
        while let Some(node) = self.packets.pop() {
            self.reserve -= TRUNCATION_RESERVE;
            self.cross_cell(&mut node.value);
            self.packets.recycle(node);
        }
        self.dropped_classes = self.add_things();
    }

    /// Takes a packet across its cell, and shares its rays out among the edges that they leave by. If
    /// the last of those edges is one plain portal, its rays go straight on into the next cell.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.08.cross_cell")]
    fn cross_cell(&mut self, packet: &mut Packet) {
        if !self.budget.allows(Stage::Walls, self.reserve) {
            return self.truncate(packet);
        }
        let to = packet.window.area.to;
        let (mut first, last) = (self.view.ray(packet.window.area.from), self.view.ray(to - 1));
        for cells_left in (0..MAX_CELLS_AT_ONCE).rev() {
            if packet.cell.first_thing().crest > packet.min_height {
                self.mark_visible(packet);
            }
            let portal = loop {
                let Some((edge, corner)) = first.exit(packet.edge, self.view.position()) else {
                    return self.truncate(packet);
                };
                if last.side_of(corner) >= 0 {
                    let band = edge.top_band(self.view.detail);
                    if cells_left > 0
                        && band.reaches(packet.min_height)
                        && band.kind == band::OPENING
                        && band.argument < band::LEADS_OUTDOORS
                    {
                        break band;
                    }
                    return self.clip_to_bands(packet, edge);
                }
                // The corner splits the packet. The rays on its left leave by this edge.
                let column = packet.window.area.from + self.view.columns_before(first, corner);
                packet.window.area.to = column;
                self.clip_to_bands(packet, edge);
                let next = edge.next();
                packet.window.area.from = column;
                packet.window.area.to = to;
                packet.edge = next;
                first = self.view.ray(column);
            };
            // SAFETY: the loop ends only with an `OPENING`.
            let (cell, edge) = unsafe { (portal.cell_beyond(), portal.edge_beyond()) };
            packet.cell = cell;
            packet.edge = edge;
        }
    }

    /// Ends a packet early, as if its cell's ceiling and floor went on to the horizon.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.10.truncate")]
    fn truncate(&mut self, packet: &Packet) {
        self.truncated_columns += (packet.window.area.to - packet.window.area.from) as u32;
        self.clipper.rest = packet.window;
        let cell = packet.cell;
        let eye = self.view.eye[2];
        let rises = [height(cell.ceiling) - eye, height(cell.floor) - eye];
        for (half, (flat, rise)) in cell.flats().into_iter().zip(rises).enumerate() {
            let is_upper = half == 0;
            // A rise of 0 is the horizon, whichever face the clipper last projected.
            // SAFETY: `rest` is the packet's window, or what a cut left of it.
            let is_seen = unsafe { if is_upper { self.clipper.cut(0) } else { self.clipper.take_rest() } };
            if is_seen {
                let background = if cell.outdoors != 0 { PlaneTexture::SKY } else { PlaneTexture::FOG };
                let shows_flat = flat != PlaneTexture::SKY && (rise > 0) == is_upper;
                let (texture, rise) = if shows_flat { (flat, rise) } else { (background, 0) };
                // SAFETY: the clipper has just made a slice.
                unsafe { self.add_visplane(texture, rise) };
            }
        }
    }

    /// Shares a packet's rows out among an edge's bands, from the top down.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.07.clip_to_bands")]
    fn clip_to_bands(&mut self, packet: &Packet, edge: &Edge) {
        let mut band = edge.top_band(self.view.detail);
        let min_height = packet.min_height;
        if band.reaches(min_height) && band.kind != band::WALL {
            // One band takes the whole window, and it needs no projection.
            self.clipper.slice = packet.window;
            // SAFETY: the slice is the packet's window.
            return unsafe { self.add_band(band, min_height, false) };
        }
        self.clipper.rest = packet.window;
        self.view.project_face(&edge.end, &edge.direction, &mut self.clipper.projection);
        let floor = height(packet.cell.floor);
        let mut starts_above_eye = true;
        while !band.reaches(min_height) {
            // A door can move a band's bottom under the floor. It can also move it above the band's top,
            // but then the cut finds nothing.
            let rise = height(band.bottom).max(floor) - self.view.eye[2];
            // SAFETY: `rest` is the packet's window, or what cuts left of it.
            if unsafe { self.clipper.cut(rise) } {
                // Rays that pass over a fixed height above the eye are rising, and stay over it.
                let mut passed = min_height;
                if rise > 0 && map::is_fixed(band.bottom) {
                    passed = band.bottom;
                }
                // SAFETY: the clipper has just made a slice.
                unsafe { self.add_band(band, passed, starts_above_eye && rise <= 0) };
            }
            if self.clipper.is_empty() {
                return;
            }
            // SAFETY: the last band reaches every height, so this is not the last.
            band = unsafe { band.below_unchecked() };
            starts_above_eye = rise > 0;
        }
        // SAFETY: `rest` is what cuts left of the packet's window, and `take_rest` makes it the slice.
        unsafe {
            if self.clipper.take_rest() {
                self.add_band(band, min_height, starts_above_eye && min_height == LAST);
            }
        }
    }

    /// Turns the clipper's slice into what a band shows there: a new packet, a wall or a visplane.
    ///
    /// # Safety
    /// The slice must be valid.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.06.add_band")]
    unsafe fn add_band(&mut self, band: &Band, min_height: Height, at_eye_level: bool) {
        match band.kind {
            band::OPENING => {
                self.reserve += TRUNCATION_RESERVE;
                // SAFETY: the band is an `OPENING`, the arena is this frame's, and every field is written.
                unsafe {
                    let packet = self.packets.push(&mut self.clipper.arena);
                    (&raw mut (*packet).window).copy_from_nonoverlapping(&self.clipper.slice, 1);
                    let (cell, edge) = (band.cell_beyond(), band.edge_beyond());
                    (*packet).cell = cell;
                    (*packet).edge = edge;
                    (*packet).min_height = min_height;
                }
                if band.argument >= band::LEADS_OUTDOORS {
                    // SAFETY: the slice is valid.
                    unsafe { self.reveal_rain() };
                }
            }
            band::WALL => {
                let wall: *mut Wall = self.clipper.arena.alloc_in_vram();
                let shift = i32::from(band.argument) << 8;
                let rise = height(band.anchor) - self.view.eye[2];
                // SAFETY: the band is a `WALL`. The allocation is new, lasts for the frame, and has every
                // field written before it becomes a reference.
                unsafe {
                    self.write_face(&raw mut (*wall).face, band.surface(), shift, rise);
                    (&raw mut (*wall).next).write(self.scene.walls.take());
                    self.scene.walls = Some(&mut *wall);
                }
                if at_eye_level && self.scene.outdoors {
                    // SAFETY: the slice is valid.
                    unsafe { self.hide_rain_behind_wall() };
                }
            }
            // SAFETY: the band is a `PLANE`, and the slice is valid.
            band::PLANE => unsafe { self.add_visplane(band.flat(), height(band.anchor) - self.view.eye[2]) },
            // SAFETY: the slice is valid.
            _ => unsafe { self.add_visplane(PlaneTexture::SKY, 0) },
        }
    }

    /// Adds the clipper's slice to the scene as a visplane.
    ///
    /// # Safety
    /// The slice must be valid.
    #[inline(always)]
    unsafe fn add_visplane(&mut self, texture: PlaneTexture, rise: i32) {
        let area = self.clipper.slice.area;
        self.budget.draw_estimate += cost::VISPLANE + cost::VISPLANE_COLUMN * (area.to - area.from);
        if let Some(list) = self.scene.visplanes.get_mut(area.from as usize / GROUP_WIDTH as usize) {
            let visplane: *mut Visplane = self.clipper.arena.alloc_in_vram();
            // SAFETY: the allocation is new, lasts for the frame, and is written before it is referred to.
            unsafe {
                visplane.write(Visplane { area, next: list.take(), texture, rise });
                *list = Some(&mut *visplane);
            }
        }
    }

    /// Writes the face that shows `surface` in the clipper's slice. `shift` is its u at the right end.
    ///
    /// # Safety
    /// `face` must point to a new allocation for a `Face`.
    #[inline(always)]
    unsafe fn write_face(&mut self, face: *mut Face, surface: &'static Surface, shift: i32, rise: i32) {
        let Clipper { slice, projection, .. } = &self.clipper;
        self.budget.draw_estimate += cost::FACE + cost::FACE_COLUMN * (slice.area.to - slice.area.from);
        // SAFETY: `face` can be written, and is no part of the clipper.
        unsafe {
            (*face).surface = surface;
            (*face).rise = rise;
            (&raw mut (*face).projection).copy_from_nonoverlapping(projection, 1);
            (*face).projection.foot = projection.foot + shift;
            (&raw mut (*face).area).copy_from_nonoverlapping(&slice.area, 1);
            if surface.stretch != 1 << STRETCH_BITS {
                stretch(&mut (*face).projection, surface.stretch);
            }
        }
    }

    /// Lets rain show in the clipper's slice, which is a portal from indoors to outdoors.
    ///
    /// # Safety
    /// The slice must be valid.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.05.reveal_rain")]
    unsafe fn reveal_rain(&mut self) {
        self.scene.outdoors = true;
        let area = self.clipper.slice.area;
        for (clip, column) in rain_clips_in(&mut self.scene.rain_clips, area.from, area.to) {
            if clip.top == clip.bottom {
                // SAFETY: the column is one of the slice's.
                let (top, bottom) = unsafe { area.rows(column) };
                clip.top = top as u8;
                clip.bottom = bottom as u8;
            }
        }
    }

    /// Hides the rain that falls behind the wall in the clipper's slice.
    ///
    /// # Safety
    /// The slice must be valid.
    #[inline(never)]
    #[unsafe(link_section = ".iwram.11.hide_rain_behind_wall")]
    unsafe fn hide_rain_behind_wall(&mut self) {
        let area = self.clipper.slice.area;
        let projection = self.clipper.projection;
        for (clip, column) in rain_clips_in(&mut self.scene.rain_clips, area.from, area.to) {
            // SAFETY: the column is one of the slice's.
            clip.wall_top = unsafe { area.rows(column) }.0 as u8;
            clip.wall_scale = (projection.scale_at(column) >> 16).min(255) as u8;
        }
    }
}

/// Multiplies a projection's distances along the face by a surface's `stretch`.
#[inline(never)]
#[unsafe(link_section = ".iwram.31.stretch")]
fn stretch(projection: &mut Projection, by: i32) {
    let Projection { along, along_step, foot, inverse_distance, .. } = projection;
    for value in [along, along_step, foot, inverse_distance] {
        *value = mul_shift(*value, by, STRETCH_BITS);
    }
}
