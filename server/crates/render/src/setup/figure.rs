//! Other players, built from props: a figure in a hooded raincoat with a lit visor.

use glam::{Vec2, Vec3};
use raincast_world::World;
use raincast_world::map::Shape;

use crate::Figure;
use crate::layout::{CLOTH_MATERIAL, LAMP_MATERIAL, Prop};
use crate::scene::prop;

/// The tint of the legs and the face.
const DARK: u32 = 0xff38_3030;
/// The tint of the visor.
const VISOR: u32 = 0xffff_f0d8;

/// Whether a figure is far enough from the eye to be drawn. Players pass through each other, and all start at
/// one spawn, and a figure round the eye would fill the view.
pub fn is_clear_of(world: &World, figure: &Figure, eye: Vec3) -> bool {
    let size = world.map.player.eye_height;
    (figure.feet + Vec3::Z * size).distance(eye) > 0.5 * size
}

/// The parts of a figure: two legs, coat, belt, two arms, shoulders, hood, face and visor. Their sizes are
/// shares of the player's eye height.
pub fn props(world: &World, figure: &Figure) -> [Prop; 10] {
    let size = world.map.player.eye_height;
    let ahead = Vec2::from_angle(figure.yaw.to_radians());
    let at = |forward: f32, right: f32, up: f32| {
        (figure.feet + (ahead * forward + ahead.perp() * right).extend(up) * size).to_array()
    };
    let post =
        |base, radius: f32, height: f32| Shape::Post { base, radius: radius * size, height: height * size };
    let ball = |center, radius: f32| Shape::Sphere { center, radius: radius * size };
    let [r, g, b] = figure.color.0;
    let coat = u32::from_le_bytes([r, g, b, 255]);
    [
        (post(at(0.0, -0.07, 0.0), 0.055, 0.32), CLOTH_MATERIAL, DARK),
        (post(at(0.0, 0.07, 0.0), 0.055, 0.32), CLOTH_MATERIAL, DARK),
        (post(at(0.0, 0.0, 0.3), 0.16, 0.44), CLOTH_MATERIAL, coat),
        (post(at(0.0, 0.0, 0.52), 0.164, 0.025), LAMP_MATERIAL, coat),
        (post(at(0.0, -0.18, 0.42), 0.042, 0.33), CLOTH_MATERIAL, coat),
        (post(at(0.0, 0.18, 0.42), 0.042, 0.33), CLOTH_MATERIAL, coat),
        (ball(at(0.0, 0.0, 0.74), 0.16), CLOTH_MATERIAL, coat),
        (ball(at(0.0, 0.0, 0.99), 0.115), CLOTH_MATERIAL, coat),
        (ball(at(0.045, 0.0, 0.985), 0.088), CLOTH_MATERIAL, DARK),
        (ball(at(0.09, 0.0, 0.99), 0.05), LAMP_MATERIAL, VISOR),
    ]
    .map(|(shape, material, tint)| Prop { tint, ..prop(world, shape, material) })
}
