//! Reads the baked map. The baker is trusted: every address in it leads to a record of the right kind.

use crate::doors;
use crate::layout::{self, Address, Band, Cell, DOOR_BITS, Edge, Header, Height, Obstacle};
use crate::math::dot;

#[inline(always)]
pub fn header() -> &'static Header {
    at(layout::HEADER)
}

#[inline(always)]
pub fn at<T>(address: Address) -> &'static T {
    // SAFETY: see the module's comment; the ROM never changes.
    unsafe { &*(address as *const T) }
}

#[inline(always)]
pub fn item<T>(list: Address, index: usize) -> &'static T {
    at(list + (index * size_of::<T>()) as Address)
}

#[inline(always)]
fn list<T>(address: Address, count: usize) -> &'static [T] {
    // SAFETY: as in `at`; even an empty list has an address.
    unsafe { core::slice::from_raw_parts(address as *const T, count) }
}

/// The record after one of a list.
#[inline(always)]
pub fn after<T>(record: &T) -> &'static T {
    item(record as *const T as Address, 1)
}

/// A height with its door as it now stands.
#[inline(always)]
pub fn height(height: Height) -> i32 {
    if is_fixed(height) { height >> 6 } else { moved(height) }
}

#[inline(always)]
pub fn is_fixed(height: Height) -> bool {
    height << (32 - DOOR_BITS) == 0
}

#[inline(always)]
fn moved(height: Height) -> i32 {
    core::hint::cold_path();
    (height >> DOOR_BITS << (DOOR_BITS - 6)) + doors::offset(height as usize)
}

impl Cell {
    #[inline(always)]
    pub fn edges(&self) -> &'static [Edge] {
        list(self.edges, self.edge_count.into())
    }

    #[inline(always)]
    pub fn obstacles(&self) -> &'static [Obstacle] {
        list(self.obstacles, self.obstacle_count.into())
    }
}

impl Edge {
    /// The bands that lead into other cells.
    #[inline(always)]
    pub fn openings(&self) -> impl Iterator<Item = &'static Band> {
        core::iter::successors(Some(at::<Band>(self.bands[layout::detail::FULL])), |band| band.below())
            .filter(|band| band.kind == layout::band::OPENING)
    }
}

impl Band {
    /// Whether the band goes down to a height or further, whatever its door does.
    #[inline(always)]
    pub fn reaches(&self, height: Height) -> bool {
        self.bottom <= height && is_fixed(self.bottom)
    }

    #[inline(always)]
    pub fn below(&self) -> Option<&'static Band> {
        (self.bottom != layout::LAST).then(|| after(self))
    }
}

/// Where a point lies from the right end of a face that runs in `direction`.
#[derive(Clone, Copy)]
pub struct Offset {
    /// Negative beside the face.
    pub along: i32,
    /// Positive on the side that the face is seen from.
    pub inside: i32,
}

impl Offset {
    #[inline(always)]
    pub fn new(end: [i32; 2], direction: [i16; 2], point: [i32; 2]) -> Self {
        let (to, [x, y]) = ([point[0] - end[0], point[1] - end[1]], direction.map(i32::from));
        Self { along: dot(to, [x, y]), inside: dot(to, [-y, x]) }
    }
}
