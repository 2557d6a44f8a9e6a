//! The options that say which edges a traversal follows.

use anyhow::Result;
use oxrdf::NamedNode;
use shoal_api::traversal::{Heading, TraversalRequest};

use super::notation::Notation;

#[derive(clap::Args)]
pub struct EdgeFlags {
    /// Which way to follow edges
    #[arg(long, ignore_case = true, default_value = "out")]
    direction: Direction,

    /// Follow only edges with this label or predicate; may be repeated
    #[arg(long = "label", value_name = "LABEL")]
    labels: Vec<String>,

    /// Follow the edges of this named graph [default: the default graph]
    #[arg(long, value_name = "IRI", value_parser = |iri: &str| NamedNode::new(iri))]
    pub graph: Option<NamedNode>,

    /// The base that the edge list or CSV was loaded with
    #[arg(
        long,
        value_name = "IRI",
        default_value = shoal_formats::tables::DEFAULT_BASE,
        value_parser = |iri: &str| NamedNode::new(iri)
    )]
    base: NamedNode,

    /// Take vertices and labels as ids, even those that look like IRIs
    #[arg(long)]
    ids: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Direction {
    Out,
    In,
    Both,
}

impl EdgeFlags {
    pub fn notation(&self) -> Notation {
        Notation::new(&self.base, self.ids)
    }

    /// A traversal of these edges, whose kind and start are yet to be set.
    pub fn traversal(&self) -> Result<TraversalRequest> {
        let notation = self.notation();
        Ok(TraversalRequest {
            direction: match self.direction {
                Direction::Out => Heading::Out,
                Direction::In => Heading::In,
                Direction::Both => Heading::Both,
            },
            labels: self.labels.iter().map(|label| notation.label(label)).collect::<Result<_>>()?,
            graph: self.graph.clone().map(NamedNode::into_string),
            ..TraversalRequest::default()
        })
    }
}
