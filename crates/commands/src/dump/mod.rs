//! `shoal dump`.

mod convert;

use anyhow::{Result, ensure};
use oxrdf::{GraphName, NamedNode};
use shoal_client::{Client, EndpointFlag, output, read_body};

use self::convert::{DumpReader, Format, TargetGraph};
use crate::quads::QuadReader;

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
    cluster: EndpointFlag,
}

pub async fn run(args: Args) -> Result<()> {
    let format = args.format;
    ensure!(
        !(args.merge_graphs && format.names_graphs()),
        "--merge-graphs needs --format ntriples or --format turtle"
    );
    let only = args.graph.map(GraphName::from).or(args.default_graph.then_some(GraphName::DefaultGraph));
    let response = Client::new(args.cluster.endpoint)?.dump(only.as_ref()).await?;
    let graphs = match only {
        Some(graph) if format.names_graphs() => TargetGraph::One(graph),
        _ if args.merge_graphs => TargetGraph::One(GraphName::DefaultGraph),
        _ => TargetGraph::AsStored,
    };
    if format == Format::Nquads && graphs == TargetGraph::AsStored {
        return read_body(response, output::copy).await;
    }
    read_body(response, move |body| output::copy(DumpReader::new(QuadReader::new(body), format, graphs)))
        .await
}
