//! What `/check` and `/recover` answer.

use serde::{Deserialize, Serialize};
use shoal_model::Position;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Check {
    pub position: Position,
    pub vertices: u64,
    pub quads: u64,
    /// Pods that were down, while their shard had another.
    pub skipped: Vec<String>,
    pub fault_count: u64,
    /// The first hundred.
    pub faults: Vec<String>,
}

impl Check {
    const FAULTS_LISTED: usize = 100;

    pub fn add_fault(&mut self, fault: String) {
        self.fault_count += 1;
        if self.faults.len() < Self::FAULTS_LISTED {
            self.faults.push(fault);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Recovery {
    /// Every write up to here is kept.
    pub position: Position,
    /// The furthest that a running pod had seen the lost log go. What lies between the two is lost.
    pub last_seen: Position,
}
