//! One connection, from its hello to its close.
//!
//! Reading and writing run side by side. Each returns only with the reason why the connection ends, which is
//! why their `Ok` type is [`Infallible`].

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::{Sink, SinkExt, Stream};
use raincast_library::LibraryError;
use raincast_metrics::METRICS;
use raincast_protocol::{
    ClientExtension, ClientMessage, Features, Hello, Place, Role, VERSION, Welcome, close,
};
use raincast_sim::PlayerId;
use tokio::sync::mpsc;
use tokio::time::timeout;

use crate::close::{Close, Ending};
use crate::congestion::MAX_IN_FLIGHT;
use crate::receiver::{Received, Receiver};
use crate::slot::{Attachment, PlayerSlot};
use crate::socket::{Incoming, MessageSink, Outgoing, SocketError};
use crate::spectator::Spectator;
use crate::writer::write;
use crate::{Room, Streams, Visitor};

/// How long a close frame may take to be sent and answered.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

/// The most bytes in a close frame's reason (RFC 6455, 5.5).
const MAX_REASON_BYTES: usize = 123;

const MAX_ROOM_NAME: usize = 40;

/// The queue to the socket holds every frame that may be in flight, and one for each stage of the pipeline.
const FRAME_QUEUE: usize = MAX_IN_FLIGHT + 2;

impl Streams {
    /// Runs one client's connection until it ends. If `shutdown` completes first, the client is told that the
    /// server is restarting.
    pub async fn serve(
        self: Arc<Self>,
        visitor: Visitor,
        incoming: impl Stream<Item = Result<Incoming, SocketError>> + Send + 'static,
        outgoing: impl Sink<Outgoing> + Send + 'static,
        shutdown: impl Future<Output = ()>,
    ) {
        METRICS.connections.inc();
        let mut session = Session {
            streams: self,
            receiver: Receiver::new(Box::pin(incoming), visitor.features != Features::default()),
            visitor,
            sink: Box::pin(outgoing.sink_map_err(|_| SocketError::Lost)),
        };
        let ending = tokio::select! {
            Err(ending) = session.run() => ending,
            () = shutdown => Close::new(close::RESTARTING, "the server is shutting down").into(),
        };
        _ = timeout(CLOSE_TIMEOUT, session.close(ending)).await;
    }
}

struct Session {
    streams: Arc<Streams>,
    visitor: Visitor,
    receiver: Receiver,
    sink: MessageSink,
}

impl Session {
    async fn run(&mut self) -> Result<Infallible, Ending> {
        let mut hello = self.receiver.hello().await?;
        if self.visitor.revoked.is_cancelled() {
            return Err(Close::revoked(&self.visitor).into());
        }
        self.visitor.restrict(&mut hello)?;
        match hello.role {
            Role::Watch { player } => self.watch(&hello, player).await,
            _ => self.play(&hello).await,
        }
    }

    async fn watch(&mut self, hello: &Hello, player: PlayerId) -> Result<Infallible, Ending> {
        let (sender, frames) = mpsc::channel(FRAME_QUEUE);
        let spectator =
            Spectator::admit(&self.streams, &self.visitor, &hello.room, player, hello.h264, sender)?;
        tracing::debug!(room = spectator.room.log_name(), "a spectator came");
        tokio::select! {
            ending = write(&mut self.sink, welcome_to(&spectator.room), &spectator.room, self.visitor.features, None, frames) => ending,
            ending = read_from_spectator(&mut self.receiver, &spectator) => ending,
            close = spectator.run() => Err(close.into()),
            () = self.visitor.revoked.cancelled() => Err(Close::revoked(&self.visitor).into()),
        }
    }

    async fn play(&mut self, hello: &Hello) -> Result<Infallible, Ending> {
        let (slot, resumed) = match self.streams.slot_to_resume(&hello.resume) {
            Some(slot) => (slot.room.check_invite(&self.visitor).map(|()| slot)?, true),
            None => (admit(&self.streams, &self.visitor, hello.clone()).await?, false),
        };
        let (sender, frames) = mpsc::channel(FRAME_QUEUE);
        let attachment = slot.attach(hello, self.visitor.features, sender);
        let PlayerSlot { room, player, .. } = &*slot;
        METRICS.resumes.inc_by(resumed.into());
        tracing::info!(room = room.log_name(), map = room.map, player, resumed, "a player came");

        let welcome =
            Welcome { player: *player, resume: slot.resume_token.clone(), resumed, ..welcome_to(room) };
        let owns_weather = self.visitor.is_owner || !self.streams.config.restrict_weather;
        let Err(ending) = tokio::select! {
            ending = write(&mut self.sink, welcome, room, self.visitor.features, Some(slot.hints.subscribe()), frames) => ending,
            ending = read_from_player(&mut self.receiver, &attachment, owns_weather) => ending,
            close = slot.ended() => Err(close.into()),
            () = self.visitor.revoked.cancelled() => Err(Close::revoked(&self.visitor).into()),
        };
        let may_return = matches!(ending, Ending::Lost | Ending::Closed(Close { code: close::SILENT, .. }));
        let is_replaced = attachment.state().is_none();
        if !may_return && !is_replaced {
            slot.end(Close::player_left());
        }
        tracing::info!(room = room.log_name(), player, may_return, "a player went");
        Err(ending)
    }

