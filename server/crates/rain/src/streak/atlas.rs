//! The reduced streak images that the renderer draws, and their file format.
//!
//! A file is `RCSTREAK`, a little-endian u32 version, then a byte for each pixel of the point images
//! (by set, view, elevation and azimuth) and of the ambient images (by set and view). Byte 0 is
//! black and byte b is proportional to 2^(b / 12).

use std::sync::LazyLock;

use super::{AZIMUTHS, ELEVATIONS, FULL_HEIGHTS, FULL_WIDTH, LIGHTS, Radiance, SETS, Sheet, VIEWS};

const MAGIC: &[u8; 8] = b"RCSTREAK";
const VERSION: u32 = 1;
/// How many values of a stored byte make a doubling of radiance.
const STEPS_PER_OCTAVE: f32 = 12.0;

const PIXELS: usize = StreakAtlas::IMAGE_WIDTH * StreakAtlas::IMAGE_HEIGHT;
const POINT_LEN: usize = SETS * VIEWS * LIGHTS * PIXELS;
const AMBIENT_LEN: usize = SETS * VIEWS * PIXELS;

/// The index of the light elevation of 10 degrees, at which the point images are normalised.
const REFERENCE_ELEVATION: usize = 5;

/// Why bytes or sheets could not be made into an atlas.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum AtlasError {
    #[error("not a streak atlas; make one with `raincast atlas -o NAME.streaks`")]
    NotAnAtlas,
    #[error("the streak atlas has version {0}, and this build reads version {VERSION}")]
    Version(u32),
    #[error("the streak atlas holds {0} bytes of images instead of {len}", len = POINT_LEN + AMBIENT_LEN)]
    Length(usize),
    #[error("the streak atlas's {0} images are black")]
    Black(&'static str),
}

/// Streak images in linear radiance, each stored column by column (`x * 32 + y`, y = 0 at the top).
///
/// Over the sets, the mean point image at view 0, elevation 10 and azimuth 10 is 1, and so is the
/// mean ambient image. The light is on the viewer's right; see the [module](super) for the angles.
#[derive(Clone, PartialEq)]
pub struct StreakAtlas {
    /// The bytes as the file holds them.
    codes: Vec<u8>,
    point: Vec<f32>,
    ambient: Vec<f32>,
}

impl StreakAtlas {
    pub const SETS: usize = SETS;
    pub const VIEWS: usize = VIEWS;
    pub const ELEVATIONS: usize = ELEVATIONS;
    pub const AZIMUTHS: usize = AZIMUTHS;
    pub const IMAGE_WIDTH: usize = 4;
    pub const IMAGE_HEIGHT: usize = 32;

