//! The traverse pass: follows one ray for each column from region to region, and makes spans that tile the
//! column exactly.
//!
//! Traversal is the same for grids and sectors. It keeps a window of rows that are still to be filled, and
//! narrows it at each border between regions. Where a roof splits the window, the part above the roof waits
//! on a stack.

use glam::{Vec2, Vec3};

use super::crossing::{Crossing, cross_grid, cross_sector};
use super::geometry::GeometryTables;
use super::projection::Projection;
use crate::layout::*;

/// What one column shows.
#[derive(Default)]
pub struct Column {
    pub ray: Vec2,
    pub opaque: Vec<Span>,
    pub overlays: Vec<Span>,
}

/// The world as seen from one point, through which columns can be traced.
pub struct Tracer<'a> {
    pub tables: &'a GeometryTables,
    /// How far each door is open. Doors past the end of the slice are closed.
    pub doors: &'a [f32],
    pub eye: Vec3,
    /// The region that holds the eye.
    pub region: u32,
    /// The depth at which rays stop. Everything beyond it is sky.
    pub reach: f32,
}

/// A range of rows that are still to be filled, and how far their ray has come.
#[derive(Clone, Copy, Default)]
struct Window {
    /// The ray's cell, in a grid.
    cell: [i32; 2],
    region: u32,
    t: f32,
    /// The borders crossed so far.
    steps: u32,
    /// The last walls crossed.
    recent: [u32; 4],
    top: i32,
    bottom: i32,
    /// Whether it passes over the region's roof.
    above: bool,
    /// The light level of the region that the ray is in.
    light: f32,
}

/// A region with its door in the present position, and its heights relative to the eye.
#[derive(Clone, Copy)]
struct RegionState {
    region: Region,
    floor_moved: f32,
    ceiling_moved: f32,
}

/// The state of one column's traversal.
struct Traversal<'a, L> {
    tracer: &'a Tracer<'a>,
    projection: &'a L,
    column: &'a mut Column,
    waiting: [Window; MAX_WINDOWS as usize],
    waiting_count: usize,
    /// The indices of the latest floor span and ceiling span, which the next region's may extend.
    latest: [usize; 2],
    fade: f32,
}

impl Tracer<'_> {
    /// Replaces the contents of `column` with what the horizontal ray `ray` sees.
    pub fn traverse(&self, projection: &impl Projection, ray: Vec2, column: &mut Column) {
        column.ray = ray;
        column.opaque.clear();
        column.overlays.clear();
        let start = self.region_state(self.region).region;
        let mut window = Window {
            cell: self.eye.truncate().floor().to_array().map(|v| v as i32),
            region: self.region,
            recent: [NONE; 4],
            bottom: projection.rows(),
            above: start.sky == 0 && start.top <= 0.0,
            light: start.light,
            ..Window::default()
        };
        let waiting = Default::default();
        let latest = [usize::MAX; 2];
        let mut traversal =
            Traversal { tracer: self, projection, column, waiting, waiting_count: 0, latest, fade: 1.0 };
        loop {
            while window.top < window.bottom {
                traversal.advance(&mut window);
            }
            let Some(next) = traversal.waiting_count.checked_sub(1) else { return };
            window = traversal.waiting[next];
            traversal.waiting_count = next;
        }
    }

    /// Looks up a region. Outside the world there is only sky.
    #[inline(always)]
    fn region_state(&self, id: u32) -> RegionState {
        let Some(&region) = self.tables.regions.get(id as usize) else {
            let lowest = self.tables.lowest - self.eye.z;
            let void =
                Region { floor: lowest, ceiling: lowest, top: FAR, sky: 1, light: 1.0, ..Region::default() };
            return RegionState { region: void, floor_moved: 0.0, ceiling_moved: 0.0 };
        };
        let open = self.doors.get(region.door as usize).copied().unwrap_or(0.0);
        let (floor_moved, ceiling_moved) = (open * region.floor_travel, open * region.ceiling_travel);
        let (floor, ceiling) =
            (region.floor + floor_moved - self.eye.z, region.ceiling + ceiling_moved - self.eye.z);
        RegionState {
            region: Region { floor, ceiling, top: region.top - self.eye.z, ..region },
            floor_moved,
            ceiling_moved,
        }
    }
}

