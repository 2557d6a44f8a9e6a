//! Other people's programs, which `scripts/install-test-tools.sh` installs.

use std::path::PathBuf;

use tokio::process::Command;

pub fn tool(path: &str) -> Command {
    let folder =
        std::env::var_os("SHOAL_TEST_TOOLS").expect("SHOAL_TEST_TOOLS names the folder of the tools");
    Command::new(PathBuf::from(folder).join(path))
}

/// `script` is a path inside `tests`.
pub fn python(script: &str) -> Command {
    let mut command = tool("python/bin/python");
    command.arg("-B").arg(PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("..").join(script));
    command
}

/// The standard output of a command that has to succeed.
pub async fn output_of(command: &mut Command) -> String {
    let output = command.env("no_proxy", "127.0.0.1").kill_on_drop(true).output().await.unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success(), "{:?} failed:\n{stdout}{stderr}", command.as_std());
    stdout
}
