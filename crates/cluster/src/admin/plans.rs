//! The adaptation loop's plans, and users' decisions on them. A pod checks and stores a decision, and the loop carries it out.

use std::sync::Arc;

use shoal_api::plan::{Decision, Plan};
use shoal_log::PlanStore;

use crate::{Failure, FailureKind};

pub struct Plans {
    pub store: Arc<dyn PlanStore>,
}

impl Plans {
    pub(crate) fn new(store: Arc<dyn PlanStore>) -> Self {
        Self { store }
    }

    /// Returns the plan with the decision that now waits.
    pub async fn decide(&self, name: &str, decision: Decision) -> Result<Plan, Failure> {
        let plan = self.store.list().await?.into_iter().find(|plan| plan.name == name);
        let plan =
            plan.ok_or_else(|| FailureKind::NotFound.because(format!("there is no plan named {name:?}")))?;
        if let Some(refusal) = plan.refusal(decision) {
            return Err(FailureKind::Conflict.because(refusal));
        }
        match self.store.decide(name, decision).await? {
            waiting if waiting == decision => Ok(Plan { decision: Some(decision), ..plan }),
            other => {
                Err(FailureKind::Conflict.because(format!("a decision to {other} {name} is already waiting")))
            }
        }
    }
}
