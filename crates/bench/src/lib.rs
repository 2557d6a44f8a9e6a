//! The commands that measure: `generate` makes graphs and workloads, `bench` replays a workload, and `compare`
//! replays one under each planner.

mod bench;
mod compare;
mod generate;
mod workload;

use anyhow::Result;
use shoal_client::runtime::{on_all_cores, on_one_core};

// A doc comment here would replace the description of the program in its help.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a university-shaped graph with workloads, a power-law graph, or traversal workloads
    Generate(generate::Args),
    /// Run a workload of queries or traversals, and check its answers
    Bench(bench::Args),
    /// Measure what each planner gains on your graph and queries, on local clusters
    Compare(Box<compare::Args>),
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Generate(args) => on_one_core(generate::run(args)),
            Self::Bench(args) => on_one_core(bench::run(args)),
            Self::Compare(args) => on_all_cores(compare::run(*args)),
        }
    }
}
