//! What each fuzz target does with its input. Any panic is a finding.
//!
//! The libFuzzer wrappers are in `fuzz/targets`, outside the workspace, because they need special flags. The
//! bodies are here so that the ordinary tests can compile them and run them on the seeds.
//!
//! ```
//! let seed = b"1111\n1001\n1111\n";
//! let mutant = raincast_fuzz::mutate::any(seed, 7);
//! assert_eq!(mutant, raincast_fuzz::mutate::any(seed, 7));
//! raincast_fuzz::import(&mutant);
//! ```

pub mod mutate;

use std::sync::{Arc, LazyLock, Mutex};

use raincast_protocol::{ClientExtension, ClientMessage, ServerExtension, ServerMessage, rain};
use raincast_rain::{StreakAtlas, streak};
use raincast_render::{Backend, Camera, Format, Frame, Renderer, Scene, Shot, top_down};
use raincast_world::import::{self, NoFiles, Options};
use raincast_world::movement::{Body, Command, Doors};
use raincast_world::{Map, World, images};

/// Imports any bytes as a map. One that is accepted must read back the same from JSON, and must be walkable.
pub fn import(bytes: &[u8]) {
    let Ok(imported) = import::import(bytes, "map", &Options::default(), &NoFiles) else { return };
    let Ok(world) = World::new(imported.map) else { return };
    world.summary(imported.format, imported.warnings);
    // The round trip is skipped for large maps, where it would slow the search too much.
    if (world.max - world.min).element_product() < 1e4 {
        assert!(Map::from_json(&world.map.to_json()).is_ok_and(|stored| stored == world.map));
    }
    walk(&world, 8);
}

/// Reads any bytes as a texture, in XPM or another format. A map must be able to hold what is accepted.
pub fn texture(bytes: &[u8]) {
    if let Ok(uri) = import::texture_uri(bytes) {
        images::from_data_uri(&uri).expect("a map can hold the texture");
    }
}

/// Reads any bytes as the streak database's file of factors, and as an atlas file.
pub fn streaks(bytes: &[u8]) {
    _ = streak::Factors::parse(bytes);
    _ = StreakAtlas::from_bytes(bytes);
}

/// Decodes any bytes as a message. What decodes must encode to the same bytes.
pub fn wire(bytes: &[u8]) {
    if let Ok(message) = ClientMessage::decode(bytes) {
        assert_eq!(message.encode(), bytes);
    }
    if let Ok((message, picture)) = ServerMessage::decode(bytes) {
        assert_eq!(message.encode().len() + picture.len(), bytes.len());
    }
    if let Ok(message) = ClientExtension::decode(bytes) {
        assert_eq!(message.encode(), bytes);
    }
    if let Ok((message, picture)) = ServerExtension::decode(bytes) {
        assert_eq!(message.encode().len() + picture.len(), bytes.len());
    }
    // The second half may continue the streaks of the first.
    let mut decoder = rain::Decoder::default();
    for layer in bytes.chunks(bytes.len().div_ceil(2).max(1)) {
        let lines = decoder.decode(layer, 720).unwrap_or_default();
        assert!(
            lines
                .iter()
                .flat_map(|line| line.profile.iter().chain(&line.color))
                .all(|light| light.is_finite())
        );
    }
}

/// Walks through a native map, and draws frames and top-down views of it.
/// `RAINCAST_BACKEND=gpu` runs the shaders.
pub fn frame(bytes: &[u8]) {
    static RENDERER: LazyLock<Mutex<Renderer>> = LazyLock::new(|| {
        let on_gpu = std::env::var("RAINCAST_BACKEND").is_ok_and(|backend| backend == "gpu");
        Mutex::new(Renderer::new(if on_gpu { Backend::Gpu } else { Backend::Cpu }).unwrap())
    });
    let Some(world) = native(bytes).map(Arc::new) else { return };
    let (body, doors) = walk(&world, 90);
    let scene = Arc::new(Scene::new(world.clone()));
    let spawn = Body::spawn(&world);
    let cameras = [
        (Camera::new(world.eye_at(spawn.position), spawn.yaw), Format::Rgb),
        (Camera { pitch: body.pitch, fov: 170.0, ..Camera::new(body.eye(&world), body.yaw) }, Format::Yuv420),
    ];
    for (camera, format) in cameras {
        let shot = Shot { time: 3.25, doors: doors.open(), ..Shot::new(camera, 33, 19, world.map.weather) };
        let mut frame = Frame::new(format).with_depth();
        RENDERER.lock().unwrap().render(&scene, &shot, &mut frame).expect("a valid map can be rendered");
        assert!(frame.depth.iter().flatten().all(|depth| !depth.is_nan()));
    }
    top_down::draw(&world, top_down::Window::new([world.min, world.max], Some([37, 29])));
    top_down::draw(&world, top_down::Window::new([body.position, body.position + 0.01], Some([3, 300])));
}

/// Bakes a native map into a ROM, which may be refused.
pub fn rom(bytes: &[u8]) {
    if let Some(world) = native(bytes) {
        _ = raincast_rom::bake(&world, &raincast_rom::Options::default());
    }
}

fn native(bytes: &[u8]) -> Option<World> {
    Map::from_json(str::from_utf8(bytes).ok()?).and_then(World::new).ok()
}

/// Runs and uses doors, and then flies. Every state on the way must be one that a recording may start from.
fn walk(world: &World, ticks: u32) -> (Body, Doors) {
    let mut body = Body::spawn(world);
    let mut doors = Doors::new(world);
    for tick in 0..ticks {
        let using = tick % 16 == 1;
        let fly = 3 * tick > 2 * ticks;
        let held = Command { forward: 1.0, rise: 1.0, look: [0.4, 0.3], run: true, ..Command::default() };
        body.step(world, &mut doors, Command { using, fly, ..held });
        doors.step(world, [&body]);
        assert!(body.is_in(world) && doors.is_in(world), "{body:?}");
    }
    (body, doors)
}
