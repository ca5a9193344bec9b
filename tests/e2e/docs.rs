//! The manual stays true: its links lead somewhere, and its examples run.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().into()
}

fn files_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    let paths = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.is_file() && !path.file_name().unwrap().to_string_lossy().starts_with('.'))
}

fn pages() -> Vec<PathBuf> {
    let readmes = ["README.md", "assets/README.md"].map(|name| root().join(name));
    files_in("docs").chain(readmes).collect()
}

/// The text outside a page's fenced blocks.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// A page's headings, as GitHub names them in links.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |line: &str| {
        let words = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn links_lead_somewhere_and_everything_is_linked() {
    let mut broken = Vec::new();
    let mut reached = BTreeSet::new();
    for page in pages() {
        let text = prose(&page);
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            match target.canonicalize() {
                Ok(target) if anchor.is_empty() || anchors(&target).iter().any(|found| found == anchor) => {
                    reached.insert(target);
                }
                _ => broken.push(format!("{}: {link}", page.display())),
            }
        }
        for rest in text.split("`scripts/").skip(1) {
            let name = rest.split(['`', ' ']).next().unwrap();
            if !name.contains('*') && !root().join("scripts").join(name).exists() {
                broken.push(format!("{}: scripts/{name}", page.display()));
            }
        }
    }
    let files = files_in("docs").chain(files_in("docs/images"));
    let orphans = files.filter(|file| !reached.contains(&file.canonicalize().unwrap()));
    broken.extend(orphans.map(|file| format!("nothing links to {}", file.display())));
    assert!(broken.is_empty(), "{broken:#?}");
}

#[cfg(unix)]
mod examples {
    use std::fs::{self, File};
    use std::net::TcpListener;
    use std::os::unix::process::CommandExt;
    use std::path::Path;
    use std::process::{Child, Command, Stdio};

    use raincast_protocol::{ClientMessage, Hello};
    use tempfile::TempDir;

    use crate::viewer::join;
    use raincast_test_support::{Server, raincast, wait_for};

    /// A block is not run if one of its lines starts with one of these, since it builds, installs or needs a
    /// container engine. Nor is a block that follows `<!-- not run: REASON -->`.
    const NOT_RUN: [&str; 4] = ["cargo ", "docker ", "git ", "scripts/"];

    /// This makes any failure fail the example, including a refused request. A command that runs until it is
    /// stopped only has to start.
    const PRELUDE: &str = r#"
        set -eo pipefail
        curl() { command curl --fail --show-error --no-progress-meter --noproxy '*' "$@"; }
        raincast() {
            case ${1:-serve} in serve | worker | --listen) ;; *) command raincast "$@"; return ;; esac
            local log=$(mktemp)
            command raincast "$@" >"$log" 2>&1 &
            until grep -q 'is running\|worker ready' "$log"; do
                kill -0 $! || { cat "$log"; return 1; }
                sleep 0.05
            done
        }
    "#;

    /// A shell, and whatever it started. All are killed when it is dropped.
    struct Group(Child);

    impl Drop for Group {
        fn drop(&mut self) {
            let script = format!("kill -KILL -- -{}", self.0.id());
            _ = Command::new("bash").args(["-c", &script]).stderr(Stdio::null()).status();
            _ = self.0.wait();
        }
    }

    /// Runs an example with only its ports changed, and returns whether it succeeded and what it printed.
    fn run(script: &str, server: &Server, home: &Path) -> (bool, String) {
        let spare = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let port = server.address.rsplit(':').next().unwrap();
        let script = script.replace("4222", &spare.to_string()).replace(":8080", &format!(":{port}"));
        // The prelude puts these in the background, and waits for them to start.
        let in_turn =
            |line: &str| if line.starts_with("raincast") { line.replace(" &", "") } else { line.into() };
        let script = script.lines().map(in_turn).collect::<Vec<_>>().join("\n");

        let bin = Path::new(raincast().get_program()).with_file_name("");
        let path = format!("{}:{}:/usr/sbin", bin.display(), std::env::var("PATH").unwrap());
        let log = File::create(home.join("log")).unwrap();
        let mut bash = Command::new("bash");
        bash.args(["-c", &format!("{PRELUDE}\n{script}")]).current_dir(home).process_group(0);
        bash.env_clear().env("PATH", path).env("HOME", home).env("TMPDIR", home);
        bash.env("RAINCAST_LISTEN", "127.0.0.1:0").env("RAINCAST_DATA", "other-data");
        bash.stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        let mut group = Group(bash.spawn().unwrap());
        let status = wait_for(&script, || group.0.try_wait().unwrap());
        (status.success(), String::from_utf8_lossy(&fs::read(home.join("log")).unwrap()).into())
    }

    #[test]
    #[ignore = "needs curl, jq, sqlite3 and nats-server"]
    fn every_example_runs() {
        let server = Server::start();
        let mut count = 0;
        for page in super::pages() {
            // Each page starts where a reader would: beside a running server, with a room open.
            let home = TempDir::new().unwrap();
            std::os::unix::fs::symlink(server.data(), home.path().join("raincast-data")).unwrap();
            let mut player = join(&server, &Hello { room: "porch".into(), ..Hello::new("street", 32, 18) });
            player.send(&ClientMessage::Visible { visible: false }).unwrap();

            let text = fs::read_to_string(&page).unwrap().replace("scripts/run ", "raincast ");
            for [before, block] in text.split("```").collect::<Vec<_>>().as_chunks().0 {
                let (language, body) = block.split_once('\n').unwrap();
                let is_marked = before.lines().last().is_some_and(|line| line.starts_with("<!-- not run: "));
                if is_marked || body.lines().any(|line| NOT_RUN.iter().any(|start| line.starts_with(start))) {
                    continue;
                }
                if language == "sh" {
                    let (succeeded, output) = run(body, &server, home.path());
                    assert!(succeeded, "{}:\n{body}\n{output}", page.display());
                    count += 1;
                } else if language == "console" {
                    for step in body.split("$ ").skip(1) {
                        let (command, shown) = step.split_once('\n').unwrap();
                        let (_, output) = run(command, &server, home.path());
                        let bare = |text: &str| text.split_whitespace().collect::<String>();
                        assert_eq!(bare(&output), bare(shown), "{}: {command}", page.display());
                    }
                }
            }
            player.leave();
        }
        assert!(count >= 10, "only {count} examples were found");
    }
}
