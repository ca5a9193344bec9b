//! The player: an upright cylinder that walks, slides along walls, climbs steps and falls.

use core::ptr;

use crate::doors::Doors;
use crate::hardware::key;
use crate::layout::{Player, band};
use crate::map::{Cell, Edge, Header, Offset, height};
use crate::math::{self, ONE, clamp, dot, mul_shift, reciprocal};

/// The turn in a tick, with 65,536 to the full turn: 120 degrees a second.
const TURN: i32 = 368;
/// The ticks that turning takes to reach full speed, so that a tap aims finely.
const TURN_RAMP: i32 = 4;
/// How far beyond their own radius the player can use a door.
const REACH: i32 = ONE;
/// Heights this close count as equal, since the map's are rounded.
const HEIGHT_TOLERANCE: i32 = ONE / 256;
/// The eye keeps this far inside its cell, well clear of the tracer's rounding.
const MARGIN: i32 = ONE / 1024;
/// 1 / sqrt(2) in 2.14.
const DIAGONAL: i32 = 11585;
/// The cells that the body can overlap at once. Any more are ignored.
const MAX_TOUCHED: usize = 16;
/// How often a substep is pushed out of something before it is abandoned.
const MAX_PUSHES: usize = 5;
/// The cells that the search for a door may cross. It needs a limit, because a ray through a corner can be
/// handed round the cells that meet there.
const MAX_CELLS_TO_DOOR: usize = 32;

