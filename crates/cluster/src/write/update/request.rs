//! All that it takes to evaluate an update, on any pod.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use shoal_model::Batch;
use shoal_sparql::ParseOptions;

#[derive(Debug, Serialize, Deserialize)]
pub struct UpdateRequest {
    pub(super) text: String,
    pub(super) options: ParseOptions,
    /// No other request has this scope, since an update's blank nodes are new.
    pub(super) blank_scope: String,
    pub(super) time_limit: Duration,
    /// What each `LOAD` fetched, in order. `None` is a failure that was silent.
    pub(super) loaded: Vec<Option<Batch>>,
}

impl UpdateRequest {
    pub fn size(&self) -> usize {
        self.text.len() + self.loaded.iter().flatten().map(Batch::size).sum::<usize>()
    }
}
