//! The JSON that `/traverse` takes and gives.

use serde::{Deserialize, Serialize};

/// Which of the optional fields apply depends on the kind. One that does not is an error.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TraversalRequest {
    pub kind: TraversalKind,
    pub start: String,
    #[serde(default)]
    pub direction: Heading,
    /// The predicates to follow. By default all but `rdf:type` and those of reification.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
    /// By default, what SPARQL has as its default graph.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub graph: Option<String>,
    /// Required for a neighbourhood and a walk. For reachability and a path, the most to try.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hops: Option<u32>,
    /// Required for a path. Without it, reachability lists all that can be reached.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    /// For both kinds of walk. By default 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// A restart walk's chance of returning to the start at each step. By default 0.15.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restart: Option<f64>,
    /// How many walks from the start a restart walk's scores rest on. By default 10,000.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub walks: Option<u32>,
    /// How many of a restart walk's best scores to give. By default 10.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub top: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TraversalKind {
    #[default]
    #[serde(alias = "neighbors")]
    Neighbours,
    Walk,
    RestartWalk,
    Reachable,
    Path,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Heading {
    #[default]
    Out,
    In,
    Both,
}

/// A vertex is its IRI, or `_:` and a label.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum TraversalResponse {
    /// A neighbourhood or all that can be reached, without the start and nearest first. Or a walk,
    /// from its start, which ends early at a vertex with no edge to follow.
    Vertices {
        vertices: Vec<String>,
    },
    /// The best first, the start included. The scores of all vertices sum to 1.
    Scores {
        scores: Vec<Score>,
    },
    /// From the start to the target. It is empty if there is none.
    Path {
        path: Vec<String>,
    },
    Reachable {
        reachable: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    pub vertex: String,
    pub score: f64,
}
