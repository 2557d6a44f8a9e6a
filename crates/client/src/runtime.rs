//! Runs a command on an async runtime.
//!
//! A future's code is generated in the crate that polls it. Each crate therefore calls these for its own
//! commands, which keeps that code out of the program's crate.

use anyhow::Result;
use tokio::runtime::Builder;

pub fn on_all_cores(command: impl Future<Output = Result<()>>) -> Result<()> {
    block_on(Builder::new_multi_thread(), command)
}

pub fn on_one_core(command: impl Future<Output = Result<()>>) -> Result<()> {
    block_on(Builder::new_current_thread(), command)
}

fn block_on(mut builder: Builder, command: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = builder.enable_all().build()?;
    let outcome = runtime.block_on(command);
    // The process is about to end. Shutting the runtime down first would wait for blocked threads,
    // and make a task that returns from blocking work panic at its next timer.
    std::mem::forget(runtime);
    outcome
}
