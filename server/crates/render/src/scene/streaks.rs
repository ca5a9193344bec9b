//! The tables that rain is drawn from.

use std::sync::{Arc, LazyLock};

use raincast_rain::StreakAtlas;
use rand_mt::Mt;

use crate::layout::DROP_TABLE;

/// Rows read past the end of the table of drops, so that a vector never wraps round.
const OVERRUN: usize = 8;

/// A streak atlas converted to the tables that the renderer reads. Clones share the tables.
///
/// The default is the built-in atlas, whose tables are built when the first scene needs them.
#[derive(Clone, Default)]
pub struct PreparedAtlas(Option<Arc<StreakTable>>);

impl PreparedAtlas {
    pub fn new(atlas: &StreakAtlas) -> Self {
        Self(Some(Arc::new(StreakTable::new(atlas))))
    }

    pub(crate) fn table(&self) -> Arc<StreakTable> {
        self.0.clone().unwrap_or_else(StreakTable::builtin)
    }
}

/// Streak images by oscillation set, view, light elevation and azimuth; see `STREAK_IMAGES`.
///
/// A streak is seldom two pixels wide, so each row of its image is kept as a word: the high half of a
/// float for its mean radiance, over one for that times where its light lies from -1, left, to 1.
pub struct StreakTable {
    /// 32 rows, in four pieces.
    pub long: Vec<[[u32; 8]; 4]>,
    /// 8 rows.
    pub short: Vec<[u32; 8]>,
    /// The mean of all, as a float.
    pub tiny: Vec<f32>,
    /// For each drop, its x, y and z within a cell and a lot that decides all else, each from 0 to 1.
    pub drops: Box<[[f32; DROP_TABLE as usize + OVERRUN]; 4]>,
}

impl StreakTable {
    pub fn builtin() -> Arc<Self> {
        static TABLE: LazyLock<Arc<StreakTable>> =
            LazyLock::new(|| Arc::new(StreakTable::new(StreakAtlas::builtin())));
        Arc::clone(&TABLE)
    }

    pub fn new(atlas: &StreakAtlas) -> Self {
        let mut twister = Mt::new_unseeded();
        let mut drops = Box::new([[0.0; DROP_TABLE as usize + OVERRUN]; 4]);
        for values in drops.iter_mut() {
            values[..DROP_TABLE as usize].fill_with(|| (twister.next_u32() >> 8) as f32 / 16_777_216.0);
            values.copy_within(..OVERRUN, DROP_TABLE as usize);
        }
        let mut table = Self { long: Vec::new(), short: Vec::new(), tiny: Vec::new(), drops };
        for (set, view) in (0..StreakAtlas::SETS).flat_map(|s| (0..StreakAtlas::VIEWS).map(move |v| (s, v))) {
            for light in 0..StreakAtlas::ELEVATIONS * StreakAtlas::AZIMUTHS {
                table.push(atlas.point(
                    set,
                    view,
                    light / StreakAtlas::AZIMUTHS,
                    light % StreakAtlas::AZIMUTHS,
                ));
            }
            table.push(atlas.ambient(set, view));
        }
        table
    }

    fn push(&mut self, image: &[f32]) {
        const ROWS: usize = StreakAtlas::IMAGE_HEIGHT;
        let row =
            |y: usize, weights: [f32; 4]| (0..4).map(|x| image[x * ROWS + y] * weights[x]).sum::<f32>() / 4.0;
        let word = |mean: f32, moment: f32| mean.to_bits() & 0xffff_0000 | moment.to_bits() >> 16;
        let long = |y: usize| word(row(y, [1.0; 4]), row(y, [-0.75, -0.25, 0.25, 0.75]));
        self.long.push(std::array::from_fn(|piece| std::array::from_fn(|y| long(8 * piece + y))));
        self.tiny.push(image.iter().sum::<f32>() / image.len() as f32);
        self.short.push(std::array::from_fn(|y| word((0..4).map(|i| row(4 * y + i, [0.25; 4])).sum(), 0.0)));
    }
}
