//! The program under test.

use std::{
    env,
    process::{Command, Stdio},
};

/// The binary of this build, unless `SHOAL_TEST_BINARY` names another. Cargo builds it only with `--workspace`:
/// this crate does not depend on it, so that a change to the server does not compile these tests again.
pub fn shoal() -> Command {
    let built = || env::current_exe().unwrap().ancestors().nth(2).unwrap().join("shoal").into();
    let mut command = Command::new(env::var_os("SHOAL_TEST_BINARY").unwrap_or_else(built));
    command
        .env_remove("SHOAL_ENDPOINT")
        .env_remove("SHOAL_TOKEN")
        .env_remove("SHOAL_REQUIRE_TOKEN")
        .stdin(Stdio::null());
    command
}
