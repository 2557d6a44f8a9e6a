//! Reads and writes the plans that the cluster stores.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use shoal_api::plan::{Decision, Plan};
use shoal_model::wire;
use shoal_planners::{PlanStep, judge::Baseline};
use shoal_proto::{
    Address, Announcement, Channel, DecidePlanRequest, ListPlansRequest, PlanName, SavePlanRequest,
    plans_client::PlansClient,
};
use tonic::{Response, Status};

use crate::{
    client::failover::{FailoverClient, is_final},
    status::LoopError,
};

const TIMEOUT: Duration = Duration::from_secs(5);

/// The part of a plan that only the loop reads.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlanSteps {
    pub steps: Vec<PlanStep>,
    /// The queries' cost before the plan. `None` until the plan is approved, and if there were no queries then.
    pub baseline: Option<Baseline>,
}

#[derive(Debug, thiserror::Error)]
pub enum DecisionError {
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Unavailable(String),
}

/// Passes users' decisions on plans to the cluster.
#[derive(Clone, Debug)]
pub struct Decider(pub(crate) PlanStore);

#[derive(Clone, Debug)]
pub(crate) struct PlanStore(FailoverClient<PlansClient<Channel>>);

/// What to store with a plan.
#[derive(Default)]
pub(crate) struct SaveOptions<'a> {
    pub plan_steps: Option<&'a PlanSteps>,
    /// Whether the user's pending decision has been handled, so that the cluster can clear it.
    pub decided: bool,
    pub forget: Vec<String>,
}

impl Decider {
    pub async fn decide(&self, name: &str, decision: Decision) -> Result<(), DecisionError> {
        let request = &DecidePlanRequest { name: name.into(), decision: decision.to_string() };
        match self.0.call(|mut client| async move { client.decide_plan(request.clone()).await }).await {
            Ok(_) => Ok(()),
            Err(status) if is_final(&status) => Err(DecisionError::Refused(status.message().into())),
            Err(status) => Err(DecisionError::Unavailable(status.message().into())),
        }
    }
}

impl PlanStore {
    pub fn new(pods: &[Address]) -> Self {
        Self(FailoverClient::new(pods.iter().map(PlansClient::at)))
    }

    pub async fn list(&self) -> Result<Vec<Plan>, LoopError> {
        let list =
            self.call(|mut client| async move { client.list_plans(ListPlansRequest {}).await }).await?;
        serde_json::from_str(&list.json).map_err(store_error)
    }

    /// A plan's steps, or `None` if they are gone or damaged.
    pub async fn plan_steps(&self, name: &str) -> Result<Option<PlanSteps>, LoopError> {
        match self
            .call(|mut client| async move { client.read_steps(PlanName { name: name.into() }).await })
            .await
        {
            Ok(reply) => Ok(wire::decode(&reply.steps, "plan").ok()),
            Err(status) if is_final(&status) => Ok(None),
            Err(status) => Err(status.into()),
        }
    }

    pub async fn save(
        &self,
        plan: &Plan,
        SaveOptions { plan_steps, decided, forget }: SaveOptions<'_>,
    ) -> Result<(), LoopError> {
        let request = &SavePlanRequest {
            json: serde_json::to_string(plan).map_err(store_error)?,
            steps: plan_steps.map(wire::encode).transpose().map_err(store_error)?,
            decided,
            forget,
        };
        self.call(|mut client| async move { client.save_plan(request.clone()).await }).await?;
        Ok(())
    }

    pub async fn announce(&self, state: &str, lasts: Duration) -> Result<(), LoopError> {
        let request = &Announcement { state: state.into(), seconds: lasts.as_secs() as u32 };
        self.call(|mut client| async move { client.announce(request.clone()).await }).await?;
        Ok(())
    }

    async fn call<T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        send: impl Fn(PlansClient<Channel>) -> F,
    ) -> Result<T, Status> {
        self.0.call(TIMEOUT, send).await
    }
}

impl From<Status> for LoopError {
    fn from(status: Status) -> Self {
        store_error(status.message())
    }
}

fn store_error(cause: impl ToString) -> LoopError {
    LoopError::PlanStore(cause.to_string())
}