    async fn close(&mut self, ending: Ending) {
        let Ending::Closed(Close { code, mut reason }) = ending else {
            _ = self.sink.close().await;
            return;
        };
        tracing::info!(code, reason, "closed a connection");
        reason.truncate(reason.floor_char_boundary(MAX_REASON_BYTES));
        _ = self.sink.send(Outgoing::Close { code, reason }).await;
        // Hanging up with unread bytes would reset the connection, and the client could lose the reason.
        self.receiver.drain().await;
    }
}

/// The welcome for a spectator, who is no player and has nothing to resume.
fn welcome_to(room: &Room) -> Welcome {
    Welcome {
        version: VERSION,
        room: room.id.clone(),
        map: room.map.clone(),
        player: 0,
        resume: String::new(),
        resumed: false,
    }
}

/// Finds or prepares the scene for a new player, and gives them a slot.
async fn admit(
    streams: &Arc<Streams>,
    visitor: &Visitor,
    mut hello: Hello,
) -> Result<Arc<PlayerSlot>, Ending> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    if hello.room.len() > MAX_ROOM_NAME || !hello.room.bytes().all(is_allowed) {
        let why =
            format!("a room's name has at most {MAX_ROOM_NAME} letters, digits, hyphens and underscores");
        return Err(Ending::violation(close::MALFORMED, why));
    }
    let scene = match streams.rooms.get(&hello.room).filter(|room| !room.private && hello.role == Role::Play)
    {
        Some(room) => {
            room.check_entry(visitor)?;
            hello.map.clone_from(&room.map);
            room.scene()
        }
        None => streams.library.scene(&hello.map).await.map_err(map_unavailable)?,
    };
    let slot = streams.admit(&hello, visitor, scene)?;
    // The map may have changed while its scene was being prepared, when there was no room yet to be told.
    slot.room.clone().reload_map(streams.library.clone());
    Ok(slot)
}

fn map_unavailable(error: LibraryError) -> Close {
    if !error.is_internal() {
        return Close::new(close::NOT_FOUND, error);
    }
    tracing::error!("{error}");
    Close::new(close::FAILED, raincast_util::INTERNAL_ERROR)
}

/// `owns_weather` says that they may change the weather whatever the room's host has decided.
async fn read_from_player(
    receiver: &mut Receiver,
    attachment: &Attachment,
    owns_weather: bool,
) -> Result<Infallible, Ending> {
    let slot = &attachment.slot;
    let room = &slot.room;
    let player = slot.player;
    loop {
        let message = match receiver.next().await? {
            Received::Message(message) => message,
            Received::Extension(extension) => {
                apply_extension(attachment, extension).await?;
                continue;
            }
        };
        let state = || attachment.state().ok_or_else(Close::replaced);
        // This also stops a connection that has been replaced from moving the player.
        state()?.activity.note(&message, Instant::now());
        match message {
            ClientMessage::Hello(_) => return Err(second_hello()),
            ClientMessage::Input(input) => room.receive(player, Some(input)),
            ClientMessage::Ack { frame } => {
                state()?.congestion.on_ack(frame, Instant::now());
                room.receive(player, None);
                slot.wake.notify_one();
            }
            ClientMessage::View(view) => state()?.view = view,
            ClientMessage::Visible { visible } => {
                if let Some(viewer) = &mut state()?.viewer {
                    viewer.visible = visible;
                }
                slot.wake.notify_one();
            }
            ClientMessage::Keyframe => state()?.request_keyframe_for_player(),
            // The state shows the sender's page that nothing has changed.
            ClientMessage::Weather(_) if !owns_weather && !room.lets_change_weather(player) => {
                room.resend_state()
            }
            ClientMessage::Weather(weather) => {
                room.change_weather(weather.into())
                    .map_err(|error| Ending::violation(close::MALFORMED, error))?;
            }
            ClientMessage::Teleport(place) => teleport(slot, Some(place)).await?,
            ClientMessage::Record { on } => room.set_recording(player, on),
        }
    }
}

async fn apply_extension(attachment: &Attachment, extension: ClientExtension) -> Result<(), Close> {
    let slot = &attachment.slot;
    let state = || attachment.state().ok_or_else(Close::replaced);
    // A connection that has been replaced may change nothing.
    drop(state()?);
    match extension {
        ClientExtension::Name(name) => slot.room.set_name(slot.player, &name),
        ClientExtension::FieldOfView(fov) => slot.room.set_fov(slot.player, fov),
        ClientExtension::Priority(priority) => state()?.priority = priority,
        ClientExtension::RainLayer(is_wanted) => state()?.wants_layer = is_wanted,
        ClientExtension::Respawn => teleport(slot, None).await?,
        _ => {}
    }
    Ok(())
}

async fn teleport(slot: &PlayerSlot, place: Option<Place>) -> Result<(), Close> {
    let room = slot.room.clone();
    let player = slot.player;
    tokio::task::spawn_blocking(move || room.teleport(player, place))
        .await
        .map_err(|_| Close::stream_failed())
}

/// Messages that only a player may send are ignored.
async fn read_from_spectator(
    receiver: &mut Receiver,
    spectator: &Spectator<'_>,
) -> Result<Infallible, Ending> {
    loop {
        let Received::Message(message) = receiver.next().await? else { continue };
        match message {
            ClientMessage::Hello(_) => return Err(second_hello()),
            ClientMessage::Ack { frame } => spectator.on_ack(frame),
            ClientMessage::Visible { visible } => spectator.set_visible(visible),
            ClientMessage::Keyframe => spectator.request_keyframe(),
            _ => {}
        }
    }
}

fn second_hello() -> Ending {
    Ending::violation(close::MALFORMED, "only the first message may be a hello")
}
