//! The camera, the atmosphere and the weather at one moment.
//!
//! Time is reduced to phases here, in double precision, so that animation stays smooth after weeks of
//! running.

use glam::{Vec2, Vec3, Vec4};
use raincast_rain::{lightning_at, physics};

use crate::layout::{FIRST_MATERIAL, HAZE_BEARINGS, HAZE_EDGES, NOISE_MATERIAL, NONE, View};
use crate::tuning::{FOG_SCATTERING, MAX_SCATTERING_FOG, RAIN_SCATTERING};
use crate::{Camera, Scene, Shot};

/// The colour of lightning. How strongly it lights each part of the picture was chosen by eye.
const FLASH: Vec3 = Vec3::new(0.75, 0.82, 1.0);
/// The clouds' drift, in repeats of their noise a second. It ignores the wind, since a change of speed would
/// make the whole sky jump.
const CLOUD_SPEED: [f64; 2] = [0.004, 0.0015];
/// How many rings each ripple site makes in a second.
const RIPPLES_A_SECOND: f64 = 1.6;
/// The picture is sheared by the tangent of the pitch, so the pitch is kept within this many degrees.
const MAX_PITCH: f32 = 80.0;
/// Open ground is 63% wet at this rain rate, in mm/h. Like the next two, it was chosen by eye.
const SOAKING_RATE: f32 = 1.5;
/// The rain rate, in mm/h, at which puddles have half of their growth.
const HALF_PUDDLES_RATE: f32 = 12.0;
/// The rain rate, in mm/h, at which half of the ripple sites are in use.
const HALF_RIPPLES_RATE: f32 = 5.0;

/// A camera's focal length and the y of its horizon, in the pixels of a picture of this size.
pub fn focal_and_horizon(camera: Camera, width: u32, height: u32) -> (f32, f32) {
    let focal = 0.5 * width as f32 / (0.5 * camera.fov).to_radians().tan();
    (focal, 0.5 * height as f32 + focal * camera.pitch.clamp(-MAX_PITCH, MAX_PITCH).to_radians().tan())
}

pub fn view(scene: &Scene, shot: &Shot) -> View {
    let map = &scene.world().map;
    let camera = shot.camera;
    let rate = shot.weather.rate;
    let (focal, horizon) = focal_and_horizon(camera, shot.width, shot.height);
    let flash = FLASH * lightning_at(&shot.weather, shot.time);
    let ambient = map.ambient.color.linear() * map.ambient.intensity;
    let fog = map.fog.color.linear();
    let cloud = map.sky.cloud.linear();
    let cycles = shot.time * RIPPLES_A_SECOND;

    let mut view = View {
        eye: camera.eye,
        focal,
        inverse_focal: 1.0 / focal,
        forward: bearing(camera.yaw),
        width: shot.width,
        height: shot.height,
        ambient,
        horizon,
        fog: fog + flash * 0.06,
        fog_density: map.fog.density,
        flash: flash * 0.9,
        wetness: 1.0 - (-rate / SOAKING_RATE).exp(),
        zenith: map.sky.zenith.linear() + flash * 0.12,
        cloud_cover: map.sky.cover,
        horizon_color: map.sky.horizon.linear() + flash * 0.15,
        puddles: rate / (rate + HALF_PUDDLES_RATE),
        cloud: cloud + flash * 0.7,
        skylight: 0.5 * (ambient + cloud) + flash,
        metres_per_unit: map.metres_per_unit,
        cloud_shift: Vec2::from(CLOUD_SPEED.map(|speed| (shot.time * speed).rem_euclid(1.0) as f32)),
        ripple_cycle: cycles.floor() as i64 as u32,
        ripple_phase: cycles.rem_euclid(1.0) as f32,
        ground_origin: scene.ground.origin,
        ground_scale: scene.ground.per_unit,
        shelter: scene.ground.shelter,
        ground: scene.ground.level,
        ground_width: scene.ground.level.size.x as u32,
        noise: scene.pool.levels[scene.pool.materials[NOISE_MATERIAL as usize].first_level as usize],
        shiny: (rate > 0.0
            || scene.world().textures.iter().any(|t| t.gloss > 0.0)
            || !shot.figures.is_empty())
        .into(),
        region: scene.world().region_at(camera.eye.truncate()).unwrap_or(NONE),
        grid_width: scene.tables.grid_size[0],
        grid_height: scene.tables.grid_size[1],
        ripples: rate / (rate + HALF_RIPPLES_RATE),
        lowest: scene.tables.lowest,
        highest: scene.tables.highest,
        spawn_floor: scene.spawn_floor,
        ..View::default()
    };
    if let Some(id) = scene.world().sky_texture {
        let sky = &scene.pool.materials[(FIRST_MATERIAL + id) as usize];
        let [r, g, b, _] =
            scene.pool.texels[scene.pool.levels[sky.last_level as usize].offset as usize][0].to_le_bytes();
        view.panorama = scene.pool.levels[sky.first_level as usize];
        view.sky_mean = Vec3::new(r.into(), g.into(), b.into()) / 255.0;
    }
    view
}

/// The unit vector of a yaw in degrees. It is exact along the axes.
fn bearing(yaw: f32) -> Vec2 {
    let (sin, cos) = f64::from(yaw).to_radians().sin_cos();
    Vec2::from([cos, sin].map(|v| if v.abs() < 1e-9 { 0.0 } else { v as f32 }))
}

/// The share of a lamp's light that the air beside it turns towards the viewer.
pub fn scattering(fog_density: f32, rate: f32) -> f32 {
    FOG_SCATTERING * fog_density.min(MAX_SCATTERING_FOG) + RAIN_SCATTERING * rate.sqrt()
}

/// The rain's extinction coefficient for each bearing and stretch of distance, averaged over the rain mask.
pub fn haze(scene: &Scene, view: &View, rate: f32) -> [Vec4; HAZE_BEARINGS as usize] {
    const SAMPLES: usize = 4;
    let per_unit = physics::extinction_per_km(rate) / 1000.0 * view.metres_per_unit;
    if per_unit == 0.0 {
        return [Vec4::ZERO; _];
    }
    std::array::from_fn(|bearing| {
        let aside = (bearing as f32 / (HAZE_BEARINGS - 1) as f32 - 0.5) * view.width as f32 / view.focal;
        let ray = (view.forward + view.right() * aside).normalize();
        Vec4::from(std::array::from_fn(|stretch| {
            let (from, to) = (HAZE_EDGES[stretch], HAZE_EDGES[stretch + 1]);
            let place =
                |i| view.eye.truncate() + ray * (from + (to - from) * (i as f32 + 0.5) / SAMPLES as f32);
            per_unit * (0..SAMPLES).map(|i| scene.ground.rain_at(place(i))).sum::<f32>() / SAMPLES as f32
        }))
    })
}
