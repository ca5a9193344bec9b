//! Props against closed forms.

use glam::{DVec3, Vec3};
use raincast_render::{Backend, Figure, Shot};
use raincast_world::map::{Color, Shape};
use serde_json::json;

use crate::exact::{self, MISS};
use crate::support::*;

on_both!(
    depth_is_exact_among_random_props,
    an_eye_inside_a_sphere_sees_its_far_side,
    a_sprite_faces_the_viewer_and_has_holes,
    a_rectangle_bears_its_image_from_the_corner,
    walls_hide_props,
    a_figure_wears_its_colour,
);

/// The lesser positive root of a t^2 + 2 b t + c.
fn root(a: f64, b: f64, c: f64) -> f64 {
    let half = (b * b - a * c).sqrt();
    [(-b - half) / a, (-b + half) / a].into_iter().find(|t| *t > 0.0).unwrap_or(MISS)
}

/// The depth at which a ray meets a shape.
fn meet(shape: &Shape, eye: DVec3, ray: DVec3) -> f64 {
    let wide = |v: [f32; 3]| Vec3::from(v).as_dvec3();
    let within = |t: f64, hit: bool| if t > 0.0 && hit { t } else { MISS };
    match *shape {
        Shape::Sphere { center, radius } => {
            let from = eye - wide(center);
            root(ray.dot(ray), ray.dot(from), from.dot(from) - f64::from(radius).powi(2))
        }
        Shape::Rectangle { corner, right, down } => {
            let right = wide(right);
            let down = wide(down);
            let from = eye - wide(corner);
            let t = -right.cross(down).dot(from) / right.cross(down).dot(ray);
            within(
                t,
                [right, down].iter().all(|edge| (0.0..=edge.dot(*edge)).contains(&edge.dot(from + ray * t))),
            )
        }
        Shape::Post { base, radius, height } => {
            let from = eye - wide(base);
            let squared = f64::from(radius).powi(2);
            let flat = ray.truncate();
            let start = from.truncate();
            let side = root(flat.dot(flat), flat.dot(start), start.dot(start) - squared);
            let cap = |z: f64| {
                let t = (z - from.z) / ray.z;
                within(t, (start + flat * t).length_squared() <= squared)
            };
            let side = within(side, (0.0..=height.into()).contains(&(from.z + ray.z * side)));
            side.min(cap(0.0)).min(cap(height.into()))
        }
        Shape::Sprite { .. } => unreachable!(),
    }
}

fn assert_exact(backend: Backend, shapes: &[Shape], shot: &Shot) {
    let props: Vec<_> = shapes.iter().map(|shape| json!({"shape": shape, "texture": "#808080"})).collect();
    let scene = scene(json!({"grid": field(8, "#808080"), "props": props}));
    exact::assert_depth(&render(backend, &scene, shot), shot, |eye, ray| {
        let ground = exact::block(eye, ray, DVec3::NEG_Z, DVec3::new(8.0, 8.0, 0.0));
        shapes.iter().map(|shape| meet(shape, eye, ray)).fold(ground, f64::min)
    });
}

fn depth_is_exact_among_random_props(backend: Backend) {
    let random = &mut Random::new(4);
    for _ in 0..40 {
        let mut vector = |low: f32, high: f32| Vec3::from([0; 3].map(|_| random.between(low, high)));
        let mut shapes = Vec::new();
        for _ in 0..3 {
            let size = vector(0.1, 0.9);
            let right = vector(-2.0, 2.0);
            let down = right.cross(vector(-1.0, 1.0)).normalize() * size.z * 3.0;
            let [a, b, c] = [0; 3].map(|_| vector(2.0, 6.0) * Vec3::new(1.0, 1.0, 0.4) - 0.9 * Vec3::Z);
            shapes.push(Shape::Sphere { center: a.into(), radius: size.x });
            shapes.push(Shape::Rectangle { corner: b.into(), right: right.into(), down: down.into() });
            if c.truncate().distance([4.0, 4.0].into()) > 0.5 {
                shapes.push(Shape::Post { base: c.into(), radius: 0.5 * size.y, height: size.z });
            }
        }
        let mut shot = shot(4.0, 4.0, random.between(0.0, 360.0), 47, 35);
        shot.camera.pitch = random.between(-40.0, 40.0);
        shot.camera.fov = 100.0;
        assert_exact(backend, &shapes, &shot);
    }
}