pub struct Body {
    player: &'static Player,
    at: [i32; 2],
    feet: i32,
    /// The speed of a fall, in units a tick.
    fall_speed: i32,
    /// How far the eye trails the feet after a step up or down. It decays, which smooths stairs.
    eye_lag: i32,
    /// The speed of turning, from `-TURN_RAMP` to `TURN_RAMP`.
    turning: i32,
    pub yaw: u16,
    /// The cell that the centre is in.
    pub cell: &'static Cell,
    /// The cells that the body overlaps.
    touched: [&'static Cell; MAX_TOUCHED],
    touched_count: usize,
}

/// What a body would meet at some position.
struct Contact {
    cells: [&'static Cell; MAX_TOUCHED],
    count: usize,
    /// The cell that the centre is furthest inside, the distance to that cell's nearest edge, and the
    /// direction of that edge.
    home: (&'static Cell, i32, [i16; 2]),
    /// The greatest depth by which the body penetrates a wall or an obstacle.
    depth: i32,
    /// The direction out of that wall or obstacle, in 2.14.
    outward: [i32; 2],
}

impl Contact {
    fn keep_deepest(&mut self, (depth, outward): (i32, [i32; 2])) {
        if depth > self.depth {
            self.depth = depth;
            self.outward = outward;
        }
    }
}

/// If a circle at `offset` overlaps a segment, returns the depth of penetration and the direction out.
fn overlap(offset: Offset, direction: [i16; 2], length: i32, radius: i32) -> Option<(i32, [i32; 2])> {
    let past = offset.along - clamp(offset.along, -length, 0);
    if past.abs() >= radius || offset.inside.abs() >= radius {
        return None;
    }
    let [x, y] = direction.map(i32::from);
    if past == 0 {
        return Some((radius - offset.inside.abs(), if offset.inside < 0 { [y, -x] } else { [-y, x] }));
    }
    // The circle is past an end, so its distance is a square root. Newton's method, starting from the longer
    // side, is within a part in 500 after two rounds.
    let squared = i64::from(past).pow(2) + i64::from(offset.inside).pow(2);
    let mut distance = past.abs().max(offset.inside.abs()).max(ONE / 64);
    for _ in 0..2 {
        distance = (distance + (((squared >> 8) * i64::from(reciprocal(distance))) >> 24) as i32) / 2;
        distance = distance.max(ONE / 64);
    }
    let outward = [past, offset.inside].map(|part| mul_shift(part, reciprocal(distance), 18));
    (distance < radius).then(|| (radius - distance, [dot(outward, [x, -y]), dot(outward, [y, x])]))
}

/// Finds the first of `edges` that a circle at `at` may touch. `nearest` keeps the distance and the
/// direction of the nearest edge that was looked at.
#[inline(never)]
#[unsafe(link_section = ".iwram.27.next_near")]
fn next_near(edges: &[Edge], at: [i32; 2], radius: i32, nearest: &mut (i32, [i16; 2])) -> Option<usize> {
    edges.iter().position(|edge| {
        let offset = Offset::new(edge.end, edge.direction, at);
        if offset.inside < nearest.0 {
            *nearest = (offset.inside, edge.direction);
        }
        offset.inside < radius && offset.along < radius
    })
}

fn start_of(edges: &[Edge], index: usize) -> [i32; 2] {
    edges[index.checked_sub(1).unwrap_or(edges.len() - 1)].end
}

/// -1, 0 or 1, from a pair of opposite keys.
fn axis(keys: u16, less: u16, more: u16) -> i32 {
    i32::from(keys & more != 0) - i32::from(keys & less != 0)
}

fn moved(at: [i32; 2], direction: [i32; 2], distance: i32) -> [i32; 2] {
    [0, 1].map(|i| at[i] + mul_shift(distance, direction[i], 14))
}

impl Body {
    pub fn spawn(header: &'static Header) -> Self {
        let player = &header.player;
        let cell = header.spawn_cell();
        let mut body = Self {
            player,
            at: player.at,
            feet: height(cell.floor),
            fall_speed: 0,
            eye_lag: 0,
            turning: 0,
            yaw: player.yaw as u16,
            cell,
            touched: [cell; MAX_TOUCHED],
            touched_count: 1,
        };
        body.substep([0, 0]);
        body
    }

    pub fn eye(&self) -> [i32; 3] {
        let eye = self.feet + (self.player.eye_height + self.eye_lag).max(self.player.eye_height / 4);
        [self.at[0], self.at[1], eye.min(height(self.cell.ceiling) - HEIGHT_TOLERANCE)]
    }

    pub fn touched(&self) -> impl Iterator<Item = &'static Cell> {
        self.touched.iter().copied().take(self.touched_count)
    }

    /// Turns, walks and falls for one tick.
    pub fn step(&mut self, keys: u16) {
        let turn = axis(keys, key::LEFT, key::RIGHT);
        self.turning = if turn * self.turning < 0 { 0 } else { self.turning * turn.abs() };
        self.turning = clamp(self.turning + turn, -TURN_RAMP, TURN_RAMP);
        self.yaw = self.yaw.wrapping_add((self.turning * (TURN / TURN_RAMP)) as u16);

        let (ahead, aside) = (axis(keys, key::DOWN, key::UP), axis(keys, key::L, key::R));
        if ahead != 0 || aside != 0 {
            let [x, y] = math::direction(self.yaw);
            let pace = if ahead * aside != 0 {
                mul_shift(self.player.stride, DIAGONAL, 14)
            } else {
                self.player.stride
            };
            let travel = moved(
                [0, 0],
                [x * ahead - y * aside, y * ahead + x * aside],
                pace << u32::from(keys & key::B != 0),
            );
            for _ in 0..self.player.strides {
                self.substep(travel);
            }
        }
        self.follow_floor();
    }

    /// Climbs or falls to the highest floor under the body.
    fn follow_floor(&mut self) {
        let floor = self.touched().map(|cell| height(cell.floor)).max().unwrap_or(self.feet);
        let drop = self.feet - floor;
        if drop <= 0 || self.fall_speed == 0 && drop <= self.player.step + HEIGHT_TOLERANCE {
            self.feet = floor;
            self.fall_speed = 0;
            self.eye_lag += drop;
        } else {
            self.fall_speed += self.player.gravity;
            self.feet = (self.feet - self.fall_speed).max(floor);
        }
        self.eye_lag = self.eye_lag * 3 / 4;
    }

    /// Moves by `travel`, sliding along what is in the way. The body stays put if no free place is found.
    fn substep(&mut self, travel: [i32; 2]) {
        let mut target = [self.at[0] + travel[0], self.at[1] + travel[1]];
        for _ in 0..MAX_PUSHES {
            let contact = self.collide(target);
            let (cell, inside, [x, y]) = contact.home;
            if contact.depth > HEIGHT_TOLERANCE {
                target = moved(target, contact.outward, contact.depth);
            } else if inside < -MARGIN {
                return;
            } else if inside < MARGIN {
                target = moved(target, [-i32::from(y), i32::from(x)], 2 * MARGIN - inside);
            } else {
                self.at = target;
                self.cell = cell;
                self.touched = contact.cells;
                self.touched_count = contact.count;
                return;
            }
        }
    }

    /// Whether the body can step into a cell and has headroom there.
    fn fits(&self, cell: &Cell) -> bool {
        let (floor, ceiling) = (height(cell.floor), height(cell.ceiling).min(height(self.cell.ceiling)));
        floor <= self.feet + self.player.step + HEIGHT_TOLERANCE
            && ceiling - floor.max(self.feet) >= self.player.height - HEIGHT_TOLERANCE
    }

    /// Finds what a body at `at` would meet, by a flood fill through every portal that it overlaps and fits.
    fn collide(&self, at: [i32; 2]) -> Contact {
        let Player { radius, step, height, .. } = *self.player;
        let home = (self.cell, i32::MIN, [0; 2]);
        let mut contact =
            Contact { cells: [self.cell; MAX_TOUCHED], count: 1, home, depth: 0, outward: [0; 2] };
        let mut next = 0;
        while next < contact.count {
            let cell = contact.cells[next];
            next += 1;
            let edges = cell.edges();
            let mut from = 0;
            let mut nearest = (i32::MAX, [0; 2]);
            while let Some(skipped) = next_near(&edges[from..], at, radius, &mut nearest) {
                let edge = &edges[from + skipped];
                let start = start_of(edges, from + skipped);
                from += skipped + 1;
                let length = -Offset::new(edge.end, edge.direction, start).along;
                let offset = Offset::new(edge.end, edge.direction, at);
                let Some(overlap) = overlap(offset, edge.direction, length, radius) else { continue };
                let known = |cell| contact.cells[..contact.count].iter().any(|&other| ptr::eq(cell, other));
                let mut beyond = edge
                    .portals()
                    .filter(|band| band.argument & band::BLOCKS == 0)
                    // SAFETY: `portals` gives only bands of the kind `OPENING`.
                    .map(|band| unsafe { band.cell_beyond() });
                match beyond.find(|&cell| known(cell) || self.fits(cell)) {
                    Some(cell) if known(cell) => {}
                    Some(cell) if contact.count < MAX_TOUCHED => {
                        contact.cells[contact.count] = cell;
                        contact.count += 1;
                    }
                    Some(_) => {}
                    None => contact.keep_deepest(overlap),
                }
            }
            if nearest.0 > contact.home.1 {
                contact.home = (cell, nearest.0, nearest.1);
            }
        }
        for obstacle in self.cell.obstacles() {
            let reach = obstacle.length + obstacle.radius + radius;
            let near = (at[0] - obstacle.end[0]).abs() < reach && (at[1] - obstacle.end[1]).abs() < reach;
            if near && obstacle.top > self.feet + step && obstacle.bottom < self.feet + height {
                let offset = Offset::new(obstacle.end, obstacle.direction, at);
                if let Some(overlap) =
                    overlap(offset, obstacle.direction, obstacle.length, radius + obstacle.radius)
                {
                    contact.keep_deepest(overlap);
                }
            }
        }
        contact
    }

    /// Opens or closes the first door within reach that the player faces.
    pub fn use_door(&self, doors: &mut Doors) {
        let facing = math::direction(self.yaw);
        let eye = self.eye()[2];
        let hand = moved(self.at, facing, self.player.radius + REACH);
        let is_right =
            |at: [i32; 2]| dot([at[0] - self.at[0], at[1] - self.at[1]], [-facing[1], facing[0]]) > 0;
        let mut cell = self.cell;
        for _ in 0..MAX_CELLS_TO_DOOR {
            let edges = cell.edges();
            let exit = (0..edges.len()).find(|&i| !is_right(start_of(edges, i)) && is_right(edges[i].end));
            let Some(edge) = exit.map(|i| &edges[i]) else { return };
            if Offset::new(edge.end, edge.direction, hand).inside > 0 {
                return;
            }
            // SAFETY: `portals` gives only bands of the kind `OPENING`.
            let beyond = || edge.portals().map(|band| unsafe { band.cell_beyond() });
            if let Some(door) = beyond().find(|cell| cell.door != 0) {
                // SAFETY: a cell's `door`, if it is not 0, is the number of one of the map's doors.
                return unsafe { doors.toggle(door.door) };
            }
            let Some(next) = beyond().find(|cell| (height(cell.floor)..height(cell.ceiling)).contains(&eye))
            else {
                return;
            };
            cell = next;
        }
    }
}
