//! Reads streak images from a copy of Garg and Nayar's database.
//!
//! Its images are 16-bit grey, each scaled to its own maximum; text files hold the factors that undo that.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use image::imageops::{self, FilterType};
use raincast_world::import::decode_text;

use super::{
    AZIMUTHS, ELEVATIONS, FULL_HEIGHTS, FULL_WIDTH, SETS, Sheet, VIEWS, azimuth_degrees, elevation_degrees,
    view_degrees,
};

/// At the poles every azimuth is the same light, and the database holds only this one.
const POLE_AZIMUTH: i32 = 170;

/// The largest factor that is accepted, so that the sum of a whole sheet's pixels stays finite.
const MAX_FACTOR: f32 = 1e30;

/// The tallest image that is accepted. It is far above any real streak, and bounds the time that resizing
/// takes.
const MAX_HEIGHT: u32 = 4096;

/// A file of the database that is missing or invalid.
#[derive(Debug, thiserror::Error)]
#[error("{}: {message}", path.display())]
pub struct DatabaseError {
    pub path: PathBuf,
    pub message: String,
}

fn fault(path: &Path, message: impl ToString) -> DatabaseError {
    DatabaseError { path: path.to_owned(), message: message.to_string() }
}

/// Reads one set from the folder that holds `point_light_database` and `env_light_database`,
/// calling `view_done` as each view is finished.
pub fn read_set(root: &Path, set: usize, view_done: impl Fn()) -> Result<Sheet, DatabaseError> {
    let point = root.join("point_light_database");
    let ambient = root.join("env_light_database");
    if let Some(missing) = [&point, &ambient].into_iter().find(|folder| !folder.is_dir()) {
        return Err(fault(missing, "no such folder; give the folder that holds both parts of the database"));
    }
    let ambient_factors = FactorFile::read(ambient.join("txt/normalized_env_max.txt"))?;
    let mut sheet = Sheet::black();
    for view in 0..VIEWS {
        let cv = view_degrees(view);
        let factors = FactorFile::read(point.join(format!("txt/dcam{cv:02}_point_max.txt")))?;
        for elevation in 0..ELEVATIONS {
            for azimuth in 0..AZIMUTHS {
                let v = elevation_degrees(elevation);
                let h = if v.abs() == 90 { POLE_AZIMUTH } else { azimuth_degrees(azimuth) };
                let path = point.join(format!("size16/dcam{cv:02}/cv{cv}_v{v}_h{h}_osc{set}.png"));
                let image = read_image(&path, view, factors.get(&format!("v{v} h{h}"), set)?)?;
                sheet.point.set_streak(view, Sheet::column(elevation, azimuth), &image);
            }
        }
        let path = ambient.join(format!("size16/cv{cv}_osc{set}.png"));
        sheet.ambient.set_streak(
            view,
            0,
            &read_image(&path, view, ambient_factors.get(&format!("cv{cv}"), set)?)?,
        );
        view_done();
    }
    Ok(sheet)
}

/// An image's radiance row by row, stretched to the view's height if it has another.
fn read_image(path: &Path, view: usize, factor: f32) -> Result<Vec<f32>, DatabaseError> {
    let (across, down) = image::image_dimensions(path).map_err(|error| fault(path, error))?;
    if across != FULL_WIDTH as u32 || !(1..=MAX_HEIGHT).contains(&down) {
        let message = format!(
            "the image is {across}x{down} pixels; a streak is {FULL_WIDTH} wide and up to {MAX_HEIGHT} high"
        );
        return Err(fault(path, message));
    }
    let mut image = image::open(path).map_err(|error| fault(path, error))?.into_luma16();
    let (width, height) = (FULL_WIDTH as u32, FULL_HEIGHTS[view] as u32);
    if image.height() != height {
        image = imageops::resize(&image, width, height, FilterType::Triangle);
    }
    Ok(image.iter().map(|&pixel| f32::from(pixel) / f32::from(u16::MAX) * factor).collect())
}

/// A file of factors, whose errors name it.
struct FactorFile {
    path: PathBuf,
    factors: Factors,
}

impl FactorFile {
    fn read(path: PathBuf) -> Result<Self, DatabaseError> {
        let bytes = std::fs::read(&path).map_err(|error| fault(&path, error))?;
        Ok(Self { factors: Factors::parse(&bytes).map_err(|error| fault(&path, error))?, path })
    }

    fn get(&self, label: &str, set: usize) -> Result<f32, DatabaseError> {
        match self.factors.0.get(label).map_or(&[][..], Vec::as_slice) {
            row if row.len() == SETS => Ok(row[set]),
            row => Err(fault(&self.path, format!("{label} has {} factors instead of {SETS}", row.len()))),
        }
    }
}

/// Rows of factors by their labels: `cv20` in the ambient file, `v-10 h30` in a point file.
#[derive(Debug)]
pub struct Factors(BTreeMap<String, Vec<f32>>);

impl Factors {
    /// Parses a text file of factors. An error names the line.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = decode_text(bytes, &mut Vec::new()).map_err(|error| error.message)?;
        let mut rows = BTreeMap::<String, Vec<f32>>::new();
        let mut elevation = 0;
        let mut label = String::new();
        for (line, number) in text.lines().zip(1..) {
            for word in line.split_whitespace() {
                let lower = word.to_ascii_lowercase();
                let angle = |prefix: &str| lower.strip_prefix(prefix)?.parse::<i32>().ok();
                if let Some(cv) = angle("cv") {
                    label = format!("cv{cv}");
                } else if let Some(v) = angle("v") {
                    elevation = v;
                } else if let Some(h) = angle("h") {
                    label = format!("v{elevation} h{h}");
                } else if let Some(factor) = word.parse().ok().filter(|f| (0.0..=MAX_FACTOR).contains(f)) {
                    rows.entry(label.clone()).or_default().push(factor);
                } else {
                    let word: String = word.chars().take(40).collect();
                    return Err(format!("line {number}: {word:?} is neither an angle nor a factor"));
                }
            }
        }
        Ok(Self(rows))
    }
}
