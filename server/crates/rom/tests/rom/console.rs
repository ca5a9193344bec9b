//! A ROM running in mGBA, by way of the small program in console.c.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use glam::Vec3;
use image::{Rgb, RgbImage};
use raincast_rom::layout::{STATUS, Status};
use raincast_rom::{Options, Rom};
use raincast_world::World;
use tempfile::NamedTempFile;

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

enum Request {
    Run,
    Read,
    Screen,
    Complaints,
    Profile,
}

static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (fresh, program) = (folder.join(format!("console-{}", std::process::id())), folder.join("console"));
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/rom/console.c");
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

pub fn options() -> Options<'static> {
    Options { engine: &ENGINE, ..Options::default() }
}

pub struct Console {
    child: Child,
    page: u8,
    _rom: NamedTempFile,
}

impl Console {
    pub fn of(world: &World) -> Self {
        Self::boot(&raincast_rom::bake(world, &options()).unwrap())
    }

    /// Runs until a few frames have been shown.
    pub fn boot(rom: &Rom) -> Self {
        let mut file = NamedTempFile::new().unwrap();
        file.write_all(&rom.bytes).unwrap();
        let mut command = Command::new(&*PROGRAM);
        let child = command.arg(file.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut console = Self { child, page: 0, _rom: file };
        let shown = console.hold(0, 14).iter().filter(|&&flipped| flipped).count();
        assert!(shown >= 2, "the ROM showed {shown} frames\n{}", console.complaints());
        console
    }

    fn ask(&mut self, request: Request, arguments: [u32; 2], length: usize) -> Vec<u8> {
        let words = [request as u32, arguments[0], arguments[1]];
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

    pub fn read(&mut self, address: u32, length: usize) -> Vec<u8> {
        self.ask(Request::Read, [address, length as u32], length)
    }

    pub fn status(&mut self) -> Status {
        bytemuck::pod_read_unaligned(&self.read(STATUS, size_of::<Status>()))
    }

    /// From the map's north-west corner.
    pub fn eye(&mut self) -> Vec3 {
        Vec3::from(self.status().eye.map(|part| part as f32 / 65536.0))
    }

    /// In degrees.
    pub fn yaw(&mut self) -> f32 {
        self.status().yaw as f32 * 360.0 / 65536.0
    }

    pub fn screen(&mut self) -> RgbImage {
        let pixels = self.ask(Request::Screen, [0; 2], 4 * 240 * 160);
        RgbImage::from_fn(240, 160, |x, y| {
            Rgb([0, 1, 2].map(|channel| pixels[(4 * (240 * y + x) + channel) as usize]))
        })
    }

    /// What the emulator has logged as faults.
    pub fn complaints(&mut self) -> String {
        String::from_utf8_lossy(&self.ask(Request::Complaints, [0; 2], 4096))
            .trim_end_matches('\0')
            .to_owned()
    }

    /// The cycles spent at each address over some video frames. Those in the BIOS, asleep, are at 0x0300FFFC.
    pub fn profile(&mut self, keys: u32, frames: u32) -> Vec<(u32, u32)> {
        let reply = self.ask(Request::Profile, [frames, keys], 2 * 0x1_0000);
        let addresses =
            [0x0800_0000, 0x0300_0000].into_iter().flat_map(|start| (start..start + 0x1_0000).step_by(4));
        addresses.zip(reply.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word))).collect()
    }
}

impl Drop for Console {
    /// Every test that runs a ROM thereby checks that it did nothing wrong.
    fn drop(&mut self) {
        let complaints = if std::thread::panicking() { String::new() } else { self.complaints() };
        let _ = self.child.kill();
        let _ = self.child.wait();
        assert!(complaints.is_empty(), "mGBA logged:\n{complaints}");
    }
}
