//! Frames to H.264 and JPEG, and H.264 to MP4. Both encoders take the renderer's planes.

mod budget;
mod encoder;
mod h264;
mod jpeg;
mod mp4;
mod nal;

pub use encoder::VideoEncoder;
pub use h264::{H264, Settings};
pub use jpeg::Jpeg;
pub use mp4::Mp4;

#[derive(Debug, thiserror::Error)]
pub enum CodecError {
    #[error("cannot encode {width}x{height}: {why}")]
    Size { width: u32, height: u32, why: &'static str },
    #[error("the JPEG encoder failed: {0}")]
    Jpeg(#[from] jpeg_encoder::EncodingError),
    #[error("cannot make an MP4: {0}")]
    Mp4(&'static str),
}

/// BT.709 in limited range: the Y plane, then U and V at half size, rounded up. Rows have no padding.
/// A sample of U or V stands for the middle of its four pixels.
#[derive(Clone, Copy, Debug)]
pub struct Picture<'a> {
    pub width: u32,
    pub height: u32,
    pub pixels: &'a [u8],
}

impl<'a> Picture<'a> {
    fn planes(&self) -> Result<[&'a [u8]; 3], CodecError> {
        let luma = self.width as usize * self.height as usize;
        let chroma = self.width.div_ceil(2) as usize * self.height.div_ceil(2) as usize;
        if self.pixels.len() != luma + 2 * chroma {
            return Err(self.refuse("the planes are of another size"));
        }
        let (y, rest) = self.pixels.split_at(luma);
        Ok([y, &rest[..chroma], &rest[chroma..]])
    }

    fn refuse(&self, why: &'static str) -> CodecError {
        CodecError::Size { width: self.width, height: self.height, why }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quality {
    /// H.264's scale for either codec: 18 is near lossless, 30 fair, 51 the worst.
    Quantiser(u8),
    /// The mean size of a frame. A simple picture takes less.
    Bytes(usize),
}
