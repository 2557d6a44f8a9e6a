//! `shoal generate`: graphs and workloads that depend on nothing but a seed.

mod files;
mod power_law;
mod random;
mod traversals;
mod university;

use anyhow::{Context, Result};

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Args {
    #[command(subcommand)]
    generator: Option<Generator>,

    #[command(flatten)]
    university: Option<university::Args>,
}

#[derive(clap::Subcommand)]
enum Generator {
    /// Make a power-law graph with communities, as an edge list
    PowerLaw(power_law::Args),
    /// Make traversal workloads for the graph that a cluster holds
    Traversals(Box<traversals::Args>),
}

pub async fn run(args: Args) -> Result<()> {
    match args.generator {
        Some(Generator::PowerLaw(args)) => power_law::run(&args),
        Some(Generator::Traversals(args)) => traversals::run(*args).await,
        None => university::run(&args.university.context("name a folder with --out")?),
    }
}
