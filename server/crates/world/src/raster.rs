//! A raster of values laid over the world's ground plan.

use glam::Vec2;

/// Square texels laid over the ground, row by row from the north-west corner.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster<T> {
    /// The world position of the first texel's north-west corner.
    pub origin: Vec2,
    /// Texels per unit of length.
    pub per_unit: f32,
    pub width: usize,
    pub height: usize,
    pub data: Vec<T>,
}

impl<T: Copy> Raster<T> {
    /// The texel under a world position, if there is one.
    pub fn get(&self, at: Vec2) -> Option<T> {
        let p = (at - self.origin) * self.per_unit;
        let inside = p.x >= 0.0 && p.y >= 0.0 && p.x < self.width as f32 && p.y < self.height as f32;
        inside.then(|| self.data[p.y as usize * self.width + p.x as usize])
    }

    /// The world position of a texel's centre.
    pub fn center(&self, column: usize, row: usize) -> Vec2 {
        self.origin + Vec2::new(column as f32 + 0.5, row as f32 + 0.5) / self.per_unit
    }

    /// A raster over the same ground with `f` applied to each texel.
    pub fn map<U>(&self, f: impl FnMut(T) -> U) -> Raster<U> {
        let Self { origin, per_unit, width, height, .. } = *self;
        Raster { origin, per_unit, width, height, data: self.data.iter().copied().map(f).collect() }
    }
}
