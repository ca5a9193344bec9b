//! Drives a chunk's renderer on the render pool.

use std::fs::File;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use raincast_pool::{FrameWorker, RenderPool};
use raincast_sequence::{ChunkRenderer, Preview, Sequence};
use raincast_util::lock;

const PREVIEW_INTERVAL: Duration = Duration::from_secs(1);

/// Limits how often previews are made. The chunks of a job share one, and the first preview is due at once.
#[derive(Clone, Default)]
pub struct PreviewTimer {
    last: Arc<Mutex<Option<Instant>>>,
}

impl PreviewTimer {
    /// Returns whether a preview is due, and if so starts the wait for the next.
    fn take(&self) -> bool {
        let mut last = lock(&self.last);
        let is_due = last.is_none_or(|last| last.elapsed() >= PREVIEW_INTERVAL);
        if is_due {
            *last = Some(Instant::now());
        }
        is_due
    }
}

/// Renders a chunk into `part`. Dropping the future stops the work.
///
/// After each frame, `on_frame` is told how many of the chunk's frames are done. If there is a timer, it is
/// also given a JPEG of that frame now and then.
pub async fn render_chunk(
    pool: &RenderPool,
    sequence: Arc<Sequence>,
    chunk: u32,
    part: &File,
    previews: Option<&PreviewTimer>,
    mut on_frame: impl FnMut(u32, Option<Vec<u8>>),
) -> anyhow::Result<()> {
    let mut renderer = ChunkRenderer::new(sequence, chunk, part.try_clone()?)?;
    let mut done = 0;
    while !renderer.is_finished() {
        let previews = previews.cloned();
        // Each frame is a job of its own in the pool, so that thumbnails and stills can run in between.
        let draw = move |worker: &FrameWorker| {
            worker.on_one_back_end(|| {
                renderer.draw_next(|scene, shot, frame| worker.render(scene, shot, frame))
            })?;
            let preview = match previews.is_some_and(|timer| timer.take()) {
                true => Some(renderer.draw_preview(|scene, shot, frame| worker.render(scene, shot, frame))?),
                false => None,
            };
            Ok((renderer, preview))
        };
        let encode = |drawn: anyhow::Result<(ChunkRenderer, Option<Preview>)>| {
            let (mut renderer, preview) = drawn?;
            renderer.encode_drawn()?;
            anyhow::Ok((renderer, preview.as_ref().map(Preview::to_jpeg).transpose()?))
        };
        let preview;
        (renderer, preview) = pool.run_batch_step(draw, encode).await??;
        done += 1;
        on_frame(done, preview);
    }
    Ok(())
}