    /// The atlas traced by `raincast atlas -o assets/rain.streaks`.
    pub fn builtin() -> &'static Self {
        static ATLAS: LazyLock<StreakAtlas> = LazyLock::new(|| {
            StreakAtlas::from_bytes(include_bytes!("../../../../../assets/rain.streaks"))
                .expect("the built-in atlas is valid")
        });
        &ATLAS
    }

    /// Builds an atlas from the full-size sheet that `sheet` gives for each set. Only one sheet is in memory
    /// at a time.
    pub fn from_sheets<E: From<AtlasError>>(
        mut sheet: impl FnMut(usize) -> Result<Sheet, E>,
    ) -> Result<Self, E> {
        let mut point = Vec::new();
        let mut ambient = Vec::new();
        for set in 0..SETS {
            let sheet = sheet(set)?;
            for view in 0..VIEWS {
                point.extend((0..LIGHTS).flat_map(|column| Self::reduce(&sheet.point, view, column)));
                ambient.extend(Self::reduce(&sheet.ambient, view, 0));
            }
        }
        Ok(Self::from_codes(encode(&point).chain(encode(&ambient)).collect())?)
    }

    /// Averages one full-size streak image down to the atlas's size and pixel order. It is not normalised.
    pub fn reduce(picture: &Radiance, view: usize, column: usize) -> [f32; PIXELS] {
        const ACROSS: usize = FULL_WIDTH / StreakAtlas::IMAGE_WIDTH;
        let step = Self::IMAGE_HEIGHT as f32 / FULL_HEIGHTS[view] as f32;
        let mut image = [0.0; PIXELS];
        for (y, row) in picture.streak(view, column).enumerate() {
            // A source row may straddle two reduced ones.
            let top = y as f32 * step;
            let first = top as usize;
            let share = (first as f32 + 1.0 - top).min(step);
            for (out, block) in image.chunks_exact_mut(Self::IMAGE_HEIGHT).zip(row.chunks_exact(ACROSS)) {
                let mean = block.iter().sum::<f32>() / ACROSS as f32;
                out[first] += mean * share;
                out[(first + 1).min(Self::IMAGE_HEIGHT - 1)] += mean * (step - share);
            }
        }
        image
    }

    /// Reads an atlas file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, AtlasError> {
        let (version, codes) =
            bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk).ok_or(AtlasError::NotAnAtlas)?;
        match u32::from_le_bytes(*version) {
            VERSION if codes.len() == POINT_LEN + AMBIENT_LEN => Self::from_codes(codes.to_vec()),
            VERSION => Err(AtlasError::Length(codes.len())),
            other => Err(AtlasError::Version(other)),
        }
    }

    /// Writes an atlas file.
    pub fn to_bytes(&self) -> Vec<u8> {
        [MAGIC.as_slice(), &VERSION.to_le_bytes(), &self.codes].concat()
    }

    /// The streak under a point light.
    pub fn point(&self, set: usize, view: usize, elevation: usize, azimuth: usize) -> &[f32] {
        &self.point[point_start(set, view, elevation, azimuth)..][..PIXELS]
    }

    /// The streak under an overcast sky.
    pub fn ambient(&self, set: usize, view: usize) -> &[f32] {
        &self.ambient[(set * VIEWS + view) * PIXELS..][..PIXELS]
    }

    fn from_codes(codes: Vec<u8>) -> Result<Self, AtlasError> {
        let (point, ambient) = codes.split_at(POINT_LEN);
        let reference =
            (0..SETS).flat_map(|set| &point[point_start(set, 0, REFERENCE_ELEVATION, 0)..][..PIXELS]);
        let point = decode(point, reference).ok_or(AtlasError::Black("front-lit"))?;
        let ambient = decode(ambient, ambient.iter()).ok_or(AtlasError::Black("ambient"))?;
        Ok(Self { codes, point, ambient })
    }
}

impl std::fmt::Debug for StreakAtlas {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("StreakAtlas").finish_non_exhaustive()
    }
}

fn point_start(set: usize, view: usize, elevation: usize, azimuth: usize) -> usize {
    ((set * VIEWS + view) * LIGHTS + Sheet::column(elevation, azimuth)) * PIXELS
}

/// Encodes radiance logarithmically. The brightest value becomes 255, and anything over 21 octaves below it
/// becomes black.
fn encode(values: &[f32]) -> impl Iterator<Item = u8> {
    let peak = values.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
    values.iter().map(move |value| (255.0 + STEPS_PER_OCTAVE * (value / peak).log2()).round() as u8)
}

/// Decodes radiance, scaled so that the mean of `reference` is 1. Returns `None` if that is black.
fn decode<'a>(codes: &[u8], reference: impl Iterator<Item = &'a u8>) -> Option<Vec<f32>> {
    let mut levels: [f32; 256] = std::array::from_fn(|code| (code as f32 / STEPS_PER_OCTAVE).exp2());
    levels[0] = 0.0;
    let (sum, count) = reference
        .fold((0.0, 0.0), |(sum, count), &code| (sum + f64::from(levels[usize::from(code)]), count + 1.0));
    let levels = levels.map(|level| level * (count / sum) as f32);
    (sum > 0.0).then(|| codes.iter().map(|&code| levels[usize::from(code)]).collect())
}
