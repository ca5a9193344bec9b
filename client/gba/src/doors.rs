//! Doors: they open when used, and close by themselves unless the player is in the way.

use crate::body::Body;
use crate::layout::{DOOR_BITS, Door};
use crate::map;
use crate::math::{ONE, scale, within};

/// The share of its travel that a door makes in a tick: all of it in 0.6 s.
const RATE: i32 = ONE / 36 + 1;
/// Ticks from being used until a door closes.
const HOLD: u16 = 360;
/// Ticks that it stays open for a player who is in it.
const COURTESY: u16 = 60;
const COUNT: usize = 1 << DOOR_BITS;

/// How far each door has moved, by its number.
#[unsafe(link_section = ".ewram.doors")]
static mut OFFSETS: [i32; COUNT] = [0; COUNT];

#[inline(always)]
pub fn offset(door: usize) -> i32 {
    // SAFETY: the interrupt handler does not use the table, and no reference to it is ever made.
    unsafe { OFFSETS[door % COUNT] }
}

fn set_offset(door: usize, offset: i32) {
    // SAFETY: as above.
    unsafe { OFFSETS[door % COUNT] = offset }
}

fn door(number: u16) -> &'static Door {
    map::item(map::header().doors, usize::from(number) - 1)
}

#[derive(Clone, Copy, Default)]
struct Moving {
    /// The number of the first leaf.
    first: u16,
    /// Ticks until it starts to close.
    hold: u16,
    open: i32,
}

/// The doors that are not shut and still. Nobody reaches as many as there is room for in one `HOLD`.
pub struct Doors {
    moving: [Moving; 24],
    count: usize,
}

impl Doors {
    pub fn new() -> Self {
        (0..COUNT).for_each(|door| set_offset(door, 0));
        Self { moving: Default::default(), count: 0 }
    }

    pub fn are_still(&self) -> bool {
        self.moving.iter().take(self.count).all(|moving| moving.open == ONE)
    }

    /// Opens a door, or closes it if it is being held open.
    pub fn toggle(&mut self, number: u16) {
        let first = door(number).first;
        if let Some(moving) = self.moving[..self.count].iter_mut().find(|moving| moving.first == first) {
            moving.hold = if moving.hold > 0 { 0 } else { HOLD };
        } else if let Some(free) = self.moving.get_mut(self.count) {
            *free = Moving { first, hold: HOLD, open: 0 };
            self.count += 1;
        }
    }

    pub fn step(&mut self, body: &Body) {
        for index in (0..self.count).rev() {
            let moving = &mut self.moving[index];
            let leaves = moving.first..moving.first + door(moving.first).count;
            if moving.hold == 0 && body.touched().any(|cell| leaves.contains(&cell.door)) {
                moving.hold = COURTESY;
            }
            moving.open = within(moving.open + if moving.hold > 0 { RATE } else { -RATE }, 0, ONE);
            moving.hold = moving.hold.saturating_sub(1);
            for leaf in leaves {
                set_offset(leaf.into(), scale(door(leaf).travel, moving.open, 16));
            }
            if moving.open == 0 {
                self.count -= 1;
                self.moving[index] = self.moving[self.count];
            }
        }
    }
}
