//! `shoal traverse`.

mod edges;
mod notation;

use anyhow::{Result, anyhow};
use reqwest::{StatusCode, header::CONTENT_TYPE};
use shoal_api::traversal::{TraversalKind, TraversalRequest, TraversalResponse};
use shoal_client::{Client, EndpointFlag, Freshness, RequestError, output};

pub use self::edges::EdgeFlags;
use self::notation::Notation;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the vertices within some hops of START, nearest first
    #[command(alias = "neighbors")]
    Neighbours {
        #[command(flatten)]
        common: CommonFlags,
        /// How far to go
        #[arg(long, value_name = "N", default_value_t = 1)]
        hops: u32,
    },
    /// Take a random walk from START
    Walk {
        #[command(flatten)]
        common: CommonFlags,
        /// How many steps to take
        #[arg(long, value_name = "N", default_value_t = 10)]
        hops: u32,
        /// The same seed gives the same walk [default: 0]
        #[arg(long, value_name = "S")]
        seed: Option<u64>,
    },
    /// Score the vertices around START by a random walk with restart
    RestartWalk {
        #[command(flatten)]
        common: CommonFlags,
        /// How many of the best scores to list [default: 10]
        #[arg(long, value_name = "K")]
        top: Option<u32>,
        /// The chance of returning to START at each step [default: 0.15]
        #[arg(long, value_name = "P", value_parser = parse_probability)]
        restart: Option<f64>,
        /// How many walks the scores rest on [default: 10000]
        #[arg(long, value_name = "N")]
        walks: Option<u32>,
        /// The same seed gives the same scores [default: 0]
        #[arg(long, value_name = "S")]
        seed: Option<u64>,
    },
    /// Tell whether START reaches TARGET, or list all that it reaches
    Reachable {
        #[command(flatten)]
        common: CommonFlags,
        /// The vertex to look for
        target: Option<String>,
        /// Go no further than this
        #[arg(long, value_name = "N")]
        hops: Option<u32>,
    },
    /// Find a shortest path from START to TARGET
    Path {
        #[command(flatten)]
        common: CommonFlags,
        /// The vertex to end at
        target: String,
        /// Look for no longer path than this
        #[arg(long, value_name = "N")]
        hops: Option<u32>,
    },
}

#[derive(clap::Args)]
pub struct CommonFlags {
    /// An id from an edge list or CSV, such as 42, or an IRI
    start: String,

    #[command(flatten)]
    edges: EdgeFlags,

    /// Print the JSON that /traverse gives, with whole IRIs
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    freshness: Freshness,

    #[command(flatten)]
    cluster: EndpointFlag,
}

/// Also rejects NaN and infinity. JSON would carry them as null, which the server takes for the default.
pub fn parse_probability(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value| (0.0..=1.0).contains(value)).ok_or("expected a number from 0 to 1")
}

pub async fn run(command: Command) -> Result<()> {
    let (common, traversal) = command.into_request()?;
    let client = Client::new(common.cluster.endpoint)?;
    let answer = client.traverse(&traversal, common.freshness).await;
    let answer = answer.map_err(Freshness::explain).map_err(with_notation_hint)?;
    if found_nothing(&answer, &traversal.start) {
        for label in &traversal.labels {
            // This is only a hint, so a failure to get it is ignored.
            let is_in_use = is_in_use(&client, label, traversal.graph.as_deref(), common.freshness).await;
            if is_in_use.is_ok_and(|in_use| !in_use) {
                output::note(format_args!("warning: no edge has the label <{label}>"));
            }
        }
    }
    if common.json {
        return output::line(serde_json::to_string(&answer)?);
    }
    if matches!(&answer, TraversalResponse::Path { path } if path.is_empty()) {
        let limit = traversal.hops.map(|hops| format!(" within {}", output::counted(hops.into(), "hop")));
        output::note(format_args!("There is no path{}.", limit.unwrap_or_default()));
    }
    output::copy(lines(&answer, &common.edges.notation()).as_bytes())
}

impl Command {
    fn into_request(self) -> Result<(CommonFlags, TraversalRequest)> {
        let of = |kind, hops| TraversalRequest { kind, hops, ..TraversalRequest::default() };
        let (common, own) = match self {
            Self::Neighbours { common, hops } => (common, of(TraversalKind::Neighbours, Some(hops))),
            Self::Walk { common, hops, seed } => {
                (common, TraversalRequest { seed, ..of(TraversalKind::Walk, Some(hops)) })
            }
            Self::RestartWalk { common, top, restart, walks, seed } => (
                common,
                TraversalRequest { top, restart, walks, seed, ..of(TraversalKind::RestartWalk, None) },
            ),
            Self::Reachable { common, target, hops } => {
                (common, TraversalRequest { target, ..of(TraversalKind::Reachable, hops) })
            }
            Self::Path { common, target, hops } => {
                (common, TraversalRequest { target: Some(target), ..of(TraversalKind::Path, hops) })
            }
        };
        let notation = common.edges.notation();
        let start = notation.vertex(&common.start)?;
        let target = own.target.as_deref().map(|target| notation.vertex(target)).transpose()?;
        let TraversalRequest { direction, labels, graph, .. } = common.edges.traversal()?;
        Ok((common, TraversalRequest { start, target, direction, labels, graph, ..own }))
    }
}

fn with_notation_hint(error: anyhow::Error) -> anyhow::Error {
    let is_about_vertex =
        ["unknown start", "unknown target"].iter().any(|words| error.to_string().contains(words));
    match error.downcast_ref::<RequestError>().and_then(RequestError::status) {
        Some(StatusCode::NOT_FOUND) if is_about_vertex => anyhow!(
            "{error}\nA table's vertex is written as its id, or as space:id with the space in lower case. \
             Add --ids if an id looks like an IRI, and --base if the table was loaded with one."
        ),
        _ => error,
    }
}

fn found_nothing(answer: &TraversalResponse, start: &str) -> bool {
    match answer {
        TraversalResponse::Vertices { vertices } | TraversalResponse::Path { path: vertices } => {
            vertices.iter().all(|vertex| vertex == start)
        }
        TraversalResponse::Scores { scores } => scores.iter().all(|best| best.vertex == start),
        TraversalResponse::Reachable { reachable } => !reachable,
    }
}

/// Whether any edge has this label. `label` and `graph` are valid IRIs, so they are safe to put in a query.
async fn is_in_use(client: &Client, label: &str, graph: Option<&str>, freshness: Freshness) -> Result<bool> {
    let graph = graph.map(|graph| format!("GRAPH <{graph}>")).unwrap_or_default();
    let query = format!("ASK {{ {graph} {{ ?from <{label}> ?to }} }}");
    let request = freshness.apply(client.post_sparql()).header(CONTENT_TYPE, "application/sparql-query");
    let response = client.send(request.body(query)).await?;
    Ok(response.json::<serde_json::Value>().await?["boolean"] != false)
}

fn lines(answer: &TraversalResponse, notation: &Notation) -> String {
    match answer {
        TraversalResponse::Vertices { vertices } | TraversalResponse::Path { path: vertices } => {
            vertices.iter().map(|vertex| notation.show(vertex) + "\n").collect()
        }
        TraversalResponse::Scores { scores } => scores
            .iter()
            .map(|best| format!("{}\t{:.6}\n", notation.show(&best.vertex), best.score))
            .collect(),
        TraversalResponse::Reachable { reachable } => format!("{reachable}\n"),
    }
}