fn an_eye_inside_a_sphere_sees_its_far_side(backend: Backend) {
    for yaw in [0.0, 100.0, 215.0] {
        assert_exact(
            backend,
            &[Shape::Sphere { center: [4.2, 3.9, 0.7], radius: 0.6 }],
            &shot(4.0, 4.0, yaw, 33, 33),
        );
    }
}

/// Green ground with one prop, whose texture is blue at the top left, a hole at the bottom right, and red
/// elsewhere.
fn with_prop(shape: Shape) -> std::sync::Arc<raincast_render::Scene> {
    let image = texture(2, 2, |x, y| [[0, 0, 255, 255], [255, 0, 0, 255], [0; 4]][(x + y) as usize]);
    let props = json!([{"shape": shape, "texture": "image"}]);
    scene(json!({"grid": field(8, "#00c000"), "textures": {"image": image}, "props": props}))
}

/// The hues just off the middle of the picture: top left, top right, bottom left and bottom right.
fn quarters(picture: &Picture) -> [char; 4] {
    [(26, 26), (38, 26), (26, 38), (38, 38)].map(|(x, y)| picture.hue(x, y))
}

fn a_sprite_faces_the_viewer_and_has_holes(backend: Backend) {
    let scene = with_prop(Shape::Sprite { base: [4.0, 4.0, 0.0], size: [1.0, 1.0] });
    for (x, y, yaw) in [(2.0, 4.0, 0.0), (4.0, 6.0, 270.0), (5.2, 2.4, 126.87)] {
        let picture = render(backend, &scene, &shot(x, y, yaw, 64, 64));
        assert_eq!(quarters(&picture), ['b', 'r', 'r', 'g'], "facing {yaw}");
        assert!((picture.depth(26, 38) - 2.0).abs() < 1e-3 && picture.depth(38, 38) > 3.0);
    }
}

fn a_rectangle_bears_its_image_from_the_corner(backend: Backend) {
    let scene = with_prop(Shape::Rectangle {
        corner: [4.0, 3.5, 1.0],
        right: [0.0, 1.0, 0.0],
        down: [0.0, 0.0, -1.0],
    });
    assert_eq!(quarters(&render(backend, &scene, &shot(2.0, 4.0, 0.0, 64, 64))), ['b', 'r', 'r', 'g']);
    assert_eq!(quarters(&render(backend, &scene, &shot(6.0, 4.0, 180.0, 64, 64))), ['r', 'b', 'g', 'r']);
}

fn walls_hide_props(backend: Backend) {
    let ball = json!({"shape": {"sphere": {"center": [3.5, 0.5, 1.5], "radius": 1.0}}, "texture": "#ff0000"});
    let scene = scene(json!({"grid": grid(&["..#.."]), "props": [ball]}));
    let picture = render(backend, &scene, &shot(0.5, 0.5, 0.0, 65, 65));
    assert_eq!([picture.hue(32, 10), picture.hue(32, 20)], ['r', '-']);
    assert!((picture.depth(32, 20) - 1.5).abs() < 1e-4);
}

fn a_figure_wears_its_colour(backend: Backend) {
    let scene = scene(json!({"grid": field(8, "#808080")}));
    let figures =
        [1.0, 2.0].map(|x| Figure { feet: Vec3::new(x, 4.0, 0.0), yaw: 0.0, color: Color([0, 200, 0]) });
    let picture = render(backend, &scene, &Shot { figures: &figures, ..shot(1.0, 4.0, 0.0, 65, 65) });
    // The figure that stands where the viewer does is left out.
    assert_eq!(picture.hue(32, 41), 'g');
    assert!((0.8..1.0).contains(&picture.depth(32, 41)));
}
