//! Runs a cartridge in a headless mGBA, for the ROM baker's tests and benchmark.
//!
//! The emulator is a child process: driver.c, which is compiled against libmgba on first use and answers
//! requests through pipes. This crate therefore builds without libmgba, and only running a ROM needs it and
//! a C compiler. Time is counted in emulated video frames, so no result depends on the host's speed.
//!
//! Every failure is a panic. So is dropping a [`Console`] whose emulator has logged a fault, such as a read
//! from unmapped memory.
//!
//! ```ignore (needs libmgba)
//! use raincast_mgba::{Console, RIGHT};
//! use raincast_world::{World, import};
//!
//! let text = b"11111\n10001\n10001\n11111\n";
//! let map = import::import(text, "room.txt", &Default::default(), &import::NoFiles).unwrap().map;
//! let mut console = Console::of(&World::new(map).unwrap());
//!
//! // The player turns at 120 degrees a second, after a short ramp.
//! let before = console.yaw();
//! console.press(RIGHT, 46);
//! assert!(((console.yaw() - before).rem_euclid(360.0) - 90.0).abs() < 2.0);
//! ```

use std::io::{Read, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use glam::Vec3;
use image::{Rgb, RgbImage};
use raincast_rom::layout::{STATUS, Status};
use raincast_rom::{Options, Rom};
use raincast_world::World;
use tempfile::NamedTempFile;

// The keys, as their bits in the console's KEYINPUT register.
pub const A: u32 = 1;
pub const B: u32 = 1 << 1;
pub const SELECT: u32 = 1 << 2;
pub const START: u32 = 1 << 3;
pub const RIGHT: u32 = 1 << 4;
pub const LEFT: u32 = 1 << 5;
pub const UP: u32 = 1 << 6;
pub const DOWN: u32 = 1 << 7;
pub const R: u32 = 1 << 8;
pub const L: u32 = 1 << 9;

/// Video frames a second, from GBATEK: 2^24 cycles over 280,896.
pub const REFRESH: f32 = 59.7275;

/// The first word of a request. driver.c has the same list, and describes each.
enum Request {
    Run,
    Read,
    Screen,
    Faults,
    Profile,
    Fill,
}

/// The compiled driver, which goes beside the running program. It is built under a name of this process's own
/// and then renamed, so that processes which start together do not run a half-written file.
static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let program = std::env::current_exe().unwrap().with_file_name("mgba-driver");
    let fresh = program.with_extension(std::process::id().to_string());
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/src/driver.c");
    let built = Command::new("cc").args(["-O1", source, "-lmgba", "-o"]).arg(&fresh).status();
    assert!(built.is_ok_and(|status| status.success()), "cannot build {source}; is libmgba-dev installed?");
    std::fs::rename(fresh, &program).unwrap();
    program
});

/// The committed engine, or the image that `RAINCAST_GBA_ENGINE` names.
static ENGINE: LazyLock<Vec<u8>> = LazyLock::new(|| match std::env::var_os("RAINCAST_GBA_ENGINE") {
    Some(path) => std::fs::read(path).expect("RAINCAST_GBA_ENGINE should name an engine image"),
    None => raincast_rom::ENGINE.to_vec(),
});

/// The baker's default options, but with the engine that `RAINCAST_GBA_ENGINE` names, if it is set.
pub fn options() -> Options<'static> {
    Options { engine: &ENGINE, ..Options::default() }
}

/// An emulated console with a cartridge in it. It runs only when it is asked to.
pub struct Console {
    child: Child,
    /// The page that was on screen after the last video frame.
    page: u8,
    _rom: NamedTempFile,
}

impl Console {
    /// Bakes a world and boots its ROM.
    pub fn of(world: &World) -> Self {
        Self::boot(&raincast_rom::bake(world, &options()).unwrap())
    }

    /// Starts a ROM, and runs it until it has shown a few frames.
    pub fn boot(rom: &Rom) -> Self {
        let mut console = Self::power_on(rom);
        console.wait_for_frames();
        console
    }

