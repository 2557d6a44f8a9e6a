//! `shoal completions`.

use anyhow::Result;
use clap_complete::Shell;
use shoal_client::output;

#[derive(clap::Args)]
pub struct Args {
    /// The shell to write it for
    shell: Shell,
}

pub fn run(args: Args, mut program: clap::Command) -> Result<()> {
    // The script is buffered, since the generator would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut program, "shoal", &mut script);
    output::copy(script.as_slice())
}
