//! What the server knows about the other end of a connection, and what that lets it do.

use raincast_protocol::{Features, Hello, Role, close};
use tokio_util::sync::CancellationToken;

use crate::close::Close;

/// The caller establishes all of this before it hands a connection over. The default is a stranger.
#[derive(Clone, Default)]
pub struct Visitor {
    /// Whether they have shown the server's token. Its holder may enter a locked room and change any weather.
    pub is_owner: bool,
    /// Present if an invite is all that admits them.
    pub invite: Option<Invite>,
    /// Cancel this to close the connection, because what admitted them has been withdrawn.
    pub revoked: CancellationToken,
    /// What their client has asked for in the websocket's address.
    pub features: Features,
}

/// Admits its holder to one room and nothing else.
#[derive(Clone)]
pub struct Invite {
    pub room: String,
    /// A room of that name with another map is not the room that they were invited to.
    pub map: String,
    /// If this is false, they may only watch.
    pub may_play: bool,
}

impl Visitor {
    /// Refuses a hello that asks for more than an invite allows. If the room is not open, the hello is made to
    /// open it with the invite's map.
    pub(crate) fn restrict(&self, hello: &mut Hello) -> Result<(), Close> {
        let Some(invite) = &self.invite else { return Ok(()) };
        if hello.room != invite.room || hello.role == Role::Private {
            return Err(Close::wrong_invite());
        }
        if hello.role == Role::Play && !invite.may_play {
            return Err(Close::new(close::FORBIDDEN, "this invite is for watching only"));
        }
        hello.map.clone_from(&invite.map);
        Ok(())
    }
}
