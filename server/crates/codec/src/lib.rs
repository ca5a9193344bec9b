//! Frames to H.264, JPEG and MP4.
