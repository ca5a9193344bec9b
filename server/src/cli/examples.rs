//! The examples at the end of each `--help`.

use clap::builder::StyledStr;
use clap::builder::styling::Style;

/// Each example is a description, and the words that follow `raincast`.
pub type Examples = &'static [(&'static str, &'static str)];

pub const PROGRAM: Examples = &[
    ("Serve on this computer, and print a link to open", ""),
    ("Draw the built-in street in heavy rain", "render street -o street.png --rain 60"),
    ("Make a Game Boy Advance cartridge of the courtyard", "rom courtyard -o courtyard.gba"),
    ("List one command's flags and examples", "help render"),
];

pub const SERVE: Examples = &[
    (
        "Serve on another port, with the maps in a folder of your choice",
        "serve --listen 127.0.0.1:9000 --data maps",
    ),
    ("Let the whole network play; the token for changes is printed once", "serve --listen 0.0.0.0:8080"),
    ("Leave farm jobs to workers", "serve --nats nats://127.0.0.1:4222"),
];

pub const CHECK: Examples = &[
    ("Sum up a built-in map", "check street"),
    ("Read one level of a WAD, for a script", "check freedoom1.wad --level E1M2 --json"),
];

pub const RENDER: Examples = &[
    ("The view from the spawn", "render street -o street.png"),
    ("A downpour from another place", "render street -o wet.jpg --pose 11.2,16.6,-30 --rain 120"),
    ("A picture and its depth", "render courtyard -o yard.png --size 640x360 --depth yard.npy"),
    ("A full turn as a film", "render street -o turn.mp4 --frames 300"),
    ("A de-raining data set", "render street -o data.zip --frames 100 --layers clean,streaks,depth"),
];

pub const ROM: Examples = &[
    ("A cartridge for an emulator or a flash cart", "rom street -o street.gba"),
    ("Your own map, for a slow flash cart", "rom maze.cub -o maze.gba --safe-timing"),
];

pub const BENCH: Examples = &[
    ("Frame times at 1280x720, pass by pass", "bench street"),
    ("The GPU with no rain, for a script", "bench street --backend gpu --rain 0 --json"),
];

pub const DOCTOR: Examples = &[
    ("Test every adapter, and print a report to paste into a bug report", "doctor"),
    ("Test only the second, for a script", "doctor --adapter 1 --json"),
];

pub const ATLAS: Examples = &[
    ("Look at the streaks of one oscillating drop", "atlas --set 7 -o streaks.png"),
    ("Convert Garg and Nayar's database, for --atlas", "atlas --from rain-database -o original.streaks"),
];

pub const WORKER: Examples = &[
    ("Render for the server that uses the same NATS", "worker --nats nats://127.0.0.1:4222"),
    ("Take only two cores", "worker --nats nats://127.0.0.1:4222 --threads 2"),
];

pub const PROBE: Examples = &[
    ("Frame rate, bitrate and delay of a local server", "probe http://127.0.0.1:8080"),
    ("Ten seconds at 720p, for a script", "probe http://127.0.0.1:8080 --size 1280x720 --seconds 10 --json"),
];

pub const COMPLETIONS: Examples = &[
    ("bash", "completions bash > ~/.local/share/bash-completion/completions/raincast"),
    ("fish", "completions fish > ~/.config/fish/completions/raincast.fish"),
    ("zsh, into a folder on its fpath", "completions zsh > ~/.zfunc/_raincast"),
];

/// Lays the examples out under a heading like clap's own. Each can be pasted into a shell with its comment.
pub fn help(examples: Examples) -> StyledStr {
    let heading = Style::new().bold().underline();
    let command = Style::new().bold();
    let entries = examples.iter().map(|(purpose, words)| {
        format!("  # {purpose}\n  {command}{}{command:#}", format!("raincast {words}").trim_end())
    });
    format!("{heading}Examples:{heading:#}\n{}", entries.collect::<Vec<_>>().join("\n")).into()
}

#[cfg(test)]
mod tests {
    use clap::error::ErrorKind;
    use clap::{CommandFactory, Parser};

    use crate::cli::Cli;

    #[test]
    fn every_help_has_examples_that_parse() {
        let program = Cli::command();
        program.clone().debug_assert();
        for command in program.get_subcommands().chain([&program]) {
            let name = command.get_name();
            let help = command.get_after_help().expect("examples").to_string();
            let lines: Vec<_> = help.lines().filter(|line| line.starts_with("  raincast")).collect();
            assert!(lines.len() >= 2 && lines.iter().all(|line| line.contains(name)), "{name}: {help}");
            for line in lines {
                if let Err(error) =
                    Cli::try_parse_from(line.split_whitespace().take_while(|&word| word != ">"))
                {
                    assert_eq!(error.kind(), ErrorKind::DisplayHelp, "{line}: {error}");
                }
            }
        }
    }
}
