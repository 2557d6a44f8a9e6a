//! The plans as the cluster stores them.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use shoal_api::plan::{Decision, Plan};
use shoal_model::wire;
use shoal_planners::{Step, judge::Baseline};
use shoal_proto::{
    Address, Announcement, DecidePlanRequest, ListPlansRequest, PlanName, SavePlanRequest,
    plans_client::PlansClient,
};
use tonic::{Response, Status, transport::Channel};

use crate::{
    rota::{Rota, is_final},
    state::Obstacle,
};

const TIMEOUT: Duration = Duration::from_secs(5);

/// The part of a plan that only the loop reads.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dossier {
    pub steps: Vec<Step>,
    /// Absent until the plan is approved, and if there were no queries then.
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
pub struct Decider(pub(crate) Archive);

#[derive(Clone, Debug)]
pub(crate) struct Archive(Rota<PlansClient<Channel>>);

/// What to store with a plan.
#[derive(Default)]
pub(crate) struct Extras<'a> {
    pub dossier: Option<&'a Dossier>,
    /// The waiting decision has been taken up.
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

impl Archive {
    pub fn new(pods: &[Address]) -> Self {
        Self(Rota::new(pods.iter().map(PlansClient::at)))
    }

    pub async fn list(&self) -> Result<Vec<Plan>, Obstacle> {
        let list =
            self.call(|mut client| async move { client.list_plans(ListPlansRequest {}).await }).await?;
        serde_json::from_str(&list.json).map_err(out_of_reach)
    }

    /// `None` if it is gone or damaged.
    pub async fn dossier(&self, name: &str) -> Result<Option<Dossier>, Obstacle> {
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
        Extras { dossier, decided, forget }: Extras<'_>,
    ) -> Result<(), Obstacle> {
        let request = &SavePlanRequest {
            json: serde_json::to_string(plan).map_err(out_of_reach)?,
            steps: dossier.map(wire::encode).transpose().map_err(out_of_reach)?,
            decided,
            forget,
        };
        self.call(|mut client| async move { client.save_plan(request.clone()).await }).await?;
        Ok(())
    }

    pub async fn announce(&self, state: &str, lasts: Duration) -> Result<(), Obstacle> {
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

impl From<Status> for Obstacle {
    fn from(status: Status) -> Self {
        out_of_reach(status.message())
    }
}

fn out_of_reach(cause: impl ToString) -> Obstacle {
    Obstacle::Archive(cause.to_string())
}
