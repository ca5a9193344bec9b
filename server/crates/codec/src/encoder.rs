//! The interface that every video encoder offers, so that the stream and the farm need not know which one
//! they hold.

use crate::{CodecError, H264, Jpeg, Picture, Quality};

/// Turns a sequence of pictures into coded frames, one for one and in order.
pub trait VideoEncoder: Send {
    /// Appends the coded picture to `out`, and returns whether it is a keyframe, which a decoder can start
    /// from. The first picture is always a keyframe, and `force_key` asks for another.
    fn encode(
        &mut self,
        picture: Picture,
        quality: Quality,
        force_key: bool,
        out: &mut Vec<u8>,
    ) -> Result<bool, CodecError>;

    /// Whether this encoder can code pictures of this size. If it cannot, the caller makes a new one.
    fn accepts(&self, width: u32, height: u32) -> bool;

    /// Whether every frame is a keyframe, so that asking for one costs nothing.
    fn is_intra_only(&self) -> bool;

    /// Whether [`VideoEncoder::encode`] shares its work among the threads of the current rayon pool.
    fn is_parallel(&self) -> bool {
        false
    }

    /// Does any work for the next picture that needs only the earlier ones. A live stream calls this after
    /// sending a frame, which shortens the next frame's delay. Calling it never changes the output.
    fn prepare(&mut self) {}

    /// Tells the encoder how the next picture has moved, as [`H264::set_motion`] describes. An encoder that
    /// has no use for it ignores it.
    fn set_motion(&mut self, _vectors: &[[i16; 2]]) {}
}

impl VideoEncoder for H264 {
    fn encode(
        &mut self,
        picture: Picture,
        quality: Quality,
        force_key: bool,
        out: &mut Vec<u8>,
    ) -> Result<bool, CodecError> {
        H264::encode(self, picture, quality, force_key, out)
    }

    fn accepts(&self, width: u32, height: u32) -> bool {
        (self.settings().width, self.settings().height) == (width, height)
    }

    fn is_intra_only(&self) -> bool {
        false
    }

    fn is_parallel(&self) -> bool {
        self.settings().threads > 1
    }

    fn prepare(&mut self) {
        H264::prepare(self);
    }

    fn set_motion(&mut self, vectors: &[[i16; 2]]) {
        H264::set_motion(self, vectors);
    }
}

impl VideoEncoder for Jpeg {
    fn encode(
        &mut self,
        picture: Picture,
        quality: Quality,
        _force_key: bool,
        out: &mut Vec<u8>,
    ) -> Result<bool, CodecError> {
        Jpeg::encode(self, picture, quality, out).map(|()| true)
    }

    fn accepts(&self, width: u32, height: u32) -> bool {
        u16::try_from(width.max(height)).is_ok()
    }

    fn is_intra_only(&self) -> bool {
        true
    }
}
