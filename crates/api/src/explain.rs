//! What a query did, as the JSON that an explained query gets in place of its answer.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Explanation {
    pub rows: u64,
    pub rounds: u32,
    /// Of the requests to other shards, and of their replies.
    pub bytes: u64,
    /// The one that ran it included.
    pub shards: Vec<u16>,
    /// In the order in which they first ran.
    pub lines: Vec<Line>,
}

/// An operator, with all below it, or one triple pattern. One that ran several times has their sum.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Line {
    pub depth: usize,
    pub label: String,
    pub estimated_rows: Option<f64>,
    pub rows: u64,
    pub rounds: u32,
    pub bytes: u64,
    /// The other shards that it asked.
    pub shards: Vec<u16>,
}
