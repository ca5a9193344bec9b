//! The `MAP` argument: a file in any supported format, or a built-in's name.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, bail};
use raincast_world::import::{self, Folder, Imported, Options, Shade};
use raincast_world::{Summary, World, builtin, limits};

#[derive(clap::Args)]
pub struct Source {
    /// A map file in any supported format, or the name of a built-in map
    pub map: PathBuf,
    /// The level of a WAD, or the map of a ZIP that holds several
    #[arg(long, value_name = "NAME")]
    level: Option<String>,
    /// The Tiled layer that holds the walls
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// Which pixels of an image are walls; by default those that hold most of its border
    #[arg(long, value_name = "light|dark")]
    walls: Option<Shade>,
}

impl Source {
    /// Loads the world, and prints the importer's warnings to standard error.
    pub fn world(&self) -> anyhow::Result<World> {
        let (world, summary) = self.load()?;
        for warning in summary.warnings {
            say!("warning: {warning}");
        }
        Ok(world)
    }

    pub fn load(&self) -> anyhow::Result<(World, Summary)> {
        let Imported { map, format, warnings } = self.import()?;
        let world = World::new(map).with_context(|| self.map.display().to_string())?;
        let summary = world.summary(format, warnings);
        Ok((world, summary))
    }

    fn import(&self) -> anyhow::Result<Imported> {
        let name = self.map.to_string_lossy();
        if !self.map.exists() || self.map.is_dir() {
            if let Some(map) = builtin::map(&name) {
                return Ok(Imported { map, format: "native", warnings: Vec::new() });
            }
            let what = if self.map.is_dir() { "is a folder" } else { "does not exist" };
            bail!("{name} {what}; give a map file or a built-in map: {}", builtin::map_names().join(", "));
        }
        // A pipe has no size to check beforehand, so this reads one byte more than the limit, which is enough for
        // the importer to refuse the file.
        let mut bytes = Vec::new();
        File::open(&self.map)
            .and_then(|file| {
                let most = limits::UPLOAD_BYTES as u64 + 1;
                bytes.reserve_exact(file.metadata()?.len().min(most) as usize);
                file.take(most).read_to_end(&mut bytes)
            })
            .with_context(|| format!("cannot read {name}"))?;
        let options = Options { level: self.level.clone(), layer: self.layer.clone(), walls: self.walls };
        import::import(&bytes, &name, &options, &Folder::beside(&self.map)).context(name.into_owned())
    }
}
