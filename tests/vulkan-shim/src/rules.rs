//! The driver's side of the files through which a test steers and observes it.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::sync::Mutex;

use crate::{FOLDER_VARIABLE, LOG_FILE, RULES_FILE};

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os(FOLDER_VARIABLE).unwrap()).join(name)
}

fn lines() -> Vec<String> {
    fs::read_to_string(path(RULES_FILE)).unwrap().lines().map(String::from).collect()
}

/// Whether this rule is in force now.
pub fn applies(rule: &str) -> bool {
    static SPENT: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    lines().into_iter().any(|line| match line.strip_prefix("once ") {
        Some(rest) => rest == rule && SPENT.lock().unwrap().insert(rule.into()),
        None => line == rule,
    })
}

/// The number that follows this word in a rule, if there is such a rule.
pub fn number(word: &str) -> Option<u64> {
    lines().iter().find_map(|line| line.strip_prefix(word)?.trim().parse().ok())
}

pub fn log(line: &str) {
    let mut file = File::options().create(true).append(true).open(path(LOG_FILE)).unwrap();
    file.write_all(format!("{line}\n").as_bytes()).unwrap();
}
