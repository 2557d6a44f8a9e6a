//! A university-shaped graph. A department is a function of the seed and its number, so a graph of any
//! size is written one department at a time, and a query's answer is counted from its department alone.

mod department;
mod graph;
mod workload;

use std::path::PathBuf;

use anyhow::Result;
use shoal_client::{
    output,
    output::{count, counted},
};

use self::department::{DEPARTMENTS_PER_UNIVERSITY, GraphSpec};
use super::files::{workload_path, write_file};

#[derive(clap::Args)]
#[group(id = "university")]
pub struct Args {
    /// The size of the graph; a university has about 60,000 triples
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..))]
    universities: u32,

    /// The same seed gives the same files
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// The folder for graph.nt, workload-0.jsonl, workload-1.jsonl and so on
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// The number of workloads, each with a hot spot of its own
    #[arg(
        long,
        value_name = "N",
        default_value_t = 3,
        value_parser = clap::value_parser!(u64).range(1..=DEPARTMENTS_PER_UNIVERSITY)
    )]
    hot_spots: u64,

    /// The number of queries in each workload
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = clap::value_parser!(u64).range(1..))]
    queries: u64,
}

pub fn run(args: &Args) -> Result<()> {
    let spec = GraphSpec { seed: args.seed, universities: args.universities.into() };

    let path = args.out.join("graph.nt");
    let triples = write_file(&path, |file| graph::write(spec, file))?;
    output::note(format_args!("Wrote {}: {}", path.display(), counted(triples, "triple")));

    for (number, hot_spot) in workload::hot_spots(spec, args.hot_spots).iter().enumerate() {
        let path = workload_path(&args.out, number);
        write_file(&path, |file| workload::write(spec, hot_spot, args.queries, file))?;
        output::note(format_args!("Wrote {}: {} queries", path.display(), count(args.queries)));
    }
    Ok(())
}

#[cfg(test)]
mod tests;
