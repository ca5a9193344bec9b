//! A test's side of the shim.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{DRIVER_VARIABLE, FOLDER_VARIABLE, LOG_FILE, RULES_FILE};

/// The shim's manifest, rules and log, in a folder that lasts as long as this does.
pub struct Shim {
    folder: TempDir,
    driver: PathBuf,
}

impl Shim {
    /// Wraps the driver that `manifest` describes.
    pub fn new(manifest: &Path, rules: &[&str]) -> Self {
        let mut description: Value = serde_json::from_slice(&fs::read(manifest).unwrap()).unwrap();
        let library = description["ICD"]["library_path"].as_str().unwrap();
        // A bare name is for the system's linker to find, and any other path starts at the manifest.
        let driver =
            if library.contains('/') { manifest.with_file_name("").join(library) } else { library.into() };
        let own = std::env::current_exe().unwrap().with_file_name("libraincast_vulkan_shim.so");
        assert!(own.exists(), "cargo has not built {}", own.display());
        description["ICD"]["library_path"] = json!(own);

        let shim = Self { folder: TempDir::new().unwrap(), driver };
        fs::write(shim.manifest(), description.to_string()).unwrap();
        shim.set_rules(rules);
        shim
    }

    pub fn manifest(&self) -> PathBuf {
        self.folder.path().join("shim.json")
    }

    /// The variables that make the shim a program's only Vulkan driver.
    pub fn environment(&self) -> Vec<(String, String)> {
        let variables = [
            ("VK_ICD_FILENAMES", self.manifest()),
            ("VK_DRIVER_FILES", self.manifest()),
            (FOLDER_VARIABLE, self.folder.path().into()),
            (DRIVER_VARIABLE, self.driver.clone()),
        ];
        variables.map(|(name, path)| (name.into(), path.display().to_string())).into()
    }

    /// Replaces all the rules at once.
    pub fn set_rules(&self, rules: &[&str]) {
        let staged = self.folder.path().join("staged");
        fs::write(&staged, rules.join("\n")).unwrap();
        fs::rename(staged, self.folder.path().join(RULES_FILE)).unwrap();
    }

    /// The rest of each line of the log that starts with this word. The lines are:
    ///
    /// - `device`, when one is made;
    /// - `compile ENTRY`, for each pipeline;
    /// - `submit COUNT`, with the device's submissions that have not been seen to finish, this one included;
    /// - `thread NAME`, for the thread that makes each submission and each wait.
    pub fn logged(&self, word: &str) -> Vec<String> {
        let log = fs::read_to_string(self.folder.path().join(LOG_FILE)).unwrap_or_default();
        let whole_lines = log.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        whole_lines.filter_map(|line| Some(line.strip_prefix(word)?.trim().into())).collect()
    }
}

/// The manifest of Mesa's lavapipe.
pub fn lavapipe() -> PathBuf {
    let folders = ["/usr/share/vulkan/icd.d", "/etc/vulkan/icd.d"];
    let names = [format!("lvp_icd.{}.json", std::env::consts::ARCH), "lvp_icd.json".into()];
    let mut paths =
        folders.into_iter().flat_map(|folder| names.iter().map(move |name| Path::new(folder).join(name)));
    paths.find(|path| path.exists()).expect("lavapipe is installed, as by mesa-vulkan-drivers")
}

/// The manifest of the SwiftShader that comes with Chromium.
pub fn swiftshader() -> PathBuf {
    chromium_folder().join("vk_swiftshader_icd.json")
}

/// The library of Khronos's validation layer that comes with Chromium, which is far newer than Debian's own.
pub fn validation_layer() -> PathBuf {
    chromium_folder().join("libVkLayer_khronos_validation.so")
}

fn chromium_folder() -> &'static Path {
    let folders = [
        "/usr/lib/chromium",
        "/usr/lib/chromium-browser",
        "/usr/lib64/chromium-browser",
        "/opt/google/chrome",
    ];
    let mut folders = folders.into_iter().map(Path::new);
    folders.find(|folder| folder.join("vk_swiftshader_icd.json").exists()).expect("Chromium is installed")
}
