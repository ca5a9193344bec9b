//! OpenH264's C interface behind a safe type. All of this crate's `unsafe` is here.

use std::ffi::{c_int, c_void};
use std::ptr::{from_mut, null_mut};

use openh264_sys2::source::APILoader;
use openh264_sys2::*;

use crate::CodecError;

pub(crate) struct Encoder {
    handle: *mut ISVCEncoder,
    params: Box<SEncParamExt>,
    output: Box<SFrameBSInfo>,
}

// SAFETY: the encoder is tied to no thread, and `&mut self` keeps calls apart.
unsafe impl Send for Encoder {}

/// Calls a method that returns 0 for success. The caller vouches for the arguments.
macro_rules! call {
    ($encoder:expr, $method:ident, $($argument:expr),*) => {{
        let method = (**$encoder.handle).$method.expect("the method table is complete");
        check(stringify!($method), method($encoder.handle, $($argument),*))
    }};
}

fn check(call: &'static str, code: c_int) -> Result<(), CodecError> {
    if code == 0 { Ok(()) } else { Err(CodecError::H264 { call, code }) }
}

impl Encoder {
    /// `configure` changes the library's defaults.
    pub fn new(configure: impl FnOnce(&mut SEncParamExt)) -> Result<Self, CodecError> {
        let mut handle = null_mut();
        // SAFETY: each pointer is to a live value of the type that the call or option is documented to take.
        unsafe {
            check("WelsCreateSVCEncoder", APILoader::WelsCreateSVCEncoder(&mut handle))?;
            let mut encoder = Self { handle, params: Box::default(), output: Box::default() };
            let mut quiet = WELS_LOG_QUIET;
            call!(encoder, SetOption, ENCODER_OPTION_TRACE_LEVEL, untyped(&mut quiet))?;
            call!(encoder, GetDefaultParams, &mut *encoder.params)?;
            configure(&mut encoder.params);
            call!(encoder, InitializeExt, &*encoder.params)?;
            // Keep the settings as the library completed them: any difference later would restart the stream.
            call!(encoder, GetOption, ENCODER_OPTION_SVC_ENCODE_PARAM_EXT, untyped(&mut *encoder.params))?;
            Ok(encoder)
        }
    }

    /// Appends one access unit to `out`, and says whether it is a keyframe.
    pub fn encode(
        &mut self,
        [y, u, v]: [&[u8]; 3],
        [width, height]: [u32; 2],
        quantiser: u8,
        key: bool,
        out: &mut Vec<u8>,
    ) -> Result<bool, CodecError> {
        let luma = width as usize * height as usize;
        assert!(y.len() == luma && u.len() == luma / 4 && v.len() == luma / 4);
        let (width, height) = (width as c_int, height as c_int);
        let picture = SSourcePicture {
            iColorFormat: videoFormatI420,
            iStride: [width, width / 2, width / 2, 0],
            pData: [y.as_ptr().cast_mut(), u.as_ptr().cast_mut(), v.as_ptr().cast_mut(), null_mut()],
            iPicWidth: width,
            iPicHeight: height,
            ..Default::default()
        };
        let changed = std::mem::replace(&mut self.params.sSpatialLayers[0].iDLayerQp, quantiser.into());
        // SAFETY: the planes have the sizes that `picture` states, and the encoder only copies from them.
        // What `output` points to belongs to the encoder and lasts until its next call.
        unsafe {
            if changed != c_int::from(quantiser) {
                call!(self, SetOption, ENCODER_OPTION_SVC_ENCODE_PARAM_EXT, untyped(&mut *self.params))?;
            }
            if key {
                call!(self, ForceIntraFrame, true)?;
            }
            call!(self, EncodeFrame, &picture, &mut *self.output)?;
            for layer in &self.output.sLayerInfo[..self.output.iLayerNum as usize] {
                let units = std::slice::from_raw_parts(layer.pNalLengthInByte, layer.iNalCount as usize);
                let length: c_int = units.iter().sum();
                out.extend_from_slice(std::slice::from_raw_parts(layer.pBsBuf, length as usize));
            }
        }
        Ok(self.output.eFrameType == videoFrameTypeIDR)
    }
}

impl Drop for Encoder {
    fn drop(&mut self) {
        // SAFETY: the handle came from `WelsCreateSVCEncoder` and is not used again.
        unsafe { APILoader::WelsDestroySVCEncoder(self.handle) }
    }
}

fn untyped<T>(value: &mut T) -> *mut c_void {
    from_mut(value).cast()
}
