//! Users' decisions on plans. A pod checks and stores them, and the adaptation loop carries them out.

use shoal_api::plan::{Decision, Plan};
use shoal_store::{PlanStore, StoreError};

use crate::{
    failure::{Failure, Kind},
    node::Node,
};

pub async fn list(node: &Node) -> Result<Vec<Plan>, Failure> {
    PlanStore(&node.log).list().await.map_err(from_log)
}

/// Returns the plan with the decision that now waits.
pub async fn decide(node: &Node, name: &str, decision: Decision) -> Result<Plan, Failure> {
    let plan = list(node).await?.into_iter().find(|plan| plan.name == name);
    let plan = plan.ok_or_else(|| Kind::NotFound.because(format!("there is no plan named {name:?}")))?;
    if let Some(refusal) = plan.refusal(decision) {
        return Err(Kind::Conflict.because(refusal));
    }
    match PlanStore(&node.log).decide(name, decision).await.map_err(from_log)? {
        waiting if waiting == decision => Ok(Plan { decision: Some(decision), ..plan }),
        other => Err(Kind::Conflict.because(format!("a decision to {other} {name} is already waiting"))),
    }
}

pub fn from_log(error: StoreError) -> Failure {
    if matches!(error, StoreError::Redis(_)) { Failure::log_unavailable(error) } else { error.into() }
}
