//! H.264, Constrained Baseline in Annex B form: one picture in, one access unit out, never reordered.

use openh264_sys2::*;

use crate::budget::Budget;
use crate::openh264::Encoder;
use crate::{CodecError, Picture, Quality};

/// What ITU-T H.273 numbers BT.709's primaries, transfer and matrix.
const BT709: u8 = 1;

/// Bits a pixel under which the deblocking filter is turned on, and over which it is turned off. With
/// enough bits no blocks show, and the filter only softens streaks and takes a quarter of the time.
const DEBLOCKING_BITS: [f32; 2] = [0.17, 0.27];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// Even, and at least [`H264::MIN_SIDE`].
    pub width: u32,
    pub height: u32,
    /// Decides the level that the stream declares.
    pub fps: f32,
    /// With more than one, each encodes a band of the picture.
    pub threads: u16,
}

pub struct H264 {
    encoder: Encoder,
    deblocking: bool,
    settings: Settings,
    budget: Budget,
    started: bool,
}

impl H264 {
    pub const MIN_SIDE: u32 = 16;

    pub fn new(settings: Settings) -> Result<Self, CodecError> {
        let Settings { width, height, .. } = settings;
        let refuse = |why| Err(CodecError::Size { width, height, why });
        if width % 2 == 1 || height % 2 == 1 || width.min(height) < Self::MIN_SIDE {
            return refuse("H.264 needs even sides of at least 16");
        }
        if width.max(height) > 3840 || width.min(height) > 2160 {
            return refuse("H.264 goes up to 3840x2160");
        }
        let encoder = Encoder::new(|params| configure(params, settings, true))?;
        Ok(Self {
            encoder,
            deblocking: true,
            settings,
            budget: Budget::new(width * height, 0.7, 18..=48),
            started: false,
        })
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Appends the coded picture to `out`, and says whether it is a keyframe: the first is, those asked
    /// for, and one after a large change in [`Quality::Bytes`]. A keyframe starts with its parameter sets.
    pub fn encode(
        &mut self,
        picture: Picture,
        quality: Quality,
        key: bool,
        out: &mut Vec<u8>,
    ) -> Result<bool, CodecError> {
        let size = [picture.width, picture.height];
        if size != [self.settings.width, self.settings.height] {
            return Err(picture.refuse("the encoder was made for another size"));
        }
        let deblocking = match quality {
            Quality::Bytes(bytes) => {
                8.0 * bytes as f32 / (size[0] * size[1]) as f32
                    <= DEBLOCKING_BITS[usize::from(self.deblocking)]
            }
            Quality::Quantiser(_) => self.deblocking,
        };
        if deblocking != self.deblocking {
            // OpenH264 reads this setting only when it starts.
            self.encoder = Encoder::new(|params| configure(params, self.settings, deblocking))?;
            (self.deblocking, self.started) = (deblocking, false);
        }
        let key = key || !self.started;
        let (quantiser, start) = (self.budget.quantiser(quality, key), out.len());
        let key = self.encoder.encode(picture.planes()?, size, quantiser, key, out)?;
        self.budget.spent(quantiser, key, out.len() - start);
        self.started = true;
        Ok(key)
    }
}

fn configure(params: &mut SEncParamExt, settings: Settings, deblocking: bool) {
    let (width, height) = (settings.width as i32, settings.height as i32);
    let fps = settings.fps.clamp(1.0, 60.0);
    params.iUsageType = CAMERA_VIDEO_REAL_TIME;
    (params.iPicWidth, params.iPicHeight, params.fMaxFrameRate) = (width, height, fps);
    params.iRCMode = RC_OFF_MODE;
    params.iComplexityMode = LOW_COMPLEXITY;
    params.iNumRefFrame = 1;
    params.uiIntraPeriod = 0;
    params.eSpsPpsIdStrategy = CONSTANT_ID;
    params.iMultipleThreadIdc = settings.threads.max(1);
    params.bUseLoadBalancing = false;
    params.iLoopFilterDisableIdc = (!deblocking).into();
    params.bEnableFrameSkip = false;
    params.bEnableDenoise = false;
    params.bEnableAdaptiveQuant = false;
    params.bEnableBackgroundDetection = false;
    // Lightning is not a new scene.
    params.bEnableSceneChangeDetect = false;

    let layer = &mut params.sSpatialLayers[0];
    (layer.iVideoWidth, layer.iVideoHeight, layer.fFrameRate) = (width, height, fps);
    layer.uiProfileIdc = PRO_BASELINE;
    if settings.threads > 1 {
        layer.sSliceArgument.uiSliceMode = SM_FIXEDSLCNUM_SLICE;
        layer.sSliceArgument.uiSliceNum = settings.threads.into();
    }
    layer.bVideoSignalTypePresent = true;
    layer.bFullRange = false;
    layer.bColorDescriptionPresent = true;
    (layer.uiColorPrimaries, layer.uiTransferCharacteristics, layer.uiColorMatrix) = (BT709, BT709, BT709);
}
