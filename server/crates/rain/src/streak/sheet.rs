//! One oscillation set at full size, in the layout of the published atlas.

use image::GrayImage;

use super::{AZIMUTHS, FULL_HEIGHTS, FULL_WIDTH, LIGHTS};

/// A picture in linear radiance, row by row from the top.
#[derive(Clone, Debug, PartialEq)]
pub struct Radiance {
    pub width: usize,
    pub height: usize,
    pub data: Vec<f32>,
}

impl Radiance {
    fn black(columns: usize) -> Self {
        let (width, height) = (columns * FULL_WIDTH, FULL_HEIGHTS.iter().sum());
        Self { width, height, data: vec![0.0; width * height] }
    }

    /// The rows of the streak image in a view's band and a column of images.
    pub fn streak(&self, view: usize, column: usize) -> impl Iterator<Item = &[f32]> {
        let rows = self.data.chunks_exact(self.width).skip(band_top(view)).take(FULL_HEIGHTS[view]);
        rows.map(move |row| &row[column * FULL_WIDTH..][..FULL_WIDTH])
    }

    /// Stores a streak image given row by row.
    pub(super) fn set_streak(&mut self, view: usize, column: usize, image: &[f32]) {
        let rows = self.data.chunks_exact_mut(self.width).skip(band_top(view));
        for (row, source) in rows.zip(image.chunks_exact(FULL_WIDTH)) {
            row[column * FULL_WIDTH..][..FULL_WIDTH].copy_from_slice(source);
        }
    }

    /// A tone-mapped picture for viewing. Radiance spans several orders of magnitude, so highlights are
    /// compressed.
    pub fn to_image(&self) -> GrayImage {
        let mean = self.data.iter().map(|&value| f64::from(value)).sum::<f64>() / self.data.len() as f64;
        let knee = (mean as f32).max(f32::MIN_POSITIVE);
        let tone = |&value: &f32| (255.0 * (value / (value + knee)).powf(1.0 / 2.2)).round() as u8;
        GrayImage::from_raw(self.width as u32, self.height as u32, self.data.iter().map(tone).collect())
            .expect("a picture has width x height pixels")
    }
}

fn band_top(view: usize) -> usize {
    FULL_HEIGHTS[..view].iter().sum()
}

/// The streak images of one oscillation set, with a band of rows for each view.
#[derive(Clone, Debug, PartialEq)]
pub struct Sheet {
    /// The streaks under point lights, 1440x1804 pixels. Each light has a column of images, which
    /// [`Sheet::column`] gives.
    pub point: Radiance,
    /// The streaks under an overcast sky, 16x1804 pixels.
    pub ambient: Radiance,
}

impl Sheet {
    pub(super) fn black() -> Self {
        Self { point: Radiance::black(LIGHTS), ambient: Radiance::black(1) }
    }

    /// The column of `point` that holds a light's images.
    pub fn column(elevation: usize, azimuth: usize) -> usize {
        elevation * AZIMUTHS + azimuth
    }
}
