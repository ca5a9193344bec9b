//! `raincast atlas`: traces the streak images, or reads them from the original database.

use std::io::{Cursor, IsTerminal};
use std::path::PathBuf;

use anyhow::{bail, ensure};
use image::ImageFormat;
use indicatif::{ProgressBar, ProgressStyle};
use raincast_rain::StreakAtlas;
use raincast_rain::streak::{self, SETS, Sheet, VIEWS};

use super::output;

#[derive(clap::Args)]
pub struct Args {
    /// .png to look at one set, .npy for its linear radiance, or .streaks for all ten, as --atlas takes them
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The oscillation set of a .png or .npy; 0, the default, is a still sphere
    #[arg(long, value_name = "0..9", value_parser = clap::value_parser!(u8).range(0..SETS as i64))]
    set: Option<u8>,
    /// Write the set's ambient atlas instead of its point-light atlas
    #[arg(long)]
    ambient: bool,
    /// Read Garg and Nayar's database from this folder instead of tracing
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let output = args.output.display();
    output::check_folder(&args.output)?;
    let ending = args.output.extension().unwrap_or_default().to_ascii_lowercase();
    let bytes = match ending.to_str() {
        Some("streaks") => {
            ensure!(
                args.set.is_none() && !args.ambient,
                "{output} holds every set; --set and --ambient go with .png and .npy"
            );
            let progress = progress(SETS);
            StreakAtlas::from_sheets(|set| sheet(&args, set, &progress))?.to_bytes()
        }
        Some(ending @ ("png" | "npy")) => {
            let sheet = sheet(&args, args.set.unwrap_or(0).into(), &progress(1))?;
            let picture = if args.ambient { sheet.ambient } else { sheet.point };
            if ending == "npy" {
                raincast_sequence::formats::npy(&picture.data, picture.width, picture.height)
            } else {
                let mut png = Cursor::new(Vec::new());
                picture.to_image().write_to(&mut png, ImageFormat::Png)?;
                png.into_inner()
            }
        }
        _ => bail!("cannot tell what to write to {output}: the name must end in .png, .npy or .streaks"),
    };
    output::write(&args.output, &bytes)?;
    say!("{output}: {} KiB", bytes.len().div_ceil(1024));
    Ok(())
}

fn sheet(args: &Args, set: usize, progress: &ProgressBar) -> anyhow::Result<Sheet> {
    progress.set_message(format!("{} set {set}", if args.from.is_some() { "Reading" } else { "Tracing" }));
    let view_done = || {
        progress.inc(1);
        // A bar is drawn only on a terminal; a log gets lines.
        if !std::io::stderr().is_terminal() {
            say!("{}: {}/{}", progress.message(), progress.position(), progress.length().unwrap_or(0));
        }
    };
    Ok(match &args.from {
        Some(folder) => streak::read_set(folder, set, view_done)?,
        None => streak::trace_set(set, view_done),
    })
}

fn progress(sets: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} views, {eta} left");
    ProgressBar::new((sets * VIEWS) as u64).with_style(style.expect("the template is valid"))
}
