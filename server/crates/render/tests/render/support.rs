//! Maps, shots and pictures for the tests.

use std::sync::{Arc, LazyLock, Mutex};

use glam::Vec3;
use image::{Rgb, RgbImage, RgbaImage};
use raincast_render::{Backend, Camera, Format, Frame, Renderer, Scene, Shot};
use raincast_world::map::Weather;
use raincast_world::{Map, World, images};
use rand_mt::Mt;
use serde_json::{Value, json};

/// Seeded random numbers, so that a failure can be repeated.
pub struct Random(Mt);

impl Random {
    pub fn new(seed: u32) -> Self {
        Self(Mt::new(seed))
    }

    pub fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * (self.0.next_u32() >> 8) as f32 / 16_777_216.0
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }
}

/// A dry map with white ambient light, a black sky and no fog, to which `fields` are added.
pub fn map(fields: Value) -> Map {
    let mut map = json!({
        "version": 1,
        "spawn": {"x": 0.5, "y": 0.5},
        "ambient": {"color": "#ffffff", "intensity": 1},
        "fog": {"color": "#000000", "density": 0},
        "sky": {"zenith": "#000000", "horizon": "#000000", "cloud": "#000000"},
        "weather": {"rate": 0},
    });
    map.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    Map::from_json(&map.to_string()).unwrap()
}

pub fn scene_of(map: Map) -> Arc<Scene> {
    Arc::new(Scene::new(Arc::new(World::new(map).unwrap())))
}

pub fn scene(fields: Value) -> Arc<Scene> {
    scene_of(map(fields))
}

/// Rows in which `.` is grey ground, `#` a grey wall and `r` ground under a roof.
pub fn grid(rows: &[impl AsRef<str>]) -> Value {
    json!({
        "legend": {
            ".": {"floor": "#808080"},
            "#": {"floor": "#808080", "wall": {"texture": "#808080"}},
            "r": {"floor": "#808080", "roof": {"texture": "#808080"}},
        },
        "rows": rows.iter().map(AsRef::as_ref).collect::<Vec<_>>(),
    })
}

/// Bare ground of one colour.
pub fn field(side: usize, color: &str) -> Value {
    json!({"legend": {".": {"floor": color}}, "rows": vec![".".repeat(side); side]})
}

/// A texture with the given texels.
pub fn texture(width: u32, height: u32, texel: impl Fn(u32, u32) -> [u8; 4]) -> Value {
    let mut png = std::io::Cursor::new(Vec::new());
    let image = RgbaImage::from_fn(width, height, |x, y| texel(x, y).into());
    image.write_to(&mut png, image::ImageFormat::Png).unwrap();
    json!({"image": images::to_data_uri(png.get_ref())})
}

/// A dry shot from half a unit up.
pub fn shot(x: f32, y: f32, yaw: f32, width: u32, height: u32) -> Shot<'static> {
    Shot::new(
        Camera::new(Vec3::new(x, y, 0.5), yaw),
        width,
        height,
        Weather { rate: 0.0, ..Weather::default() },
    )
}

pub fn render_into(backend: Backend, scene: &Arc<Scene>, shot: &Shot, mut frame: Frame) -> Frame {
    // Compiling the shaders takes seconds, so all tests share one device.
    static GPU: LazyLock<Mutex<Renderer>> = LazyLock::new(|| Renderer::new(Backend::Gpu).unwrap().into());
    let result = match backend {
        Backend::Gpu => GPU.lock().unwrap().render(scene, shot, &mut frame),
        _ => Renderer::new(backend).unwrap().render(scene, shot, &mut frame),
    };
    result.unwrap();
    frame
}

pub struct Picture {
    pub image: RgbImage,
    pub depth: Vec<f32>,
    pub streaks: u32,
}

pub fn render(backend: Backend, scene: &Arc<Scene>, shot: &Shot) -> Picture {
    render_into(backend, scene, shot, Frame::new(Format::Rgb).with_depth()).into()
}

impl From<Frame> for Picture {
    fn from(frame: Frame) -> Self {
        let image = RgbImage::from_raw(frame.width, frame.height, frame.pixels).unwrap();
        Self { image, depth: frame.depth.unwrap_or_default(), streaks: frame.streaks }
    }
}

impl Picture {
    pub fn depth(&self, x: u32, y: u32) -> f32 {
        self.depth[(y * self.image.width() + x) as usize]
    }

    pub fn at(&self, x: u32, y: u32) -> [u8; 3] {
        self.image[(x, y)].0
    }

    /// The channel that clearly outshines the others, as `r`, `g` or `b`.
    pub fn hue(&self, x: u32, y: u32) -> char {
        let pixel = self.at(x, y).map(u32::from);
        let leads = |c: usize| pixel[c] > 2 * pixel[(c + 1) % 3].max(pixel[(c + 2) % 3]) + 10;
        (0..3).find(|&c| leads(c)).map_or('-', |c| ['r', 'g', 'b'][c])
    }

    /// The linear light of each channel, summed over the pixels that `keep` picks.
    pub fn light(&self, keep: impl Fn(u32, u32) -> bool) -> Vec3 {
        let kept = self.image.enumerate_pixels().filter(|(x, y, _)| keep(*x, *y));
        kept.map(|(_, _, pixel)| Vec3::from(pixel.0.map(linear))).sum()
    }

    /// Requires a mean difference of at most `mean` code values, with at most `outliers` of the
    /// values more than 16 apart. A failure leaves both pictures and their difference on disk.
    pub fn assert_near(&self, other: &Self, mean: f64, outliers: f64, name: &str) {
        let difference = RgbImage::from_fn(self.image.width(), self.image.height(), |x, y| {
            Rgb([0, 1, 2].map(|c| self.at(x, y)[c].abs_diff(other.at(x, y)[c])))
        });
        let count = difference.len() as f64;
        let found = difference.iter().map(|&d| f64::from(d)).sum::<f64>() / count;
        let far = difference.iter().filter(|&&d| d > 16).count() as f64 / count;
        if found > mean || far > outliers {
            let folder = env!("CARGO_TARGET_TMPDIR");
            for (suffix, image) in [("a", &self.image), ("b", &other.image), ("difference", &difference)] {
                image.save(format!("{folder}/{name}-{suffix}.png")).unwrap();
            }
            panic!("{name}: mean difference {found:.3}, outliers {far:.5}; see {folder}");
        }
    }
}

/// IEC 61966-2-1.
pub fn linear(byte: u8) -> f32 {
    let c = f32::from(byte) / 255.0;
    if c <= 0.04045 { c / 12.92 } else { ((c + 0.055) / 1.055).powf(2.4) }
}
