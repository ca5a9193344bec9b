//! The rain pass: takes batches of drops through culling and lighting, into bins of streaks.

use super::context::Context;
use super::drops::{Drops, FrustumCull, is_falling, is_sheltered, locate_drop, project};
use super::occlusion::Occlusion;
use super::queue::Queue;
use super::rain::StreakBins;
use super::simd::*;
use super::streaks::Lighting;
use crate::layout::{Batch, TINY_STREAK};

/// Drops go on to the next test once this many wait, so that the queues stay in the nearest cache.
const QUEUE_TARGET: usize = 256;

/// One thread's working memory for turning batches into streaks.
#[derive(Default)]
pub struct StreakBuilder {
    /// The drops that passed the frustum test.
    in_frustum: Queue<5>,
    /// The drops that are on the screen and not behind walls, with where each is or where it landed.
    located: Queue<11>,
    /// The drops that passed every test: those with tiny streaks, and the others.
    falling: [Queue<8>; 2],
    lighting: Lighting,
}

impl StreakBuilder {
    /// Replaces the contents of `bins` with the streaks of `batches`.
    #[inline(never)]
    pub fn build<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        occlusion: &Occlusion,
        batches: &[Batch],
        bins: &mut StreakBins,
    ) {
        bins.clear(cx.view);
        // The queues hold only what differs from drop to drop, so they are emptied before the next lattice
        // begins.
        for batches in batches.chunk_by(|a, b| (a.speed, a.reach, a.droplet) == (b.speed, b.reach, b.droplet))
        {
            let lattice = &batches[0];
            let frustum = FrustumCull::new(cx.view, &batches[0]);
            let mut batches = batches.iter();
            while batches.len() > 0 {
                s.vectorize(
                    #[inline(always)]
                    || {
                        while self.in_frustum.len() < QUEUE_TARGET
                            && let Some(batch) = batches.next()
                        {
                            frustum.cull(s, cx, batch, &mut self.in_frustum);
                        }
                    },
                );
                self.cull_drops(s, cx, occlusion, lattice);
                self.light_queues(s, cx, lattice, if batches.len() > 0 { QUEUE_TARGET / 2 } else { 0 }, bins);
            }
        }
    }

    /// Runs the remaining tests on the drops in the frustum, and queues the survivors to be lit.
    #[inline(never)]
    fn cull_drops<S: Simd>(&mut self, s: S, cx: &Context, occlusion: &Occlusion, lattice: &Batch) {
        let Self { in_frustum, located, falling: [tiny, larger], .. } = self;
        s.vectorize(
            #[inline(always)]
            || {
                let mut next = located.append(in_frustum.vectors());
                for vector in 0..in_frustum.vectors() {
                    let (active, fields) = in_frustum.get(s, vector);
                    let (visible, drops, place) = locate_drop(cx, occlusion, lattice, fields);
                    let [a, b, c, d, e, f, g, h] = drops.fields();
                    next.push(active & visible, [a, b, c, d, e, f, g, h, place.x, place.y, place.z]);
                }
                next.finish(s);
                let mut tiny = tiny.append(located.vectors());
                let mut larger = larger.append(located.vectors());
                for vector in 0..located.vectors() {
                    let (active, [fields @ .., x, y, z]) = located.get(s, vector);
                    let drops = Drops::from_fields(fields);
                    let kept = active
                        & is_falling(s, cx, &drops)
                        & !is_sheltered(s, cx, lattice, &drops, V3 { x, y, z });
                    let short = (project(cx.view, drops.head).y - project(cx.view, drops.tail).y)
                        .abs()
                        .simd_lt(TINY_STREAK);
                    tiny.push(kept & short, fields);
                    larger.push(kept & !short, fields);
                }
                tiny.finish(s);
                larger.finish(s);
            },
        );
        in_frustum.clear();
        located.clear();
    }

    /// Lights and empties each queue of `falling` that holds at least `least` drops.
    #[inline(never)]
    fn light_queues<S: Simd>(
        &mut self,
        s: S,
        cx: &Context,
        lattice: &Batch,
        least: usize,
        bins: &mut StreakBins,
    ) {
        let Self { falling, lighting, .. } = self;
        for (queue, tiny) in falling.iter_mut().zip([true, false]).filter(|(queue, _)| queue.len() >= least) {
            s.vectorize(
                #[inline(always)]
                || {
                    for vector in 0..queue.vectors() {
                        let (active, fields) = queue.get(s, vector);
                        let drops = &Drops::from_fields(fields);
                        match tiny {
                            true => {
                                lighting.light_streaks::<S, true>(cx, lattice.diameter, active, drops, bins)
                            }
                            false => {
                                lighting.light_streaks::<S, false>(cx, lattice.diameter, active, drops, bins)
                            }
                        }
                    }
                },
            );
            bins.count += queue.len() as u32;
            queue.clear();
        }
    }
}
