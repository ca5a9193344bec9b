//! Starts `raincast` and talks to it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;
use ureq::http::{HeaderMap, Request};

use crate::Process;

/// How long a test waits for anything. It is long enough for a machine that is busy with other things.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// The path of the program. Cargo names it when it runs a test or a benchmark. For one that is run by hand,
/// it is in the folder above.
pub fn program() -> PathBuf {
    if let Some(path) = std::env::var_os("CARGO_BIN_EXE_raincast") {
        return path.into();
    }
    let test = std::env::current_exe().unwrap();
    test.parent().unwrap().with_file_name(format!("raincast{}", std::env::consts::EXE_SUFFIX))
}

/// A command that runs the program with none of the caller's `RAINCAST_*` settings.
pub fn raincast() -> Command {
    let mut command = Command::new(program());
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("RAINCAST_")) {
        command.env_remove(name);
    }
    command.env_remove("RUST_LOG");
    command
}

/// Polls until `check` gives something.
#[track_caller]
pub fn wait_for<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = check() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A server on a free port with a data folder of its own. It is killed when dropped.
pub struct Server {
    /// `127.0.0.1:PORT`.
    pub address: String,
    /// What it printed up to its first link.
    pub banner: String,
    child: Process,
    folder: TempDir,
    args: Vec<String>,
    environment: Vec<(String, String)>,
}

impl Server {
    pub fn start() -> Self {
        Self::with(&[])
    }

    /// Starts a server with more flags, which can override the defaults of loopback and the CPU back end.
    pub fn with(args: &[&str]) -> Self {
        Self::with_environment(args, Vec::new())
    }

    /// Like [`Server::with`], with more variables in the server's environment.
    pub fn with_environment(args: &[&str], environment: Vec<(String, String)>) -> Self {
        let folder = TempDir::new().unwrap();
        let args: Vec<_> = args.iter().map(|arg| arg.to_string()).collect();
        let (child, address, banner) = spawn(folder.path(), "127.0.0.1:0", &args, &environment);
        Self { address, banner, child, folder, args, environment }
    }

    /// Kills the server as `kill -9` does, and starts a new process on the same port and data.
    pub fn restart(&mut self) {
        self.kill();
        (self.child, self.address, self.banner) =
            spawn(self.folder.path(), &self.address, &self.args, &self.environment);
    }

    /// Kills the server as `kill -9` does.
    pub fn kill(&mut self) {
        self.child.kill();
    }

    /// Sends a signal by name, such as `TERM`.
    pub fn signal(&self, name: &str) {
        self.child.signal(name);
    }

    pub fn wait_for_exit(&mut self) -> ExitStatus {
        wait_for("the server to exit", || self.child.0.try_wait().unwrap())
    }

    pub fn pid(&self) -> u32 {
        self.child.0.id()
    }

    /// A figure from the process's status on Linux, such as `VmRSS` for its memory or `VmHWM` for the peak.
    pub fn memory_mib(&self, name: &str) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
        let (_, rest) = status.split_once(&format!("{name}:")).expect("the server is running");
        rest.split_whitespace().next().unwrap().parse::<f64>().unwrap() / 1024.0
    }

    pub fn data(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path, &[], b"")
    }

    /// A value from `/metrics`, by its name without the prefix.
    pub fn metric(&self, name: &str) -> f64 {
        let text = self.get("/metrics").text();
        let prefix = format!("raincast_{name} ");
        let value = text.lines().find_map(|line| line.strip_prefix(&prefix));
        value.unwrap_or_else(|| panic!("no metric {name}")).parse().unwrap()
    }

    pub fn send_json(&self, method: &str, path: &str, body: &Value) -> Reply {
        self.request(method, path, &[("content-type", "application/json")], body.to_string().as_bytes())
    }

    pub fn request(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let agent = config.timeout_global(Some(PATIENCE)).build().new_agent();
        let request = Request::builder().method(method).uri(self.url(path));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let sent = if body.is_empty() {
            agent.run(request.body(()).unwrap())
        } else {
            agent.run(request.body(body).unwrap())
        };
        let (head, mut body) = sent.unwrap_or_else(|error| panic!("{method} {path}: {error}")).into_parts();
        let body = body.with_config().limit(u64::MAX).read_to_vec().unwrap();
        Reply { status: head.status.as_u16(), headers: head.headers, body }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("--- the server's log ---\n{}", self.log());
        }
    }
}

fn spawn(
    folder: &Path,
    listen: &str,
    args: &[String],
    environment: &[(String, String)],
) -> (Process, String, String) {
    let log = File::options().create(true).append(true).open(folder.join("log")).unwrap();
    let mut child = raincast()
        .args(args)
        .envs([("RAINCAST_LISTEN", listen), ("RAINCAST_BACKEND", "cpu")])
        .env("RAINCAST_DATA", folder.join("data"))
        .envs(environment.iter().cloned())
        .stdout(Stdio::piped())
        .stderr(log)
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map_while(Result::ok);
    let mut banner = String::new();
    while let Some(line) = lines.next() {
        banner += &format!("{line}\n");
        if let Some((_, link)) = line.split_once("http://") {
            let address = link.split('/').next().unwrap().to_owned();
            std::thread::spawn(move || lines.for_each(drop));
            return (Process(child), address, banner);
        }
    }
    let status = child.wait().unwrap();
    panic!("the server ended with {status}: {}", std::fs::read_to_string(folder.join("log")).unwrap());
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    /// A header's value, or the empty string if it is absent.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {}", self.text()))
    }

    /// Asserts that this is a problem with the given status, and gives its `detail`.
    #[track_caller]
    pub fn problem(&self, status: u16) -> String {
        let kind = self.header("content-type");
        assert_eq!((self.status, kind), (status, "application/problem+json"), "{}", self.text());
        self.json()["detail"].as_str().unwrap().to_owned()
    }
}
