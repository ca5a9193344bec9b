//! What a user may ask of a sequence, and the checks that turn that into a spec.

use anyhow::{Context, ensure};
use raincast_codec::H264;
use raincast_resolution::Size;
use raincast_world::World;
use raincast_world::map::Weather;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::frame_options::TIME;
use crate::invalid::within;
use crate::path::CheckedPath;
use crate::{CameraPath, Format, FrameOptions, InvalidOption, Layer, Pose, SequenceSpec, Settings};

/// The longest sequence is an hour at 60 frames a second.
pub const MAX_FRAMES: u32 = 216_000;
/// The highest frame rate of a sequence.
pub const MAX_FPS: f64 = 240.0;
/// Chunks are made longer to stay within this, because each is a row in the database and a file on disk.
const MAX_CHUNKS: u32 = 20_000;
/// The length of a turn whose number of frames is not given.
const TURN_SECONDS: f64 = 10.0;

const DEFAULT_FPS: f64 = 30.0;
const DEFAULT_QUANTISER: u8 = 20;

/// A request for a film or a data set. Whatever is absent comes from the map, the path or a default.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = JobRequest)]
pub struct SequenceOptions {
    /// The id of a stored or built-in map.
    #[schema(example = "street")]
    pub map: String,
    /// One of the map's revisions; the newest by default.
    pub revision: Option<u32>,
    /// A job with a higher priority goes first, from the next chunk on; 0 by default.
    #[serde(default)]
    pub priority: i32,
    /// `WxH`, up to 3840x2160; 1280x720 by default.
    #[schema(value_type = Option<String>, example = "640x360")]
    pub size: Option<Size>,
    /// The number of frames; by default as many as the path takes, and 10 seconds for a turn.
    #[schema(minimum = 1, maximum = 216_000, example = 60)]
    pub frames: Option<u32>,
    /// Renders only these frames: the first and the last, counted from 0.
    #[schema(value_type = Option<Vec<u32>>, min_items = 2, max_items = 2)]
    pub range: Option<[u32; 2]>,
    /// Frames a second; 30 by default.
    #[schema(minimum = 1, maximum = 240)]
    pub fps: Option<f64>,
    #[serde(default)]
    pub format: Format,
    /// Extra files for each frame, with the `png` format only.
    #[serde(default)]
    pub layers: Vec<Layer>,
    /// The camera's path; one full turn at `pose` by default.
    pub path: Option<CameraPath>,
    /// `X,Y,YAW`: where a turn starts; the spawn by default.
    #[schema(value_type = Option<String>)]
    pub pose: Option<Pose>,
    /// Degrees upwards during a turn.
    pub pitch: Option<f32>,
    /// The horizontal field of view in degrees; 66 by default.
    pub fov: Option<f32>,
    /// The world's clock at frame 0, in seconds.
    pub time: Option<f64>,
    /// Any of `rate`, `wind`, `gusts`, `lightning` and `seed`, as in a map.
    #[serde(default)]
    #[schema(value_type = Object)]
    pub weather: serde_json::Map<String, serde_json::Value>,
    /// Short for the weather's rate, in millimetres an hour.
    pub rain: Option<f32>,
    /// Short for the weather's seed.
    pub seed: Option<u64>,
    /// Renders this many times wider and higher, then averages.
    #[schema(minimum = 1, maximum = 4)]
    pub supersample: Option<u32>,
    /// The H.264 quantiser, from 10 (finest) to 51; 20 by default.
    #[schema(minimum = 10, maximum = 51)]
    pub quantiser: Option<u8>,
    /// Frames that a worker takes at a time, which in an MP4 is also the distance between keyframes.
    #[schema(minimum = 1)]
    pub chunk: Option<u32>,
    /// Shows every door open during a turn or keyframes.
    #[serde(default)]
    pub open_doors: bool,
}

impl SequenceOptions {
    /// Checks the options against a world, and fills in the defaults. The fields `map`, `revision` and
    /// `priority` are for the caller, and are not read here.
    pub fn into_spec(self, world: &World) -> Result<SequenceSpec, InvalidOption> {
        self.check(world).map_err(|error| InvalidOption(format!("{error:#}")))
    }

