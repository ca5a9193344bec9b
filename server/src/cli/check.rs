//! `raincast check`: reads a map and sums it up.

use std::io::Write;

use super::source::Source;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (world, summary) = args.source.load()?;
    let mut out = std::io::stdout().lock();
    if args.json {
        return Ok(writeln!(out, "{}", serde_json::to_string(&summary)?)?);
    }
    let contents = match summary.sectors {
        0 => format!("grid with {} wall cells", summary.wall_cells),
        sectors => format!("with {sectors} sectors"),
    };
    let map = &world.map;
    let spawn = summary.spawn;
    writeln!(out, "{}: ok", args.source.map.display())?;
    writeln!(out, "  format    {}", summary.format)?;
    writeln!(out, "  size      {}x{} {contents}", summary.width, summary.height)?;
    writeln!(out, "  spawn     {}, {}, yaw {}", spawn.x, spawn.y, spawn.yaw)?;
    writeln!(
        out,
        "  contents  lights: {}, props: {}, doors: {}",
        map.lights.len(),
        map.props.len(),
        world.doors.len()
    )?;
    for warning in &summary.warnings {
        writeln!(out, "  warning   {warning}")?;
    }
    Ok(())
}
