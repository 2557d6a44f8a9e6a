//! The commands that use a running cluster, or its backups.

mod backup;
mod dump;
mod health;
pub mod load;
mod placement;
mod plans;
pub mod quads;
mod query;
mod status;
pub mod traverse;

use anyhow::Result;
use shoal_client::runtime::on_one_core;

// A doc comment here would replace the description of the program in its help.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Load RDF, edge lists or CSV from files or standard input
    Load(load::Args),
    /// Run a SPARQL query or update
    Query(query::Args),
    /// Find neighbourhoods, walks and paths
    #[command(subcommand)]
    Traverse(traverse::Command),
    /// Show the shards, their load and their locality
    Status(status::Args),
    /// List the plans of the adaptation loop, or approve, reject or revert one
    Plans(plans::Args),
    /// Write each vertex's owner and copies as CSV
    Placement(placement::Args),
    /// Write the dataset or one graph to standard output
    Dump(dump::Args),
    /// Write the dataset and its placement, at one position, to a folder or to S3
    Backup(backup::create::Args),
    /// Fill a new cluster, of any number of shards, from a backup
    Restore(backup::restore::Args),
    /// List, verify or delete backups
    Backups(backup::manage::Args),
    /// Verify, at one position, that records, copies, dictionary and indexes agree
    Check(health::CheckArgs),
    /// Make a new log from the shards, after the old one was lost or rolled back
    Recover(health::Args),
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Load(args) => on_one_core(load::run(args)),
            Self::Query(args) => on_one_core(query::run(args)),
            Self::Traverse(command) => on_one_core(traverse::run(command)),
            Self::Status(args) => on_one_core(status::run(args)),
            Self::Plans(args) => on_one_core(plans::run(args)),
            Self::Placement(args) => on_one_core(placement::run(args)),
            Self::Dump(args) => on_one_core(dump::run(args)),
            Self::Backup(args) => on_one_core(backup::create::run(args)),
            Self::Restore(args) => on_one_core(backup::restore::run(args)),
            Self::Backups(args) => on_one_core(backup::manage::run(args)),
            Self::Check(args) => on_one_core(health::check(args)),
            Self::Recover(args) => on_one_core(health::recover(args)),
        }
    }
}