    fn check(self, world: &World) -> anyhow::Result<SequenceSpec> {
        let Self { size, pose, pitch, fov, time, rain, seed, .. } = self;
        let first_shot = FrameOptions { size, pose, pitch, fov, time, rain, seed }.shot(world)?;
        let size = Size { width: first_shot.width, height: first_shot.height };
        let is_turn = matches!(self.path, None | Some(CameraPath::Turn(_)));
        ensure!(
            is_turn || pose.is_none() && pitch.is_none(),
            "pose and pitch are for a turn; this path has its own"
        );
        let path = CheckedPath::new(self.path.unwrap_or(CameraPath::Turn(360.0)), first_shot.camera, world)?;

        let (base_weather, start_time) = match &path {
            CheckedPath::Walk(walk) => (walk.weather, walk.time),
            _ => (world.map.weather, 0.0),
        };
        let mut weather = with_changes(base_weather, self.weather)?;
        weather.rate = rain.unwrap_or(weather.rate);
        weather.seed = if seed.is_some() { first_shot.weather.seed } else { weather.seed };
        weather.check().context("weather")?;

        // The rate is kept to a thousandth, which is enough for 29.97 and 23.976.
        let fps = (within("fps", self.fps.unwrap_or(DEFAULT_FPS), 1.0..=MAX_FPS)? * 1000.0).round() / 1000.0;
        // A path has a frame at each end. The small term keeps rounding from losing the last one.
        let path_frames =
            path.seconds().map_or(TURN_SECONDS * fps, |seconds| (seconds * fps + 1e-6).floor() + 1.0);
        let frames = within("frames", self.frames.unwrap_or(path_frames.round() as u32), 1..=MAX_FRAMES)?;
        let range @ [first, last] = self.range.unwrap_or([0, frames - 1]);
        ensure!(
            first <= last && last < frames,
            "range is {first} to {last}, but must run forwards within 0 to {}",
            frames - 1
        );

        let supersample = within("supersample", self.supersample.unwrap_or(1), 1..=4)?;
        let rendered = Size { width: size.width * supersample, height: size.height * supersample };
        ensure!(
            rendered.is_within_limit(),
            "{size} supersampled {supersample} times is {rendered}, over the frame limit of {}",
            Size::MAX
        );
        let mut layers = self.layers;
        layers.sort();
        layers.dedup();
        if self.format == Format::Mp4 {
            ensure!(layers.is_empty(), "layers need PNG frames: an MP4 is lossy and holds one picture");
            let fits = [size.width, size.height].iter().all(|side| side % 2 == 0 && *side >= H264::MIN_SIDE);
            ensure!(fits, "size is {size}, but an MP4 needs even sides of at least {}", H264::MIN_SIDE);
        }

        let count = last - first + 1;
        let chunk = self.chunk.unwrap_or_else(|| default_chunk(count, self.format));
        let chunk = within("chunk", chunk, 1..=MAX_FRAMES)?.max(count.div_ceil(MAX_CHUNKS));
        let settings = Settings {
            size,
            frames,
            range,
            fps,
            format: self.format,
            layers,
            supersample,
            quantiser: within("quantiser", self.quantiser.unwrap_or(DEFAULT_QUANTISER), 10..=51)?,
            chunk,
            fov: first_shot.camera.fov,
            time: within("time", time.unwrap_or(start_time), TIME)?,
            weather,
            open_doors: self.open_doors,
        };
        path.check_clearance(&settings, world)?;
        Ok(SequenceSpec { settings, path })
    }
}

/// The frames in a chunk when the user names no number. It does not depend on how many workers there are,
/// because it sets an MP4's keyframes and so changes the result.
fn default_chunk(frames: u32, format: Format) -> u32 {
    // Even a short film has enough chunks to share among several workers.
    const TARGET_CHUNKS: u32 = 16;
    // Each chunk of an MP4 costs a keyframe, so none is shorter than this.
    const MIN_FRAMES: u32 = 8;
    // PNG frames are large and slow to make, so their chunks are kept shorter.
    let max_frames = if format == Format::Mp4 { 60 } else { 16 };
    frames.div_ceil(TARGET_CHUNKS).clamp(MIN_FRAMES, max_frames)
}

/// Overrides the fields of the weather that `changes` names.
fn with_changes(
    base_weather: Weather,
    changes: serde_json::Map<String, serde_json::Value>,
) -> anyhow::Result<Weather> {
    let mut fields = serde_json::to_value(base_weather)?;
    changes.into_iter().for_each(|(name, value)| fields[name] = value);
    serde_json::from_value(fields).context("weather")
}
