//! `shoal dump`.

mod convert;

use anyhow::{Result, ensure};
use oxrdf::{GraphName, NamedNode};
use shoal_client::{Client, Target, output, read_body};

use self::convert::{Converted, Format, Graphs};
use crate::quads::Quads;

#[derive(clap::Args)]
pub struct Args {
    /// The syntax to write
    #[arg(long, ignore_case = true, default_value = "nquads")]
    format: Format,

    /// Write only this named graph
    #[arg(long, value_name = "IRI", group = "graphs", value_parser = |iri: &str| NamedNode::new(iri))]
    graph: Option<NamedNode>,

    /// Write only the default graph
    #[arg(long, group = "graphs")]
    default_graph: bool,

    /// In N-Triples or Turtle, write the triples of all graphs as one graph
    #[arg(long, group = "graphs")]
    merge_graphs: bool,

    #[command(flatten)]
    target: Target,
}

pub async fn run(args: Args) -> Result<()> {
    let format = args.format;
    ensure!(
        !(args.merge_graphs && format.names_graphs()),
        "--merge-graphs needs --format ntriples or --format turtle"
    );
    let only = args.graph.map(GraphName::from).or(args.default_graph.then_some(GraphName::DefaultGraph));
    let response = Client::new(args.target.endpoint)?.dump(only.as_ref()).await?;
    let graphs = match only {
        Some(graph) if format.names_graphs() => Graphs::One(graph),
        _ if args.merge_graphs => Graphs::One(GraphName::DefaultGraph),
        _ => Graphs::AsStored,
    };
    if format == Format::Nquads && graphs == Graphs::AsStored {
        return read_body(response, output::copy).await;
    }
    read_body(response, move |body| output::copy(Converted::new(Quads::new(body), format, graphs))).await
}
