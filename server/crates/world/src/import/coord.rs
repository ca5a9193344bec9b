//! Integer coordinates on a grid.

use std::ops::{Add, Mul};

use glam::Vec2;

/// A cell's column and row, or a step between cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Coord {
    pub x: i32,
    pub y: i32,
}

impl Coord {
    /// East, south, west and north, in the order of their yaws.
    pub const SIDES: [Self; 4] = [Self::new(1, 0), Self::new(0, 1), Self::new(-1, 0), Self::new(0, -1)];

    pub const fn new(x: i32, y: i32) -> Self {
        Self { x, y }
    }

    /// The cell that holds a point. Points far beyond any grid are clamped, so that steps from them cannot
    /// overflow.
    pub fn under(at: Vec2) -> Self {
        let at = at.floor().clamp(Vec2::splat(-1e6), Vec2::splat(1e6));
        Self::new(at.x as i32, at.y as i32)
    }

    pub fn corner(self) -> Vec2 {
        Vec2::new(self.x as f32, self.y as f32)
    }

    pub fn center(self) -> Vec2 {
        self.corner() + 0.5
    }

    /// This step turned by a quarter, from east towards south.
    pub fn perp(self) -> Self {
        Self::new(-self.y, self.x)
    }

    pub fn distance_squared(self, other: Self) -> i32 {
        (self.x - other.x).pow(2) + (self.y - other.y).pow(2)
    }

    /// This cell and its eight neighbours.
    pub fn around(self) -> impl Iterator<Item = Self> {
        (0..9).map(move |i| self + Self::new(i % 3 - 1, i / 3 - 1))
    }
}

impl Add for Coord {
    type Output = Self;

    fn add(self, step: Self) -> Self {
        Self::new(self.x + step.x, self.y + step.y)
    }
}

impl Mul<i32> for Coord {
    type Output = Self;

    fn mul(self, times: i32) -> Self {
        Self::new(self.x * times, self.y * times)
    }
}
