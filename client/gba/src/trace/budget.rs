//! Keeps a frame within its time, by counting what tracing has taken and what drawing will.

use crate::hardware::Stopwatch;
use crate::map;

/// Cycles from one vertical blank to the next.
const BLANK: i32 = 280_896;
/// Kept back, for each blank after the first, for what the estimates miss, and for the real display's share of video memory.
const MARGIN: i32 = 16_000;

/// Vertical blanks for a frame unless the player prefers speed to detail. The arena has room for no more.
const FULL_DETAIL: i32 = 5;

/// The cycles that drawing takes for each piece of a scene, apart from filling the screen once.
pub mod cost {
    pub const PATCH: i32 = 450;
    pub const PATCH_COLUMN: i32 = 24;
    pub const FACE: i32 = 550;
    pub const FACE_COLUMN: i32 = 50;
    pub const SPRITE_PIXEL: i32 = 6;
    /// What is assumed for that filling and the rain until a frame has been timed.
    pub const SCREEN: i32 = 230_000;
}

pub struct Budget {
    /// The estimate for drawing what has been traced.
    pub pending: i32,
    /// What tracing and that estimate may add up to.
    allowance: i32,
    started: Stopwatch,
    /// Steps taken in this frame, and how many the last frame took if this one repeats it.
    steps: [u32; 2],
    quota: Option<[u32; 2]>,
    /// What drawing has lately taken beyond the estimate.
    unestimated: Option<i32>,
}

/// What a step is for. Walls leave some time for the largest things.
#[derive(Clone, Copy)]
pub enum Stage {
    Walls,
    Things,
}

impl Budget {
    /// A frame that repeats the last does the same steps, so that nothing flickers with the clock.
    pub fn begin(&mut self, started: Stopwatch, repeats: bool, full_detail: bool) {
        let blanks = if full_detail { FULL_DETAIL } else { map::header().slowest };
        let allowance = blanks * BLANK - (blanks - 1) * MARGIN - self.unestimated.unwrap_or(cost::SCREEN);
        // The allowance settles over the first frames, and keys that move nothing still take time.
        let repeats = repeats && (allowance - self.allowance).abs() < MARGIN / 4;
        self.quota = repeats.then_some(self.steps);
        self.allowance = if repeats { self.allowance } else { allowance };
        (self.pending, self.started, self.steps) = (0, started, [0; 2]);
    }

    /// Whether there is time for one more step and `spare` cycles besides.
    #[inline(always)]
    pub fn allows(&mut self, stage: Stage, spare: i32) -> bool {
        let left = self.allowance - self.pending - self.started.cycles() - spare;
        let allows = match &self.quota {
            Some(quota) => {
                self.steps[stage as usize] < quota[stage as usize] && left > -MARGIN / 2 || left > MARGIN / 2
            }
            None => left > 0,
        };
        self.steps[stage as usize] += u32::from(allows);
        allows
    }

    pub fn learn(&mut self, draw_cycles: i32) {
        let missed = draw_cycles - self.pending;
        self.unestimated = Some(self.unestimated.map_or(missed, |before| missed.max((before + missed) / 2)));
    }
}
