//! Props and lamps, drawn over the ground.

use glam::{Vec2, Vec3, Vec3Swizzles};
use raincast_world::map::{LightKind, Shape};
use raincast_world::{Texture, World};

use super::ground::average;
use super::window::Window;

struct Canvas<'a> {
    window: Window,
    pixels: &'a mut [u8],
    /// How many more pixels markers may cover. That bounds the time that thousands of huge props can take.
    budget: usize,
}

pub fn draw(world: &World, window: Window, pixels: &mut [u8]) {
    let mut canvas = Canvas { window, budget: 4 * pixels.len(), pixels };
    let scale = window.scale.min_element();
    let place = |at: [f32; 3]| window.to_pixels(Vec2::from_slice(&at));
    for prop in &world.props {
        let texture = &world.textures[prop.texture as usize];
        let color = mean(texture);
        match prop.shape {
            Shape::Sphere { center: at, radius } | Shape::Post { base: at, radius, .. } => {
                canvas.ball(place(at), (radius * scale).max(1.0), color);
            }
            // A sprite that is large enough to be recognised is drawn lying flat.
            Shape::Sprite { base, size } if size[0] * scale >= 12.0 => {
                let size = Vec2::from(size) * scale * (1.6 * size[0] / size[1]).min(1.0);
                canvas.picture(place(base) - size / 2.0, [size * Vec2::X, size * Vec2::Y], texture, 1.0);
            }
            Shape::Sprite { base, size } => canvas.ball(place(base), (size[0] * scale * 0.4).max(1.0), color),
            Shape::Rectangle { corner, right, down } => {
                let [right, down] = [right, down].map(|edge| Vec3::from(edge).xy() * window.scale);
                if right.perp_dot(down).abs() > 2.0 * right.length().max(down.length()) {
                    canvas.picture(place(corner), [right, down], texture, 0.8);
                } else {
                    canvas.line(place(corner), place(corner) + right + down, color);
                }
            }
        }
    }
    for light in world.map.lights.iter().filter(|light| light.kind != LightKind::Directional) {
        let Some(position) = light.position else { continue };
        let color = Vec3::from(light.color.0.map(f32::from));
        let center = place(position);
        let radius = (0.07 * scale).clamp(1.0, 4.0);
        canvas.fill(center - 5.0 * radius, center + 5.0 * radius, |at| {
            let distance = at.distance(center) / radius;
            let core = (1.5 - distance).clamp(0.0, 1.0);
            (
                color.lerp(Vec3::splat(255.0), 0.7 * core),
                core.max(0.7 * (1.0 - distance / 5.0).max(0.0).powi(2)),
            )
        });
    }
}

/// The mean colour of a texture or, if it is mostly holes, of its middle. Grey stands in if that is holes
/// too.
fn mean(texture: &Texture) -> Vec3 {
    let middle = || average(texture, Vec2::splat(0.4), Vec2::splat(0.2));
    average(texture, Vec2::ZERO, Vec2::ONE).or_else(middle).unwrap_or(Vec3::splat(110.0))
}

impl Canvas<'_> {
    /// Blends in the colour and opacity that `paint` gives for each pixel's middle.
    fn fill(&mut self, min: Vec2, max: Vec2, paint: impl Fn(Vec2) -> (Vec3, f32)) {
        let Window { width, height, .. } = self.window;
        let columns = min.x as usize..(max.x.ceil() as usize).min(width);
        let rows = min.y as usize..(max.y.ceil() as usize).min(height);
        let Some(budget) = self.budget.checked_sub(columns.len() * rows.len()) else { return };
        self.budget = budget;
        for y in rows {
            for x in columns.clone() {
                let (color, opacity) = paint(Vec2::new(x as f32, y as f32) + 0.5);
                if opacity > 0.0 {
                    for (byte, value) in
                        self.pixels[3 * (y * width + x)..][..3].iter_mut().zip(color.to_array())
                    {
                        *byte = (f32::from(*byte) * (1.0 - opacity) + value * opacity) as u8;
                    }
                }
            }
        }
    }

    /// Draws a shaded disc with a shadow, lit from the north-west like the walls.
    fn ball(&mut self, center: Vec2, radius: f32, color: Vec3) {
        let cover = |at: Vec2, center: Vec2| (radius + 0.5 - at.distance(center)).clamp(0.0, 1.0);
        let shadow = center + 1.0 + 0.25 * radius;
        self.fill(shadow - radius - 1.0, shadow + radius + 1.0, |at| (Vec3::ZERO, 0.4 * cover(at, shadow)));
        self.fill(center - radius - 1.0, center + radius + 1.0, |at| {
            ((color + 24.0) * (1.0 - 0.25 * (at - center).element_sum() / radius), cover(at, center))
        });
    }

    fn line(&mut self, from: Vec2, to: Vec2, color: Vec3) {
        let along = to - from;
        self.fill(from.min(to) - 2.0, from.max(to) + 2.0, |at| {
            let nearest =
                from + along * ((at - from).dot(along) / along.length_squared().max(1e-6)).clamp(0.0, 1.0);
            (color + 32.0, (1.5 - at.distance(nearest)).clamp(0.0, 1.0))
        });
    }

    /// Draws a texture over the parallelogram that two edges span.
    fn picture(&mut self, corner: Vec2, [right, down]: [Vec2; 2], texture: &Texture, opacity: f32) {
        let (min, max) =
            (right.min(Vec2::ZERO) + down.min(Vec2::ZERO), right.max(Vec2::ZERO) + down.max(Vec2::ZERO));
        let patch = Vec2::new(right.length(), down.length()).recip();
        self.fill(corner + min, corner + max, |at| {
            let uv =
                Vec2::new((at - corner).perp_dot(down), right.perp_dot(at - corner)) / right.perp_dot(down);
            let inside = uv.min_element() >= 0.0 && uv.max_element() < 1.0;
            let color = inside.then(|| average(texture, (uv - patch / 2.0).max(Vec2::ZERO), patch)).flatten();
            color.map_or((Vec3::ZERO, 0.0), |color| (color, opacity))
        });
    }
}
