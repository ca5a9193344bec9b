//! The camera's projection: from columns to rays, and from heights to rows.

use glam::Vec2;

use crate::layout::View;

/// Maps heights to rows, which count downwards. The camera has one projection, and a lamp's shadow map
/// another.
pub trait Projection {
    fn rows(&self) -> i32;
    /// The first row below a point `rise` above the eye at depth `t`.
    fn row(&self, rise: f32, t: f32) -> i32;
}

impl View {
    /// The unit vector that points to the right of the picture.
    pub fn right(&self) -> Vec2 {
        self.forward.perp()
    }

    /// The ray through a column's centre, of length 1 along the view axis.
    pub fn ray_direction(&self, column: u32) -> Vec2 {
        self.forward + self.right() * ((column as f32 + 0.5 - 0.5 * self.width as f32) / self.focal)
    }

    /// The first row whose centre lies below a point `rise` above the eye at depth `t`.
    #[inline(always)]
    pub fn row(&self, rise: f32, t: f32) -> i32 {
        let y = (self.horizon - 0.5 - self.focal * rise / t).clamp(0.0, self.height as f32);
        // This rounds up without `ceil`, which is a library call on the baseline instruction set.
        y as i32 + i32::from(y as i32 as f32 != y)
    }
}

impl Projection for View {
    fn rows(&self) -> i32 {
        self.height as i32
    }

    fn row(&self, rise: f32, t: f32) -> i32 {
        View::row(self, rise, t)
    }
}
