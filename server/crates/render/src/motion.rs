//! How the picture moves between two cameras, which a video encoder would otherwise have to search for.

use glam::Vec2;

use crate::Camera;
use crate::setup::focal_and_horizon;

/// The side of a block, which is that of a macroblock in H.264.
const BLOCK: u32 = 16;
/// The sky is taken to be this far away, so that only turning moves it.
const SKY_DEPTH: f32 = 1e6;

/// The depth at the middle of each block of 16x16 pixels in a picture.
#[derive(Clone, Debug, Default)]
pub struct BlockDepths {
    size: [u32; 2],
    /// The middle and the depth of each block, row by row.
    blocks: Vec<(Vec2, f32)>,
}

impl BlockDepths {
    /// `depth_at` gives the depth of a point in a picture of this size.
    pub fn new(width: u32, height: u32, depth_at: impl Fn(Vec2) -> f32) -> Self {
        let middles = |side: u32| {
            (0..side).step_by(BLOCK as usize).map(move |start| (start + BLOCK / 2).min(side - 1) as f32 + 0.5)
        };
        let points = middles(height).flat_map(|y| middles(width).map(move |x| Vec2::new(x, y)));
        Self {
            size: [width, height],
            blocks: points.map(|point| (point, depth_at(point).min(SKY_DEPTH))).collect(),
        }
    }

    /// For each block, row by row, the step from its middle to where `previous` saw the same point. The steps are in
    /// quarter pixels, and take the world to stand still. `camera` is this picture's own.
    pub fn motion(&self, camera: Camera, previous: Camera) -> Vec<[i16; 2]> {
        let [width, height] = self.size;
        let middle = 0.5 * width as f32;
        let [(focal, horizon), (old_focal, old_horizon)] =
            [camera, previous].map(|camera| focal_and_horizon(camera, width, height));
        let [forward, old_forward] =
            [camera, previous].map(|camera| Vec2::from_angle(camera.yaw.to_radians()));
        let travel = camera.eye - previous.eye;
        let step = |&(pixel, t): &(Vec2, f32)| {
            let ground = (forward + forward.perp() * ((pixel.x - middle) / focal)) * t + travel.truncate();
            let rise = (horizon - pixel.y) / focal * t + travel.z;
            let old_depth = ground.dot(old_forward);
            let scale = old_focal / old_depth;
            let old_pixel =
                Vec2::new(middle + old_forward.perp_dot(ground) * scale, old_horizon - rise * scale);
            let quarters = if old_depth > 0.0 { (4.0 * (old_pixel - pixel)).round() } else { Vec2::ZERO };
            [quarters.x as i16, quarters.y as i16]
        };
        self.blocks.iter().map(step).collect()
    }
}
