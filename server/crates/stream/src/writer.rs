//! Writes one connection's messages.

use std::convert::Infallible;
use std::time::Duration;

use bytes::Bytes;
use futures_util::SinkExt;
use raincast_metrics::METRICS;
use raincast_protocol::{Features, Hints, ServerExtension, ServerMessage, Welcome};
use tokio::sync::{mpsc, watch};
use tokio::time::{MissedTickBehavior, interval};

use crate::Room;
use crate::close::{Close, Ending};
use crate::socket::{MessageSink, Outgoing};

/// The time between heartbeats. It is well under any proxy's idle timeout, and lets a page notice a dead
/// connection within a few seconds.
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(2);

/// The most room states that are sent between one frame or heartbeat and the next. Without it, one player who
/// changed the weather without pause could flood everyone else.
const MAX_STATES_IN_A_ROW: u8 = 4;

/// Sends the welcome, and then heartbeats, room states, hints and frames as they come. A client that stops reading
/// blocks only this; the reading side goes on, and notices the client's silence.
pub(crate) async fn write(
    sink: &mut MessageSink,
    welcome: Welcome,
    room: &Room,
    features: Features,
    hints: Option<watch::Receiver<Hints>>,
    mut frames: mpsc::Receiver<Bytes>,
) -> Result<Infallible, Ending> {
    let binary = |message: ServerMessage| Outgoing::Binary(message.encode().into());
    let extension = |message: ServerExtension| Outgoing::Binary(message.encode().into());
    let mut state = room.state();
    state.mark_changed();
    let mut hints = hints.filter(|_| features.extras);
    hints.iter_mut().for_each(watch::Receiver::mark_changed);
    let mut heartbeat = interval(HEARTBEAT_INTERVAL);
    heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut message = binary(ServerMessage::Welcome(welcome));
    if features != Features::default() {
        sink.feed(message).await.map_err(|_| Ending::Lost)?;
        message = extension(ServerExtension::Accepted(features.names()));
    }
    let mut states_in_a_row = 0;
    loop {
        sink.send(message).await.map_err(|_| Ending::Lost)?;
        message = tokio::select! {
            biased;
            // The ping draws an answer for the server. A page cannot see pings, so it gets a message too.
            _ = heartbeat.tick() => {
                states_in_a_row = 0;
                sink.feed(Outgoing::Ping).await.map_err(|_| Ending::Lost)?;
                binary(ServerMessage::Beat)
            }
            Ok(()) = state.changed(), if states_in_a_row < MAX_STATES_IN_A_ROW => {
                states_in_a_row += 1;
                let current = state.borrow_and_update().clone();
                if features.extras {
                    sink.feed(extension(ServerExtension::Names(room.names()))).await.map_err(|_| Ending::Lost)?;
                }
                binary(ServerMessage::Room(current))
            }
            Some(changed) = next_hints(&mut hints) => extension(ServerExtension::Hints(changed)),
            frame = frames.recv() => {
                states_in_a_row = 0;
                let frame = frame.ok_or_else(Close::replaced)?;
                METRICS.sent_bytes.inc_by(frame.len() as u64);
                Outgoing::Binary(frame)
            }
        };
    }
}

async fn next_hints(hints: &mut Option<watch::Receiver<Hints>>) -> Option<Hints> {
    let hints = hints.as_mut()?;
    hints.changed().await.ok()?;
    Some(*hints.borrow_and_update())
}
