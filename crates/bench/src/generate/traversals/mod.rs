//! `shoal generate traversals`: workloads for whatever graph a cluster holds.

mod sample;
mod workload;

use std::{collections::HashSet, io::Write, path::PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::GraphName;
use rand::SeedableRng;
use shoal_api::traversal::{Heading, TraversalKind, TraversalRequest, TraversalResponse};
use shoal_client::{Client, EndpointFlag, Freshness, output, output::counted, read_body};
use shoal_commands::{quads::QuadReader, traverse::EdgeFlags};

use self::workload::{Template, Workload};
use super::{
    files::{workload_path, write_file},
    random::Random,
};
use crate::{bench::traversal_rows, workload::Entry};

const SAMPLE_SIZE: usize = 10_000;
const REGIONS_PER_HOT_SPOT: usize = 4;
const VERTICES_PER_REGION: u32 = 50;
const REQUESTS_IN_FLIGHT: usize = 8;

#[derive(clap::Args)]
pub struct Args {
    /// The folder for workload-0.jsonl, workload-1.jsonl and so on
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// The same seed and graph give the same files
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// The number of workloads, each with a hot spot of its own
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=16))]
    hot_spots: u8,

    /// The number of traversals in each workload
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    queries: u32,

    /// The traversals to draw from, with commas between them [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    templates: Vec<Template>,

    /// Do not run the traversals to record their row counts
    #[arg(long)]
    no_rows: bool,

    #[command(flatten)]
    edges: EdgeFlags,

    #[command(flatten)]
    cluster: EndpointFlag,
}

pub async fn run(args: Args) -> Result<()> {
    let client = &Client::new(args.cluster.endpoint.clone())?;
    let edges = &args.edges.traversal()?;
    let anywhere = &sample_starts(client, &args).await?;
    let templates = if args.templates.is_empty() { Template::value_variants() } else { &args.templates };
    let hot_spots = hot_spots(client, edges, anywhere, args.hot_spots.into()).await?;

    let random = &mut Random::seed_from_u64(args.seed);
    for (number, regions) in hot_spots.iter().enumerate() {
        let workload = Workload { edges, templates, regions, anywhere };
        let mut entries: Vec<_> = (0..args.queries).map(|_| workload.draw(random)).collect();
        if !args.no_rows {
            let counting = stream::iter(&mut entries).map(|entry| record_rows(client, entry));
            counting.buffer_unordered(REQUESTS_IN_FLIGHT).try_collect::<()>().await?;
        }
        let path = workload_path(&args.out, number);
        write_file(&path, |file| {
            entries.iter().try_for_each(|entry| writeln!(file, "{}", serde_json::to_string(entry)?))
        })?;
        output::note(format_args!("Wrote {}: {}", path.display(), counted(args.queries.into(), "traversal")));
    }
    Ok(())
}

async fn sample_starts(client: &Client, args: &Args) -> Result<Vec<String>> {
    let graph = args.edges.graph.clone().map_or(GraphName::DefaultGraph, GraphName::from);
    let (edges, seed) = (args.edges.traversal()?, args.seed);
    let starts = read_body(client.dump(Some(&graph)).await?, move |body| {
        Ok(sample::starts(QuadReader::new(body), &edges, SAMPLE_SIZE, seed)?)
    })
    .await?;
    ensure!(
        !starts.is_empty(),
        "the graph has no edge to follow: load one first, or check --graph, --label and --base"
    );
    Ok(starts)
}

/// Finds `count` hot spots that share no vertex. Regions are dealt to them in turn, so that each gets some of a small
/// graph.
async fn hot_spots(
    client: &Client,
    edges: &TraversalRequest,
    centres: &[String],
    count: usize,
) -> Result<Vec<Vec<Vec<String>>>> {
    let mut hot_spots = vec![Vec::new(); count];
    let mut taken = HashSet::new();
    let size = (centres.len() / (count * REGIONS_PER_HOT_SPOT)).clamp(1, VERTICES_PER_REGION as usize);
    for turn in 0..count * REGIONS_PER_HOT_SPOT {
        let Some(centre) = centres.iter().find(|centre| !taken.contains(*centre)) else { break };
        let near = nearest_vertices(client, edges, centre).await?;
        let free = std::iter::once(centre.clone()).chain(near).filter(|vertex| taken.insert(vertex.clone()));
        hot_spots[turn % count].push(free.take(size).collect());
    }
    ensure!(
        hot_spots.iter().all(|regions| !regions.is_empty()),
        "the graph is too small for {count} hot spots: lower --hot-spots"
    );
    Ok(hot_spots)
}

/// The vertices closest to `centre`, by a restart walk. A neighbourhood could be huge if it had a hub.
async fn nearest_vertices(client: &Client, edges: &TraversalRequest, centre: &str) -> Result<Vec<String>> {
    let walk = TraversalRequest {
        kind: TraversalKind::RestartWalk,
        start: centre.to_owned(),
        direction: Heading::Both,
        walks: Some(500),
        top: Some(VERTICES_PER_REGION),
        ..edges.clone()
    };
    let TraversalResponse::Scores { scores } = client.traverse(&walk, Freshness::default()).await? else {
        anyhow::bail!("the server answered a restart walk without scores");
    };
    Ok(scores.into_iter().map(|score| score.vertex).filter(|vertex| !vertex.starts_with("_:")).collect())
}

async fn record_rows(client: &Client, entry: &mut Entry) -> Result<()> {
    if let Some(traversal) = &entry.traverse {
        let answer = client.traverse(traversal, Freshness::default()).await;
        let answer =
            answer.with_context(|| format!("cannot run {} from {}", entry.template, traversal.start))?;
        entry.rows = Some(traversal_rows(&answer));
    }
    Ok(())
}
