//! The material of a texel, and rectangles of texels.

use glam::Vec3;

/// What a texel is made of.
#[derive(Clone, Copy, Debug)]
pub struct Paint {
    /// sRGB, from 0 to 1.
    pub color: Vec3,
    /// The height of the surface, from 0 (deepest) to 1. A plain wall is at 0.5.
    pub relief: f32,
    pub gloss: f32,
    /// The light given off, as a multiple of the colour.
    pub glow: f32,
    pub opaque: bool,
}

/// A transparent texel.
pub const CLEAR: Paint = Paint { color: Vec3::ZERO, relief: 0.5, gloss: 0.0, glow: 0.0, opaque: false };

/// Matt paint of a colour written as `0xrrggbb`.
pub const fn paint(rgb: u32) -> Paint {
    let [_, r, g, b] = rgb.to_be_bytes();
    Paint { color: Vec3::new(r as f32 / 255.0, g as f32 / 255.0, b as f32 / 255.0), opaque: true, ..CLEAR }
}

impl Paint {
    pub const fn relief(self, relief: f32) -> Self {
        Self { relief, ..self }
    }

    pub const fn gloss(self, gloss: f32) -> Self {
        Self { gloss, ..self }
    }

    pub const fn glow(self, glow: f32) -> Self {
        Self { glow, ..self }
    }

    pub fn raise(self, by: f32) -> Self {
        self.relief(self.relief + by)
    }

    /// Multiplies the brightness by `factor`. Darker tones also become a little cooler, and lighter ones
    /// warmer.
    pub fn tone(self, factor: f32) -> Self {
        let lean = Vec3::new(0.06, 0.0, -0.12) * (factor - 1.0).clamp(-0.8, 0.8);
        Self { color: self.color * factor * (1.0 + lean), ..self }
    }

    /// The colour moved part of the way to another.
    pub fn mix(self, rgb: u32, share: f32) -> Self {
        Self { color: self.color.lerp(paint(rgb).color, share), ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    pub w: i32,
    pub h: i32,
}

pub const fn rect(x: i32, y: i32, w: i32, h: i32) -> Rect {
    Rect { x, y, w, h }
}

impl Rect {
    pub fn right(self) -> i32 {
        self.x + self.w
    }

    pub fn bottom(self) -> i32 {
        self.y + self.h
    }

    pub fn middle(self) -> i32 {
        self.x + self.w / 2
    }

    /// Smaller by a margin on every side, or larger if it is negative.
    pub fn inset(self, margin: i32) -> Self {
        rect(self.x + margin, self.y + margin, self.w - 2 * margin, self.h - 2 * margin)
    }
}
