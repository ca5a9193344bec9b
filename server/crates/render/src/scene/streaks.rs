//! The tables that rain is drawn from.

use std::sync::{Arc, LazyLock};

use raincast_rain::StreakAtlas;
use rand_mt::Mt;

use crate::layout::{DROP_TABLE, RANDOM_RANGE};

/// The table of drops repeats this many entries after its end, so that loading a vector never has to wrap
/// round.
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

/// The streak images, indexed by oscillation set, view, light elevation and azimuth (see `STREAK_IMAGES`),
/// and the table of drop positions.
///
/// A streak is seldom two pixels wide, so each row of an image is reduced to one word. Its high half is the
/// row's mean radiance. Its low half is the first moment of that radiance across the row, from -1 on the left
/// to 1 on the right, which says where the highlight lies. Each is the top 16 bits of a float.
pub struct StreakTable {
    /// Each image at its full 32 rows, in four pieces of eight.
    pub long: Vec<[[u32; 8]; 4]>,
    /// Each image reduced to 8 rows.
    pub short: Vec<[u32; 8]>,
    /// Each image's mean radiance.
    pub tiny: Vec<f32>,
    /// Four planes of random numbers from 0 to 1: each drop's x, y and z within a cell, and a number whose
    /// bits decide everything else about it.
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
            values[..DROP_TABLE as usize].fill_with(|| (twister.next_u32() >> 8) as f32 / RANDOM_RANGE);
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

    /// Appends one atlas image, which is stored column by column, in all three forms.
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
