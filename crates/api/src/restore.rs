//! The JSON that `/restore` answers with.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RestoreProgress {
    pub position: u64,
    /// The number of shards that may be given vertices.
    pub shards: u16,
    pub done: bool,
}
