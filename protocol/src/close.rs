//! The websocket close codes that the server uses. Each comes with a reason in words.

/// The player left on purpose, or all whom a spectator could watch did.
pub const NORMAL: u16 = 1000;
pub const TOO_BIG: u16 = 1009;
/// The stream failed on the server.
pub const FAILED: u16 = 1011;
pub const RESTARTING: u16 = 1012;
/// The server is at its capacity.
pub const FULL: u16 = 1013;
pub const MALFORMED: u16 = 4000;
pub const VERSION: u16 = 4001;
/// No such map, room or player.
pub const NOT_FOUND: u16 = 4004;
/// Nothing was heard from the client for too long.
pub const SILENT: u16 = 4008;
/// Another connection resumed this place.
pub const REPLACED: u16 = 4009;
pub const TOO_FAST: u16 = 4029;
