//! Wire messages of the Raincast stream.
