//! What every handler can reach.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::farm::Farm;
use crate::library::Library;
use crate::pool::RenderPool;
use crate::rooms::Rooms;
use crate::stream::Streams;

#[derive(Clone)]
pub struct AppState {
    pub farm: Arc<Farm>,
    pub library: Arc<Library>,
    pub pool: Arc<RenderPool>,
    pub rooms: Arc<Rooms>,
    pub streams: Arc<Streams>,
    /// Cancelled when the server starts to drain.
    pub shutdown: CancellationToken,
    /// Tasks that a shutdown waits for.
    pub tasks: TaskTracker,
}
