//! The tables that rain is drawn from.

use std::sync::{Arc, LazyLock};

use raincast_rain::StreakAtlas;
use rand_mt::Mt;

use crate::layout::DROP_TABLE;

/// Rows read past the end of the table of drops, so that a vector never wraps round.
const OVERRUN: usize = 8;

pub struct StreakTable {
    /// Images by oscillation set, view, light elevation and azimuth; see `STREAK_IMAGE`.
    pub images: Vec<f32>,
    /// For each drop, its x, y and z within a cell and a lot that decides all else, each from 0 to 1.
    pub drops: [Vec<f32>; 4],
}

impl StreakTable {
    pub fn builtin() -> Arc<Self> {
        static TABLE: LazyLock<Arc<StreakTable>> =
            LazyLock::new(|| Arc::new(StreakTable::new(StreakAtlas::builtin())));
        Arc::clone(&TABLE)
    }

    pub fn new(atlas: &StreakAtlas) -> Self {
        let mut images = Vec::new();
        for (set, view) in (0..StreakAtlas::SETS).flat_map(|s| (0..StreakAtlas::VIEWS).map(move |v| (s, v))) {
            for light in 0..StreakAtlas::ELEVATIONS * StreakAtlas::AZIMUTHS {
                let (elevation, azimuth) = (light / StreakAtlas::AZIMUTHS, light % StreakAtlas::AZIMUTHS);
                push_image(&mut images, atlas.point(set, view, elevation, azimuth));
            }
            push_image(&mut images, atlas.ambient(set, view));
        }
        let mut twister = Mt::new_unseeded();
        let drops = std::array::from_fn(|_| {
            let mut values: Vec<_> =
                (0..DROP_TABLE).map(|_| (twister.next_u32() >> 8) as f32 / 16_777_216.0).collect();
            values.extend_from_within(..OVERRUN);
            values
        });
        Self { images, drops }
    }
}

fn push_image(images: &mut Vec<f32>, image: &[f32]) {
    const ROWS: usize = StreakAtlas::IMAGE_HEIGHT;
    let mean: [f32; ROWS] = std::array::from_fn(|y| image[y..].iter().step_by(ROWS).sum::<f32>() / 4.0);
    images.extend_from_slice(image);
    images.extend_from_slice(&mean);
    images.extend(mean.chunks_exact(4).map(|rows| rows.iter().sum::<f32>() / 4.0));
}
