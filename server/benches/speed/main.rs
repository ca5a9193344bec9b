//! Every speed target beside its peer, in one run, as the tables of docs/performance.md:
//!
//!     cargo bench --bench speed -- [targets|growth|streaks|rain|links|churn]... [--seconds N]
//!
//! Programs that are compared take turns, so that a busy machine slows them all alike. Streams come from the real binary.

mod encoder;
mod frames;
mod links;
mod rain;
mod scenes;
mod streams;

use std::time::Duration;

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Table {
    /// Frames, the encoder, streams and start-up against their targets
    Targets,
    /// Ten times the pixels, drops, lights, cells and viewers
    Growth,
    /// What streaks add to a frame
    Streaks,
    /// How much of the rain survives a narrow link, as Chromium shows it
    Rain,
    /// A link that narrows, and one with a long round trip
    Links,
    /// Memory over ten minutes of clients coming and going
    Churn,
}

#[derive(Parser)]
struct Args {
    /// By default, all but churn
    tables: Vec<Table>,
    /// How long each stream is measured
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
    seconds: Option<u64>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let args = Args::parse();
    let usual = [Table::Targets, Table::Growth, Table::Streaks, Table::Rain, Table::Links];
    let seconds = |usual| Duration::from_secs(args.seconds.unwrap_or(usual));
    for table in if args.tables.is_empty() { &usual[..] } else { &args.tables } {
        match table {
            Table::Targets => {
                head(&["Work", "Raincast", "Beside", "Target", "Met"]);
                frames::targets();
                encoder::targets();
                streams::targets(seconds(8));
            }
            Table::Growth => {
                head(&["Ten times the", "Usual", "Grown", "Ratio"]);
                frames::growth();
                streams::growth(seconds(5));
            }
            Table::Streaks => frames::streaks(),
            Table::Rain => rain::table(),
            Table::Links => links::links(seconds(8)),
            Table::Churn => links::churn(seconds(600)),
        }
        println!();
    }
}

fn head(names: &[&str]) {
    row(names);
    println!("|{}", "---|".repeat(names.len()));
}

fn row(cells: &[&str]) {
    println!("| {} |", cells.join(" | "));
}

fn target(work: &str, ours: &str, beside: &str, target: &str, met: bool) {
    row(&[work, ours, beside, target, if met { "Yes" } else { "**No**" }]);
}

/// Costs in milliseconds.
fn growth(what: &str, [usual, grown]: [f64; 2]) {
    row(&[what, &format!("{usual:.1} ms"), &format!("{grown:.1} ms"), &format!("{:.1}", grown / usual)]);
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    raincast_client::probe::Percentiles::of(values.into_iter()).p50
}