    /// Loads a ROM, and stops before its first instruction.
    pub fn power_on(rom: &Rom) -> Self {
        let mut file = NamedTempFile::new().unwrap();
        file.write_all(&rom.bytes).unwrap();
        let mut command = Command::new(&*PROGRAM);
        let child = command.arg(file.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { child, page: 0, _rom: file }
    }

    /// Runs for long enough to start the engine and draw two of its slowest frames, and checks that it did.
    pub fn wait_for_frames(&mut self) {
        let shown = self.hold(0, 14).iter().filter(|&&flipped| flipped).count();
        assert!(shown >= 2, "the ROM showed {shown} frames\n{}", self.faults());
    }

    /// Sends a request, and reads a reply of `length` bytes.
    fn ask<const N: usize>(&mut self, request: Request, arguments: [u32; N], length: usize) -> Vec<u8> {
        let mut words = [request as u32, 0, 0, 0];
        words[1..=N].copy_from_slice(&arguments);
        self.child.stdin.as_mut().unwrap().write_all(bytemuck::bytes_of(&words)).unwrap();
        let mut reply = vec![0; length];
        self.child.stdout.as_mut().unwrap().read_exact(&mut reply).expect("mGBA should answer");
        reply
    }

    /// Runs for some video frames with keys held, and tells for each whether it showed a new page.
    pub fn hold(&mut self, keys: u32, frames: u32) -> Vec<bool> {
        let pages = self.ask(Request::Run, [frames, keys], frames as usize);
        pages.into_iter().map(|page| std::mem::replace(&mut self.page, page) != page).collect()
    }

    /// Holds keys, lets go, and waits until the screen has caught up.
    pub fn press(&mut self, keys: u32, frames: u32) {
        self.hold(keys, frames);
        self.hold(0, 10);
    }

    /// Writes `word` all over some of the console's memory.
    pub fn fill(&mut self, memory: Range<u32>, word: u32) {
        self.ask(Request::Fill, [memory.start, memory.end, word], 0);
    }

    /// Reads the console's memory.
    pub fn read(&mut self, address: u32, length: usize) -> Vec<u8> {
        self.ask(Request::Read, [address, length as u32], length)
    }

    /// What the engine reports about the last frame that it drew.
    pub fn status(&mut self) -> Status {
        bytemuck::pod_read_unaligned(&self.read(STATUS, size_of::<Status>()))
    }

    /// The eye's position in units, from the map's north-west corner.
    pub fn eye(&mut self) -> Vec3 {
        Vec3::from(self.status().eye.map(|part| part as f32 / 65536.0))
    }

    /// The way that the player faces, in degrees.
    pub fn yaw(&mut self) -> f32 {
        self.status().yaw as f32 * 360.0 / 65536.0
    }

    pub fn screen(&mut self) -> RgbImage {
        let pixels = self.ask(Request::Screen, [], 4 * 240 * 160);
        RgbImage::from_fn(240, 160, |x, y| {
            Rgb([0, 1, 2].map(|channel| pixels[(4 * (240 * y + x) + channel) as usize]))
        })
    }

    /// What the emulator has logged as faults.
    pub fn faults(&mut self) -> String {
        String::from_utf8_lossy(&self.ask(Request::Faults, [], 4096)).trim_end_matches('\0').to_owned()
    }

    /// Runs for some video frames with keys held, and returns the cycles spent at each address. Those spent
    /// asleep in the BIOS are listed at 0x0300FFFC.
    pub fn profile(&mut self, keys: u32, frames: u32) -> Vec<(u32, u32)> {
        let reply = self.ask(Request::Profile, [frames, keys], 2 * 0x1_0000);
        let addresses =
            [0x0800_0000, 0x0300_0000].into_iter().flat_map(|start| (start..start + 0x1_0000).step_by(4));
        addresses.zip(reply.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word))).collect()
    }
}

impl Drop for Console {
    /// Fails if the emulator logged a fault, so every test that runs a ROM checks for those.
    fn drop(&mut self) {
        let faults = if std::thread::panicking() { String::new() } else { self.faults() };
        let _ = self.child.kill();
        let _ = self.child.wait();
        assert!(faults.is_empty(), "mGBA logged:\n{faults}");
    }
}
