//! Encodes rendered frames as H.264 or JPEG, and wraps H.264 in MP4.
//!
//! # Design
//!
//! [`H264`] and [`Jpeg`] both take a [`Picture`], which holds the YUV planes that the renderer makes, and
//! both implement [`VideoEncoder`]. They share one rate controller and one scale of [`Quality`]. [`Mp4`]
//! indexes the H.264 encoder's output as a file. The H.264 encoder and the muxer are written here, and their
//! modules say why. `docs/encoder.md` describes the encoder's method.
//!
//! # Contract
//!
//! - Each picture gives exactly one coded frame, at once. None is dropped, delayed or reordered.
//! - At a fixed quantiser, the same pictures, settings and true motion give the same H.264 bytes on every
//!   processor.
//! - A picture of a size that an encoder cannot take is refused with a [`CodecError`].
//! - Nothing here does I/O. Calls block until their work is done, so keep them off an async runtime's
//!   workers.
//!
//! # Example
//!
//! ```
//! use raincast_codec::{H264, Mp4, Picture, Quality, Settings};
//!
//! // A grey picture: 64x48 samples of Y, then 32x24 of U and of V.
//! let pixels = vec![128; 64 * 48 * 3 / 2];
//! let picture = Picture { width: 64, height: 48, pixels: &pixels };
//!
//! let mut encoder = H264::new(Settings { width: 64, height: 48, fps: 30.0, threads: 1 })?;
//! let mut access_unit = Vec::new();
//! let is_keyframe = encoder.encode(picture, Quality::Quantiser(26), false, &mut access_unit)?;
//! assert!(is_keyframe);
//! assert_eq!(encoder.decoded(), pixels);
//!
//! let mut mp4 = Mp4::new(64, 48, 30.0);
//! mp4.add(&access_unit)?;
//! let file = [mp4.header()?, Mp4::sample(&access_unit)].concat();
//! assert_eq!(&file[4..8], b"ftyp");
//! # Ok::<(), raincast_codec::CodecError>(())
//! ```

mod encoder;
mod h264;
mod jpeg;
mod mp4;
mod nal;
mod rate_control;

pub use encoder::VideoEncoder;
pub use h264::{H264, Profile, Settings};
pub use jpeg::Jpeg;
pub use mp4::Mp4;

/// Why a picture could not be encoded, or a film could not be muxed.
#[derive(Debug, thiserror::Error)]
pub enum CodecError {
    #[error("cannot encode {width}x{height}: {why}")]
    Size { width: u32, height: u32, why: &'static str },
    #[error("the JPEG encoder failed: {0}")]
    Jpeg(#[from] jpeg_encoder::EncodingError),
    #[error("cannot make an MP4: {0}")]
    Mp4(&'static str),
}

/// A picture in YUV 4:2:0, made from sRGB values by BT.709's matrix, in limited range.
///
/// `pixels` holds the Y plane, then the U and V planes at half the width and height, rounded up. Rows have no
/// padding. A sample of U or V stands for the middle of its four pixels.
#[derive(Clone, Copy, Debug)]
pub struct Picture<'a> {
    pub width: u32,
    pub height: u32,
    pub pixels: &'a [u8],
}

impl<'a> Picture<'a> {
    /// Splits the pixels into the Y, U and V planes, after checking their length.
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

/// How finely to encode a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quality {
    /// A fixed quantiser, on H.264's scale for either codec: 18 is nearly lossless, 30 is fair and 51 is the
    /// worst.
    Quantiser(u8),
    /// A target for the mean size of a frame, which rate control follows. A simple picture takes less.
    Bytes(usize),
}
