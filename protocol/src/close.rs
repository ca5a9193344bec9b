//! The websocket close codes that the server uses. Each comes with a reason in words.

/// The player left on purpose, or every player that a spectator could watch has left.
pub const NORMAL: u16 = 1000;
/// A message was over [`MAX_CLIENT_MESSAGE`](crate::MAX_CLIENT_MESSAGE).
pub const TOO_BIG: u16 = 1009;
/// The stream failed on the server.
pub const FAILED: u16 = 1011;
/// The server is shutting down.
pub const RESTARTING: u16 = 1012;
/// The server is at its capacity.
pub const FULL: u16 = 1013;
/// A message was malformed, came out of turn or had a value out of range.
pub const MALFORMED: u16 = 4000;
/// The server does not speak the client's version of the protocol.
pub const VERSION: u16 = 4001;
/// The room is locked, the host has removed the player, or their invite does not admit them.
pub const FORBIDDEN: u16 = 4003;
/// There is no such map, room or player.
pub const NOT_FOUND: u16 = 4004;
/// Nothing was heard from the client for too long.
pub const SILENT: u16 = 4008;
/// Another connection resumed as this player.
pub const REPLACED: u16 = 4009;
/// The player was idle on a full server, and their slot was given to a newcomer.
pub const IDLE: u16 = 4010;
/// The client sent too many messages a second.
pub const TOO_FAST: u16 = 4029;
