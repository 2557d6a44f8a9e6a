//! The adaptation loop's durable state. It is kept beside the log, so that any pod can serve it.

use std::time::Duration;

use async_trait::async_trait;
use shoal_api::plan::{Decision, Plan};

use crate::LogError;

/// One atomic change to the stored plans.
#[derive(Clone, Debug)]
pub struct PlanUpdate {
    pub plan: Plan,
    /// The plan's steps in the loop's own encoding. With `None`, the stored ones stay.
    pub steps: Option<Vec<u8>>,
    /// The loop has acted on the user's decision, which is removed.
    pub clears_decision: bool,
    /// The names of other plans to delete.
    pub expired: Vec<String>,
}

#[async_trait]
pub trait PlanStore: Send + Sync {
    /// The oldest first, each with the decision that waits for it.
    async fn list(&self) -> Result<Vec<Plan>, LogError>;

    /// `None` if the plan's steps are gone or damaged.
    async fn steps(&self, name: &str) -> Result<Option<Vec<u8>>, LogError>;

    async fn save(&self, update: PlanUpdate) -> Result<(), LogError>;

    /// Stores a user's decision unless one is waiting already, and returns the one that waits.
    async fn decide(&self, name: &str, decision: Decision) -> Result<Decision, LogError>;

    /// Stores what the loop is doing, until `lifetime` has passed.
    async fn announce(&self, state: &str, lifetime: Duration) -> Result<(), LogError>;

    async fn announcement(&self) -> Result<Option<String>, LogError>;

    /// The most bytes that scaling may send in a second.
    async fn scaling_rate(&self) -> Result<Option<u64>, LogError>;

    async fn set_scaling_rate(&self, rate: Option<u64>) -> Result<(), LogError>;
}
