//! The frame set-up: the view, and the lights, props and rain that can be seen in it.

mod figure;
mod frustum;
mod rain;
mod view;

use glam::Vec4;

use self::frustum::{columns, in_view};
pub use self::view::focal_and_horizon;
use crate::layout::{Batch, Light, Prop, View};
use crate::scene::footprint;
use crate::tuning::HALO_CORE;
use crate::{Scene, Shot};

/// A far halo's bright middle has a radius of at least this many pixels, so that it cannot fall between
/// two light samples.
const MIN_HALO_CORE_PIXELS: f32 = 6.0;

/// What the back ends need to know about one frame. It is rebuilt for each frame in the same memory.
#[derive(Default)]
pub struct FrameSetup {
    pub view: View,
    /// The lamps whose range reaches into the view, nearest first.
    pub lights: Vec<Light>,
    /// The props in view, nearest first. The parts of other players' figures are among them.
    pub props: Vec<Prop>,
    /// How far each door is open.
    pub doors: Vec<f32>,
    pub batches: Vec<Batch>,
    /// The rain's extinction coefficient, for each bearing across the view and each stretch of distance.
    pub haze: Vec<Vec4>,
}

impl FrameSetup {
    pub fn prepare(&mut self, scene: &Scene, shot: &Shot) {
        self.view = view::view(scene, shot);
        self.haze.clear();
        self.haze.extend(view::haze(scene, &self.view, shot.weather.rate));
        self.doors.clear();
        self.doors
            .extend(shot.doors.iter().map(|open| if open.is_nan() { 0.0 } else { open.clamp(0.0, 1.0) }));
        self.doors.resize(scene.world().doors.len(), 0.0);
        self.pick_lights(scene, shot);
        self.pick_props(scene, shot);
        self.batches.clear();
        if shot.streaks && shot.weather.rate > 0.0 {
            rain::pick_batches(&self.view, shot, &mut self.batches);
        }
        self.view.light_count = self.lights.len() as u32;
        self.view.prop_count = self.props.len() as u32;
    }

    fn pick_lights(&mut self, scene: &Scene, shot: &Shot) {
        let view = &self.view;
        self.lights.clear();
        self.lights.extend(scene.lamps.iter().filter_map(|lamp| {
            let position = lamp.light.position - view.eye;
            in_view(view, position.truncate(), lamp.light.range).then(|| {
                let halo = lamp.light.halo
                    * view::scattering(view.fog_density, shot.weather.rate * lamp.rain)
                    * (-view.fog_density * position.length()).exp();
                let core = HALO_CORE.max(position.length() * MIN_HALO_CORE_PIXELS / view.focal).powi(2);
                Light { position, halo, core, ..lamp.light }
            })
        }));
        self.lights
            .sort_unstable_by(|a, b| a.position.length_squared().total_cmp(&b.position.length_squared()));
    }

    fn pick_props(&mut self, scene: &Scene, shot: &Shot) {
        let view = &self.view;
        let figures = shot.figures.iter().filter(|f| figure::is_clear_of(scene.world(), f, view.eye));
        let figures = figures.flat_map(|f| figure::props(scene.world(), f));
        self.props.clear();
        self.props.extend(scene.props.iter().copied().chain(figures).filter_map(|mut prop| {
            prop.origin -= view.eye;
            let (center, radius) = footprint(&prop);
            in_view(view, center, radius).then(|| {
                (prop.first_column, prop.end_column) = columns(view, center, radius);
                prop.distance = center.length();
                prop
            })
        }));
        self.props.sort_unstable_by(|a, b| a.distance.total_cmp(&b.distance));
    }
}
