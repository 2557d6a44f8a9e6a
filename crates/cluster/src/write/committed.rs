//! What the writer reports of a change that is in the log.

use serde::{Deserialize, Serialize};
use shoal_model::{GraphOutcome, Id, Position};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Committed {
    pub position: Position,
    /// The position that the entry was evaluated over.
    pub previous: Position,
    pub moved: Vec<Id>,
    /// The size of the records or names that were moved or copied.
    pub bytes: u64,
    pub graphs: GraphOutcome,
}
