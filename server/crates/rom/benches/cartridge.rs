//! Measures a cartridge's frame rate in mGBA, and the time to bake it:
//! `cargo bench --bench cartridge -- [MAP...]`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Parser;
use glam::Vec2;
use raincast_mgba::{self as mgba, Console, REFRESH, RIGHT};
use raincast_world::import::{self, Folder};
use raincast_world::map::Spawn;
use raincast_world::{Map, World, builtin};

/// The video frames that a full turn takes.
const TURN: u32 = 180;
/// The profile leaves out functions that take fewer cycles a frame than this, about a thousandth of a blank.
const MIN_PROFILED_CYCLES: u32 = 300;

#[derive(Parser)]
struct Args {
    /// Files, as FILE or FILE:LEVEL, or built-in maps; by default all of those
    maps: Vec<String>,
    /// Start here instead of at the spawn
    #[arg(long, value_name = "X,Y,YAW", value_delimiter = ',', allow_hyphen_values = true)]
    pose: Vec<f32>,
    /// Also turn at this many places that a walk from the spawn leads to
    #[arg(long, default_value_t = 0)]
    places: u32,
    /// Stand still instead of turning
    #[arg(long)]
    still: bool,
    /// Press Start first, for a steady frame rate at the cost of detail
    #[arg(long)]
    steady: bool,
    /// Use the console's default cartridge speed
    #[arg(long)]
    safe_timing: bool,
    /// Save the ROM and six screens of each turn in this folder
    #[arg(long, value_name = "FOLDER")]
    screens: Option<PathBuf>,
    /// List the cycles in each function of this engine, from `scripts/gba-engine FILE`
    #[arg(long, value_name = "FILE.elf")]
    profile: Option<PathBuf>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn load(name: &str) -> Map {
    builtin::map(name).unwrap_or_else(|| {
        let (path, level) =
            name.split_once(':').map_or((name, None), |(path, level)| (path, Some(level.to_owned())));
        let bytes = std::fs::read(path).expect("a map file");
        let options = import::Options { level, ..Default::default() };
        import::import(&bytes, path, &options, &Folder::beside(Path::new(path))).expect("a valid map").map
    })
}

fn main() {
    let mut args = Args::parse();
    if args.maps.is_empty() {
        args.maps = builtin::map_names().into_iter().map(str::to_owned).collect();
    }
    let keys = if args.still { 0 } else { RIGHT };
    for name in &args.maps {
        let mut map = load(name);
        if let [x, y, yaw] = args.pose[..] {
            map.spawn = Spawn { x, y, yaw };
        }
        if map.weather.rate == 0.0 {
            map.weather.rate = 10.0;
        }
        let world = World::new(map).expect("a valid map");
        let options = raincast_rom::Options { safe_timing: args.safe_timing, ..mgba::options() };
        let timed = |_| {
            let started = Instant::now();
            let rom = raincast_rom::bake(&world, &options);
            (started.elapsed(), rom)
        };
        let mut bakes: Vec<_> = (0..5).map(timed).collect();
        bakes.sort_by_key(|&(time, _)| time);
        let (time, rom) = bakes.swap_remove(2);
        let rom = match rom {
            Ok(rom) => rom,
            Err(error) => {
                println!("{name}: {error}");
                continue;
            }
        };
        println!("{name}: {} KiB, baked in {time:.0?} (median of 5)", rom.bytes.len() / 1024);

        let label = name.rsplit(['/', ':']).next().unwrap_or(name);
        if let Some(folder) = &args.screens {
            std::fs::write(folder.join(format!("{label}.gba")), &rom.bytes).expect("a folder to save in");
        }
        let mut console = Console::boot(&rom);
        let mut all = Vec::new();
        console.press(if args.steady { mgba::START } else { 0 }, 1);
        for place in 0..=args.places {
            let at = world.min + console.eye().truncate();
            let label = format!("{label}-{place}");
            all.extend(turn(&mut console, keys, at, args.screens.as_ref().map(|folder| folder.join(label))));
            if let Some(elf) = &args.profile {
                profile(&mut console, keys, elf);
            }
            if place < args.places {
                // The player runs on to the next place. Uneven turns keep the walk from ending up in one
                // corner.
                console.hold(mgba::UP | mgba::B, 100);
                console.press(RIGHT, [0, 8, 172, 0, 45, 0, 135, 20][place as usize % 8]);
            }
        }
        if args.places > 0 {
            println!("  {:>14}  {}", "all", rates(&all));
        }
    }
}

/// The mean rate, and the rate of the slowest frame, from whether each video frame showed a new page.
fn rates(flips: &[bool]) -> String {
    let longest = flips.split(|&flipped| flipped).map(<[bool]>::len).max().unwrap_or(0) + 1;
    let shown = flips.iter().filter(|&&flipped| flipped).count();
    format!(
        "mean {:4.1} fps, slowest {:4.1}",
        REFRESH * shown as f32 / flips.len() as f32,
        REFRESH / longest as f32
    )
}

/// Holds `keys` for the time of one turn and prints the figures. Returns whether each video frame showed a
/// new page.
fn turn(console: &mut Console, keys: u32, at: Vec2, screens: Option<PathBuf>) -> Vec<bool> {
    let mut flips = Vec::new();
    let mut cycles = Vec::new();
    let mut cut = 0;
    let mut dropped = Vec::new();
    for frame in 0..TURN {
        if let Some(stem) = screens.as_ref().filter(|_| frame % (TURN / 6) == 0) {
            console
                .screen()
                .save(format!("{}-{}.png", stem.display(), frame / (TURN / 6)))
                .expect("a folder to save in");
        }
        flips.extend(console.hold(keys, 1));
        let status = console.status();
        cycles.push(status.trace_cycles + status.draw_cycles);
        dropped.extend(Some(status.dropped).filter(|&classes| classes > 0));
        cut += u32::from(status.cut > 0);
    }
    let mean = cycles.iter().sum::<u32>() / TURN / 1000;
    let most = cycles.iter().max().unwrap_or(&0) / 1000;
    let classes = dropped.iter().max().unwrap_or(&0);
    let place = format!("at {:.1},{:.1}", at.x, at.y);
    println!(
        "  {place:>14}  {}; cycles {mean}k, at most {most}k; {}% cut short; {}% without the smallest props (up to {classes} sizes)",
        rates(&flips),
        100 * cut / TURN,
        100 * dropped.len() as u32 / TURN
    );
    flips
}

/// Holds `keys` for the time of one turn, and prints the cycles a frame that each function of the engine
/// took.
fn profile(console: &mut Console, keys: u32, elf: &Path) {
    let listing = std::process::Command::new("nm").arg("--demangle").arg(elf).output().expect("nm").stdout;
    let mut symbols = BTreeMap::from([(0x0300_FFFC, "(asleep)".to_owned())]);
    for line in String::from_utf8_lossy(&listing).lines() {
        if let [address, "t" | "T", name] = line.splitn(3, ' ').collect::<Vec<_>>()[..]
            && !name.starts_with(['$', '_'])
        {
            symbols.insert(u32::from_str_radix(address, 16).expect("an address"), name.to_owned());
        }
    }
    let before = console.status().frames;
    let mut totals = BTreeMap::new();
    for (address, cycles) in console.profile(keys, TURN) {
        let name = symbols.range(..=address).next_back().map_or("?", |(_, name)| name);
        *totals.entry(name).or_insert(0) += cycles;
    }
    let frames = (console.status().frames - before).max(1);
    let mut totals: Vec<_> =
        totals.into_iter().filter(|&(_, cycles)| cycles / frames >= MIN_PROFILED_CYCLES).collect();
    totals.sort_by_key(|&(_, cycles)| std::cmp::Reverse(cycles));
    for (name, cycles) in totals {
        println!("{:>16}  {name}", cycles / frames);
    }
}