impl<L: Projection> Traversal<'_, L> {
    /// Takes the window across one region and through its far border.
    fn advance(&mut self, window: &mut Window) {
        let Tracer { tables, eye, reach, .. } = *self.tracer;
        let here = self.tracer.region_state(window.region).region;
        let roofed = here.sky == 0 && !window.above;
        let room = MAX_OPAQUE as i32 - (self.column.opaque.len() + RESERVED_SPANS as usize) as i32;
        self.fade = (room.min((MAX_STEPS - window.steps) as i32) as f32 / FADE_STEPS).min(1.0);
        if self.fade <= 0.0 {
            return self.close(window, FOG);
        }
        let highest = tables.highest - eye.z;
        if !roofed
            && highest > 0.0
            && window.t > 0.0
            && self.projection.row(highest, window.t) >= window.bottom
        {
            return self.close(window, SKY);
        }
        let crossing = match tables.grid_size[0] {
            0 => {
                cross_sector(tables, eye.truncate(), self.column.ray, window.region, window.t, window.recent)
            }
            _ => cross_grid(tables, eye.truncate(), self.column.ray, reach, window.region, &mut window.cell),
        };
        let t = crossing.t;
        window.recent = [crossing.wall, window.recent[0], window.recent[1], window.recent[2]];

        let (floor, material) =
            if window.above { (here.top, here.ceiling_material) } else { (here.floor, here.floor_material) };
        if floor < 0.0 {
            let from = self.clamped_row(window, floor, t);
            match window.region {
                NONE => self.add_backdrop(SKY, from, window.bottom),
                _ => self.add_flat(window, FLOOR, from..window.bottom, floor, material, t),
            }
            window.bottom = from;
        }
        if roofed && here.ceiling > 0.0 {
            let to = self.clamped_row(window, here.ceiling, t);
            self.add_flat(window, CEILING, window.top..to, here.ceiling, here.ceiling_material, t);
            window.top = to;
        }
        match tables.walls.get(crossing.wall as usize) {
            Some(wall) if t < reach => self.cross_border(window, &here, floor, wall, &crossing),
            _ => self.close(window, SKY),
        }
        window.region = crossing.region;
        window.t = t;
        window.steps += 1;
    }

    /// Adds the solid parts of a border, and narrows the window to its opening. `foot` is the height of the
    /// floor in front of it.
    fn cross_border(
        &mut self,
        window: &mut Window,
        here: &Region,
        foot: f32,
        wall: &Wall,
        crossing: &Crossing,
    ) {
        let t = crossing.t;
        let Tracer { eye, .. } = *self.tracer;
        let tangent = crossing.tangent;
        let normal = crossing.tangent.perp();
        let upright = Span {
            normal: normal.extend(0.0),
            plane: t * normal.dot(self.column.ray),
            du: tangent.extend(0.0),
            u0: tangent.dot(eye.truncate() - wall.a),
            dv: Vec3::NEG_Z,
            v0: -eye.z,
            kind: WALL,
            near: t,
            far: t,
            foot,
            ..self.blank_span(window)
        };
        if crossing.region == NONE {
            let top = if here.sky == 0 && !window.above {
                window.top
            } else {
                self.clamped_row(window, here.ceiling, t)
            };
            self.add_face(&upright, top..window.bottom, wall.lower, 0.0);
            window.bottom = top;
            return self.close(window, SKY);
        }
        let RegionState { region: next, floor_moved, ceiling_moved } =
            self.tracer.region_state(crossing.region);
        let sill = self.clamped_row(window, next.floor, t);
        self.add_face(&upright, sill..window.bottom, wall.lower, floor_moved);
        window.bottom = sill;
        if next.sky == 0 {
            let has_top = next.top < 0.5 * FAR;
            let lintel = self.clamped_row(window, next.ceiling, t);
            let eaves =
                self.clamped_row(window, if has_top { next.top } else { here.ceiling }, t).min(lintel);
            if has_top && window.top < eaves && self.waiting_count < MAX_WINDOWS as usize {
                let steps = window.steps + 1;
                self.waiting[self.waiting_count] =
                    Window { region: crossing.region, t, steps, bottom: eaves, above: true, ..*window };
                self.waiting_count += 1;
            } else {
                self.add_backdrop(SKY, window.top, eaves);
            }
            self.add_face(&upright, eaves..lintel, wall.upper, ceiling_moved);
            window.top = lintel;
        }
        if wall.panel.material != NONE {
            let rows = self.clamped_row(window, wall.panel.top - eye.z, t)
                ..self.clamped_row(window, wall.panel_bottom - eye.z, t);
            self.add_face(&Span { kind: PANEL, ..upright }, rows, wall.panel, 0.0);
        }
        window.above = false;
        window.light = next.light;
    }

    /// The row of a point `rise` above the eye at depth `t`, kept within the window.
    #[inline(always)]
    fn clamped_row(&self, window: &Window, rise: f32, t: f32) -> i32 {
        self.projection.row(rise, t).max(window.top).min(window.bottom)
    }

    /// A span with the present light level and fade, for the caller to complete.
    #[inline(always)]
    fn blank_span(&self, window: &Window) -> Span {
        Span { light: window.light, fade: self.fade, tint: u32::MAX, ..Span::default() }
    }

    /// Adds some rows of a wall or panel. Its texture has `moved` up with a door.
    #[inline(always)]
    fn add_face(&mut self, upright: &Span, rows: std::ops::Range<i32>, face: Face, moved: f32) {
        let list = if upright.kind == PANEL { &mut self.column.overlays } else { &mut self.column.opaque };
        if !rows.is_empty() && (upright.kind != PANEL || list.len() < MAX_PANELS as usize) {
            let (u0, v0) = (upright.u0 + face.shift, upright.v0 + face.top + moved);
            list.push(Span {
                top: rows.start,
                bottom: rows.end,
                material: face.material,
                u0,
                v0,
                ..*upright
            });
        }
    }

    /// Adds a flat, which is a floor or a ceiling, `rise` above the eye and out to depth `far`. If it
    /// continues the last one, that span is extended instead.
    #[inline(always)]
    fn add_flat(
        &mut self,
        window: &Window,
        kind: u32,
        rows: std::ops::Range<i32>,
        rise: f32,
        material: u32,
        far: f32,
    ) {
        if rows.is_empty() {
            return;
        }
        let plane = -rise.abs();
        let latest = usize::from(kind == CEILING);
        if let Some(last) = self.column.opaque.get_mut(self.latest[latest])
            && (last.plane, last.material, last.light, last.fade)
                == (plane, material, window.light, self.fade)
            && (last.top == rows.end || last.bottom == rows.start)
        {
            (last.top, last.bottom) = (last.top.min(rows.start), last.bottom.max(rows.end));
            (last.near, last.far) = (last.near.min(window.t), last.far.max(far));
            return;
        }
        self.latest[latest] = self.column.opaque.len();
        let span = Span {
            normal: if kind == FLOOR { Vec3::Z } else { Vec3::NEG_Z },
            plane,
            du: Vec3::X,
            u0: self.tracer.eye.x,
            dv: Vec3::Y,
            v0: self.tracer.eye.y,
            top: rows.start,
            bottom: rows.end,
            kind,
            material,
            near: window.t,
            far,
            ..self.blank_span(window)
        };
        self.column.opaque.push(span);
    }

    /// Adds some rows of sky or fog.
    fn add_backdrop(&mut self, kind: u32, top: i32, bottom: i32) {
        if top < bottom {
            self.column.opaque.push(Span { kind, top, bottom, near: FAR, far: FAR, ..Span::default() });
        }
    }

    /// Fills the rest of the window with sky or fog.
    fn close(&mut self, window: &mut Window, kind: u32) {
        self.add_backdrop(kind, window.top, window.bottom);
        window.bottom = window.top;
    }
}
