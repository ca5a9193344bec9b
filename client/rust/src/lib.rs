//! Websocket client for the Raincast stream.
