//! Keeps a frame within its time. It adds the cycles that tracing has taken to an estimate of those that
//! drawing will take, and refuses further steps once the sum reaches the frame's allowance.

use crate::hardware::Stopwatch;
use crate::map;

/// Cycles from one vertical blank to the next.
const BLANK: i32 = 280_896;
/// Cycles left unspent for each blank after the first. They cover errors in the estimates, and the
/// video memory cycles that a real display takes and mGBA does not charge.
const MARGIN: i32 = 16_000;

/// The vertical blanks that a frame may take in full detail. More would let the arena fill further.
const FULL_DETAIL_BLANKS: i32 = 5;

/// Estimates of the cycles that drawing takes.
pub mod cost {
    pub const VISPLANE: i32 = 450;
    pub const VISPLANE_COLUMN: i32 = 24;
    pub const FACE: i32 = 550;
    pub const FACE_COLUMN: i32 = 50;
    /// For a sprite with holes. A solid one costs half as much.
    pub const SPRITE_PIXEL: i32 = 6;
    /// Filling every pixel once, and the rain. It is used only until a frame has been timed.
    pub const SCREEN: i32 = 230_000;
}

pub struct Budget {
    /// The estimated cycles for drawing what has been traced so far.
    pub draw_estimate: i32,
    /// The most that the cycles of tracing and `draw_estimate` may add up to.
    allowance: i32,
    started: Stopwatch,
    /// The steps that this frame has taken in each [`Stage`].
    steps: [u32; 2],
    /// The steps that the last frame took, if this frame shows the same view.
    quota: Option<[u32; 2]>,
    /// The cycles that drawing has lately taken beyond `draw_estimate`.
    overhead: Option<i32>,
}

/// The part of tracing that a step belongs to.
#[derive(Clone, Copy)]
pub enum Stage {
    Walls,
    Things,
}

impl Budget {
    /// Starts a frame. One that `repeats` the last frame's view takes the same number of steps if it
    /// can, so that small differences in timing do not make the last things flicker.
    pub fn begin(&mut self, started: Stopwatch, repeats: bool, full_detail: bool) {
        let blanks = if full_detail { FULL_DETAIL_BLANKS } else { map::header().slowest };
        let allowance = blanks * BLANK - (blanks - 1) * MARGIN - self.overhead.unwrap_or(cost::SCREEN);
        // While the allowance is still settling, the last frame's steps are no guide.
        let repeats = repeats && (allowance - self.allowance).abs() < MARGIN / 4;
        self.quota = repeats.then_some(self.steps);
        self.allowance = if repeats { self.allowance } else { allowance };
        self.draw_estimate = 0;
        self.started = started;
        self.steps = [0; 2];
    }

    /// Whether there is time for one more step with `reserve` cycles left over. If so, it counts the step.
    #[inline(always)]
    pub fn allows(&mut self, stage: Stage, reserve: i32) -> bool {
        let left = self.allowance - self.draw_estimate - self.started.cycles() - reserve;
        let allows = match &self.quota {
            // The quota decides only within half a margin of the limit.
            Some(quota) => {
                self.steps[stage as usize] < quota[stage as usize] && left > -MARGIN / 2 || left > MARGIN / 2
            }
            None => left > 0,
        };
        self.steps[stage as usize] += u32::from(allows);
        allows
    }

    /// Corrects later frames by what drawing really took. The overhead rises at once and falls by halves.
    pub fn calibrate(&mut self, draw_cycles: i32) {
        let missed = draw_cycles - self.draw_estimate;
        self.overhead = Some(self.overhead.map_or(missed, |before| missed.max((before + missed) / 2)));
    }
}
