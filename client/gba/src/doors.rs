//! Doors: they open when used, and close by themselves unless the player is in the way.

use crate::body::Body;
use crate::layout::DOOR_BITS;
use crate::map;
use crate::math::{ONE, clamp, mul_shift};

/// The share of its travel that a door makes in a tick: all of it in 0.6 s.
const RATE: i32 = ONE / 36 + 1;
/// Ticks from being used until a door closes: 6 s.
const HOLD: u16 = 360;
/// The further ticks that a door stays open when the player is in its way: 1 s.
const BLOCKED_HOLD: u16 = 60;
/// The doors that can be open at once, which is more than a player reaches in one `HOLD`. While that many
/// are open, no other door responds.
const MAX_OPEN: usize = 24;
/// One more than the highest number that a door can have.
const COUNT: usize = 1 << DOOR_BITS;

/// How far each door has moved, by its number. Start-up does not clear EWRAM, so [`Doors::new`] does.
#[unsafe(link_section = ".ewram.doors")]
static mut OFFSETS: [i32; COUNT] = [0; COUNT];

#[inline(always)]
pub fn offset(door: usize) -> i32 {
    // SAFETY: the interrupt handler does not use the table, and no reference to it is ever made.
    unsafe { OFFSETS[door % COUNT] }
}

fn set_offset(door: usize, offset: i32) {
    // SAFETY: the interrupt handler does not use the table, and no reference to it is ever made.
    unsafe { OFFSETS[door % COUNT] = offset }
}

/// A door that is not shut. Its leaves are the door cells that adjoin and move together.
#[derive(Clone, Copy, Default)]
struct OpenDoor {
    /// The number of the first leaf.
    first: u16,
    /// Ticks until it starts to close.
    hold: u16,
    /// From 0 for shut to `ONE` for fully open.
    open: i32,
}

/// The doors that are not shut.
pub struct Doors {
    moving: [OpenDoor; MAX_OPEN],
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
    ///
    /// # Safety
    /// `number` must be that of one of the map's doors.
    pub unsafe fn toggle(&mut self, number: u16) {
        // SAFETY: the map has that door.
        let first = unsafe { map::header().door(number) }.first;
        if let Some(moving) = self.moving[..self.count].iter_mut().find(|moving| moving.first == first) {
            moving.hold = if moving.hold > 0 { 0 } else { HOLD };
        } else if let Some(free) = self.moving.get_mut(self.count) {
            *free = OpenDoor { first, hold: HOLD, open: 0 };
            self.count += 1;
        }
    }

    /// Moves the doors on by one tick.
    pub fn step(&mut self, body: &Body) {
        for index in (0..self.count).rev() {
            let moving = &mut self.moving[index];
            // SAFETY: `toggle` took `first` from a door's record.
            let leaves = moving.first..moving.first + unsafe { map::header().door(moving.first) }.count;
            if moving.hold == 0 && body.touched().any(|cell| leaves.contains(&cell.door)) {
                moving.hold = BLOCKED_HOLD;
            }
            moving.open = clamp(moving.open + if moving.hold > 0 { RATE } else { -RATE }, 0, ONE);
            moving.hold = moving.hold.saturating_sub(1);
            for leaf in leaves {
                // SAFETY: the record of the first leaf counts doors that the map has.
                set_offset(
                    leaf.into(),
                    mul_shift(unsafe { map::header().door(leaf) }.travel, moving.open, 16),
                );
            }
            if moving.open == 0 {
                self.count -= 1;
                self.moving[index] = self.moving[self.count];
            }
        }
    }
}
