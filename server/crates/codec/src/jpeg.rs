//! JPEG, straight from the video planes.

use jpeg_encoder::{Encoder, ImageBuffer, JpegColorType, SamplingFactor};

use crate::budget::Budget;
use crate::{CodecError, Picture, Quality};

/// Remembers how large its pictures came out, to meet [`Quality::Bytes`].
#[derive(Default)]
pub struct Jpeg {
    budget: Option<(u32, Budget)>,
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
        self.budget.take_if(|(known, _)| *known != pixels);
        let (_, budget) = self.budget.get_or_insert_with(|| (pixels, Budget::new(pixels, 1.2, 18..=42)));
        let (quantiser, start) = (budget.quantiser(quality, false), out.len());

        let mut encoder = Encoder::new(&mut *out, jpeg_quality(quantiser));
        encoder.set_sampling_factor(SamplingFactor::R_4_2_0);
        encoder.encode_image(Jfif { planes: picture.planes()?, width, height })?;
        budget.spent(quantiser, false, out.len() - start);
        Ok(())
    }
}

/// The IJG quality whose tables are scaled to 16% at quantiser 18, and double every six steps.
fn jpeg_quality(quantiser: u8) -> u8 {
    let percent = 16.0 * ((f32::from(quantiser) - 18.0) / 6.0).exp2();
    let quality = if percent <= 100.0 { 100.0 - percent / 2.0 } else { 5000.0 / percent };
    quality.round().clamp(1.0, 100.0) as u8
}

/// The planes as JFIF wants them: BT.601 in full range.
struct Jfif<'a> {
    planes: [&'a [u8]; 3],
    width: u16,
    height: u16,
}

/// (Y, Cb, Cr) from (Y - 16, U - 128, V - 128), in 16.16 fixed point: BT.709's inverse matrix, then
/// BT.601's, with the ranges stretched by 255/219 and 255/224.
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
        let (row, width) = (usize::from(row), usize::from(self.width));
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
            (*y, *u, *v) = (mix(TO_JFIF[0], 0), mix(TO_JFIF[1], 128), mix(TO_JFIF[2], 128));
        }
    }
}
