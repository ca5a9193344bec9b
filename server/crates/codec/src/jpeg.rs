//! Encodes JPEG straight from the YUV planes, without going through RGB.

use std::ops::RangeInclusive;

use jpeg_encoder::{Encoder, ImageBuffer, JpegColorType, SamplingFactor};

use crate::rate_control::{RateControl, STEPS_PER_HALVING};
use crate::{CodecError, Picture, Quality};

/// Rate control's first guess at a picture's size. It matters only until a few pictures have been measured.
const GUESSED_BITS_PER_PIXEL: f32 = 1.2;

/// The quantisers that rate control may choose, which are IJG qualities 92 down to 20.
const QUANTISERS: RangeInclusive<u8> = 18..=42;

/// A JPEG encoder. It remembers how large its pictures came out, so that it can meet [`Quality::Bytes`].
#[derive(Default)]
pub struct Jpeg {
    /// The rate controller, with the number of pixels that it was made for.
    rate_control: Option<(u32, RateControl)>,
}

impl Jpeg {
    /// Appends a whole JFIF file to `out`.
    pub fn encode(
        &mut self,
        picture: Picture,
        quality: Quality,
        out: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        let (Ok(width), Ok(height)) = (picture.width.try_into(), picture.height.try_into()) else {
            return Err(picture.refuse("JPEG goes up to 65535 a side"));
        };
        let pixels = picture.width * picture.height;
        self.rate_control.take_if(|(known, _)| *known != pixels);
        let (_, rate_control) = self
            .rate_control
            .get_or_insert_with(|| (pixels, RateControl::new(pixels, GUESSED_BITS_PER_PIXEL, QUANTISERS)));
        let quantiser = rate_control.quantiser(quality, false);
        let start = out.len();

        let mut encoder = Encoder::new(&mut *out, jpeg_quality(quantiser));
        encoder.set_sampling_factor(SamplingFactor::R_4_2_0);
        encoder.encode_image(Jfif { planes: picture.planes()?, width, height })?;
        rate_control.record(quantiser, false, out.len() - start);
        Ok(())
    }
}

/// Converts an H.264 quantiser to a quality on the Independent JPEG Group's scale of 1 to 100. The
/// quantisation tables are scaled to 16% at quantiser 18, and double every six steps, as H.264's step does.
fn jpeg_quality(quantiser: u8) -> u8 {
    let percent = 16.0 * ((f32::from(quantiser) - 18.0) / STEPS_PER_HALVING).exp2();
    let quality = if percent <= 100.0 { 100.0 - percent / 2.0 } else { 5000.0 / percent };
    quality.round().clamp(1.0, 100.0) as u8
}

/// Feeds the planes to `jpeg_encoder`, converted to JFIF's colours, which are BT.601 in full range.
struct Jfif<'a> {
    planes: [&'a [u8]; 3],
    width: u16,
    height: u16,
}

/// The matrix from (Y - 16, U - 128, V - 128) to JFIF's (Y, Cb - 128, Cr - 128), in 16.16 fixed point. It is
/// BT.709's inverse matrix followed by BT.601's, with the ranges stretched by 255/219 and 255/224.
const TO_JFIF: [[i32; 3]; 3] = [[76309, 7578, 14628], [0, 73849, -8255], [0, -5405, 73367]];

impl ImageBuffer for Jfif<'_> {
    fn get_jpeg_color_type(&self) -> JpegColorType {
        JpegColorType::Ycbcr
    }

    fn width(&self) -> u16 {
        self.width
    }

    fn height(&self) -> u16 {
        self.height
    }

    fn fill_buffers(&self, row: u16, [luma, blue, red, _]: &mut [Vec<u8>; 4]) {
        let row = usize::from(row);
        let width = usize::from(self.width);
        let half = width.div_ceil(2);
        let y = &self.planes[0][row * width..][..width];
        let [u, v] = [1, 2].map(|plane| &self.planes[plane][row / 2 * half..][..half]);

        // Widen the chroma first, so that the conversion is one flat loop, which vectorises.
        let start = luma.len();
        luma.extend_from_slice(y);
        for (wide, narrow) in [(&mut *blue, u), (&mut *red, v)] {
            wide.resize(start + 2 * half, 0);
            wide[start..].as_chunks_mut().0.iter_mut().zip(narrow).for_each(|(pair, &c)| *pair = [c, c]);
            wide.truncate(start + width);
        }
        for ((y, u), v) in luma[start..].iter_mut().zip(&mut blue[start..]).zip(&mut red[start..]) {
            let from = [i32::from(*y) - 16, i32::from(*u) - 128, i32::from(*v) - 128];
            let mix = |[a, b, c]: [i32; 3], zero: i32| {
                (((a * from[0] + b * from[1] + c * from[2] + (1 << 15)) >> 16) + zero).clamp(0, 255) as u8
            };
            *y = mix(TO_JFIF[0], 0);
            *u = mix(TO_JFIF[1], 128);
            *v = mix(TO_JFIF[2], 128);
        }
    }
}
