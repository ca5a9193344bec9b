//! `raincast rom`: a map to a Game Boy Advance cartridge image.

use std::path::PathBuf;

use anyhow::Context;
use raincast_rom::Options;

use super::output;
use super::source::Source;

#[derive(clap::Args)]
pub struct Args {
    /// The ROM to write
    #[arg(short, long, value_name = "OUT.gba")]
    output: PathBuf,
    /// Keep the console's default cartridge speed, for slow flash carts; frames take longer
    #[arg(long)]
    safe_timing: bool,
    #[command(flatten)]
    source: Source,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    output::check(&args.output, &args.source.map)?;
    let options = Options { safe_timing: args.safe_timing, ..Options::default() };
    let rom = raincast_rom::bake(&args.source.world()?, &options)
        .with_context(|| args.source.map.display().to_string())?;
    output::write(&args.output, &rom.bytes)?;
    say!("{}: {} KiB", args.output.display(), rom.bytes.len().div_ceil(1024));
    for note in rom.simplified {
        say!("simplified: {note}");
    }
    Ok(())
}
