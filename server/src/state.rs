//! What every handler can reach.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::library::Library;
use crate::pool::RenderPool;

#[derive(Clone)]
pub struct AppState {
    pub library: Arc<Library>,
    pub pool: Arc<RenderPool>,
    /// Cancelled when the server starts to drain.
    pub shutdown: CancellationToken,
    /// Tasks that a shutdown waits for.
    pub tasks: TaskTracker,
}
