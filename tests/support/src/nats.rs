//! A real NATS server on loopback, and remote workers for it.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use crate::{PATIENCE, Process, raincast};

/// The program that `NATS_SERVER` names, or else `nats-server`, with JetStream and a password.
pub struct Nats {
    process: Option<Process>,
    pub port: String,
    /// Holds its store, and its workers' scratch folders.
    pub folder: TempDir,
}

impl Nats {
    pub fn start() -> Self {
        Self::with_jetstream("")
    }

    /// `settings` go into the `jetstream` block of its configuration.
    pub fn with_jetstream(settings: &str) -> Self {
        let mut nats = Self { process: None, port: "-1".into(), folder: TempDir::new().unwrap() };
        let config =
            format!("jetstream {{\nstore_dir: {:?}\n{settings}\n}}\n", nats.folder.path().join("store"));
        std::fs::write(nats.folder.path().join("nats.conf"), config).unwrap();
        nats.restart();
        nats
    }

    /// Kills it as `kill -9` does.
    pub fn kill(&mut self) {
        self.process = None;
    }

    /// Kills it if it is running, and starts a new process on the same port and store.
    pub fn restart(&mut self) {
        self.kill();
        let mut command = Command::new(std::env::var_os("NATS_SERVER").unwrap_or("nats-server".into()));
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command.args(["-a", "127.0.0.1", "-p", &self.port, "--user", "farm", "--pass", "p@ss", "-c"]);
        command.arg(self.folder.path().join("nats.conf")).stderr(Stdio::piped());
        let mut process = Process(command.spawn().expect("nats-server is installed"));
        let mut log = BufReader::new(process.0.stderr.take().unwrap()).lines().map_while(Result::ok);
        self.port =
            log.find_map(|line| Some(line.split_once("connections on 127.0.0.1:")?.1.to_owned())).unwrap();
        std::thread::spawn(move || log.for_each(drop));
        self.process = Some(process);
    }

    pub fn url(&self) -> String {
        format!("nats://farm:p%40ss@127.0.0.1:{}", self.port)
    }

    /// The folder that holds a folder for each stream.
    pub fn streams(&self) -> PathBuf {
        self.folder.path().join("store/jetstream/$G/streams")
    }

    /// Starts a single-threaded worker. Its scratch folder has the same name as it.
    pub fn worker(&self, name: &str) -> Process {
        worker(&self.url(), name, &self.folder.path().join(name))
    }

    /// Sends one request as any other client could, and returns the JSON of its answer.
    pub fn request(&self, subject: &str, body: &str) -> Value {
        let mut socket = TcpStream::connect(format!("127.0.0.1:{}", self.port)).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let connect = r#"CONNECT {"user": "farm", "pass": "p@ss", "verbose": false}"#;
        write!(
            socket,
            "{connect}\r\nSUB answer.{0} 1\r\nPUB {subject} answer.{0} {1}\r\n{body}\r\n",
            socket.local_addr().unwrap().port(),
            body.len()
        )
        .unwrap();
        let mut lines = BufReader::new(socket).lines().map(Result::unwrap);
        lines.find(|line| line.starts_with("MSG ")).unwrap();
        serde_json::from_str(&lines.next().unwrap()).unwrap()
    }
}

/// Starts a single-threaded worker for the NATS server at `url`.
pub fn worker(url: &str, name: &str, scratch: &Path) -> Process {
    std::fs::create_dir_all(scratch).unwrap();
    let args = ["worker", "--nats", url, "--backend", "cpu", "--threads", "1", "--name", name];
    Process(
        raincast().args(args).env("RAINCAST_LOG", "error").env("RAINCAST_SCRATCH", scratch).spawn().unwrap(),
    )
}
