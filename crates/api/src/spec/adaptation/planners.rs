//! Each planner's block of parameters.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[schemars(!deny_unknown_fields)]
pub struct WaspSpec {
    /// A vertex is considered for a move after this many traversals, and again each time they double.
    pub threshold: u32,
    /// How many of the most recently traversed edges are remembered.
    pub edge_log_size: u32,
    /// The time under load after which a traversal counts half.
    pub half_life: String,
    /// A vertex's incoming edges of one predicate are spread over the shards once they pass this number.
    pub hub_threshold: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[schemars(!deny_unknown_fields)]
pub struct MetisSpec {
    /// A graph with more vertices is coarsened to at most this many groups. From 1,000 to 500,000.
    pub groups: u32,
    /// The edges of a predicate with more than this share of all quads weigh only as much as queries use them.
    pub common_share: f64,
    /// The most partitionings, the primary one included. Each further one needs a copyBudget of 100%.
    pub partitionings: u16,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[schemars(!deny_unknown_fields)]
pub struct BorderSpec {
    /// The higher it is, the more copies hold only ids. From 0.01 to 100.
    pub reluctance: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[schemars(!deny_unknown_fields)]
pub struct TaperSpec {
    /// A vertex is left alone if more than this share of its traversals stay on its shard.
    pub safe_introversion: f64,
    /// The most vertices that move as one.
    pub max_family: u32,
    /// The share of a family's traversals by which its gain has to exceed its loss.
    pub min_gain: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[schemars(!deny_unknown_fields)]
pub struct AwapartSpec {
    /// Two clusters of queries are as far apart as their nearest members (Single), their farthest (Complete), or on Average.
    pub linkage: Linkage,
    /// The Jaccard distance up to which clusters merge. From 0 to 1.
    pub cut_distance: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Linkage {
    Single,
    Complete,
    Average,
}

impl Default for WaspSpec {
    fn default() -> Self {
        Self { threshold: 10, edge_log_size: 200_000, half_life: "1m".into(), hub_threshold: 1000 }
    }
}

impl Default for MetisSpec {
    fn default() -> Self {
        Self { groups: 250_000, common_share: 0.25, partitionings: 5 }
    }
}

impl Default for BorderSpec {
    fn default() -> Self {
        Self { reluctance: 1.0 }
    }
}

impl Default for TaperSpec {
    fn default() -> Self {
        Self { safe_introversion: 0.8, max_family: 2000, min_gain: 0.02 }
    }
}

impl Default for AwapartSpec {
    fn default() -> Self {
        Self { linkage: Linkage::Average, cut_distance: 0.75 }
    }
}
