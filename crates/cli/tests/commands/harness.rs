use std::{
    fs,
    path::PathBuf,
    process::{Child, Command, Output, Stdio},
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

const TIMEOUT: Duration = Duration::from_secs(60);

/// A folder to run `shoal` in, and the cluster that it may have started there.
pub struct Sandbox {
    folder: TempDir,
    up: Option<Child>,
    pub endpoint: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), up: None, endpoint: String::new() }
    }

    pub fn with_cluster() -> Self {
        let mut sandbox = Self::new();
        sandbox.start("--shards 2");
        sandbox
    }

    pub fn start(&mut self, options: &str) {
        let mut command = self.command(&format!("up --port 0 {options}"));
        self.up = Some(command.stdout(fs::File::create(self.path("up.out")).unwrap()).spawn().unwrap());
        self.endpoint = eventually("shoal up says that it is ready", || {
            let said = self.read("up.out");
            said.split(' ').find(|word| word.contains("://") && said.ends_with('\n')).map(str::to_owned)
        });
    }

    /// Signals `shoal up`, and tells whether it then ended with success.
    pub fn stop(&mut self, signal: Signal) -> bool {
        let Some(mut up) = self.up.take() else { return true };
        kill_process(Pid::from_child(&up), signal).unwrap();
        up.wait().unwrap().success()
    }

    /// The process ids of the log, then of each shard and its Redis.
    pub fn children(&self) -> Vec<i32> {
        let processes: Value = serde_json::from_str(&self.read(".shoal/processes.json")).unwrap();
        let shards = processes["shards"].as_array().unwrap().iter();
        let pids = shards.flat_map(|shard| [&shard["pid"], &shard["redisPid"]]);
        [&processes["log"]["pid"]].into_iter().chain(pids).map(|pid| pid.as_i64().unwrap() as i32).collect()
    }

    /// `shoal` with `arguments`, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_shoal"));
        command.args(arguments.split_whitespace()).current_dir(&self.folder).stdin(Stdio::null());
        command.env("SHOAL_ENDPOINT", &self.endpoint).env_remove("SHOAL_TOKEN").env_remove("SHOAL_CA_FILE");
        command
    }

    pub fn run(&self, arguments: &str) -> String {
        succeeded(self.command(arguments).output().unwrap())
    }

    pub fn query(&self, options: &str, text: &str) -> String {
        succeeded(self.command(&format!("query {options}")).arg(text).output().unwrap())
    }

    pub fn refusal(&self, arguments: &str) -> String {
        failed(self.command(arguments).output().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        self.stop(Signal::TERM);
    }
}

/// The standard output of a command that must have succeeded.
pub fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The standard error of a command that must have failed.
pub fn failed(output: Output) -> String {
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[track_caller]
pub fn assert_contains(text: &str, phrase: &str) {
    assert!(text.contains(phrase), "expected {phrase:?} in: {text}");
}

pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + TIMEOUT;
    while Instant::now() < deadline {
        if let Some(found) = attempt() {
            return found;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("gave up waiting until {what}");
}
