//! Keeps a `GraphPlan` for each plan of a cluster, and passes users' decisions on.
//!
//! The plans themselves are in the cluster. A `GraphPlan` that is deleted changes nothing, and comes back.

mod mirror;

use std::time::Duration;

use futures::{StreamExt, stream};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::OwnerReference;
use shoal_adapt::{Decider, DecisionError, Plan};

use self::mirror::{Chore, Mirror, Update};
use crate::{api::ClusterApi, resource::Decision};

const CONCURRENT_CHORES: usize = 8;
const DECISION_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Plans<'a> {
    pub api: &'a ClusterApi<'a>,
    pub owner: &'a OwnerReference,
    /// Absent while the cluster has no adaptation loop.
    pub decider: Option<Decider>,
}

impl Plans<'_> {
    /// `history` is absent while it is unknown. A plan that cannot be written holds up no other.
    pub async fn mirror(&self, history: Option<&[Plan]>) -> kube::Result<()> {
        let objects = self.api.plans().await?;
        let chores = Mirror { names: self.api.names, owner: self.owner }.chores(history, objects);
        let work: Vec<_> = chores.into_iter().map(|chore| self.carry_out(chore)).collect();
        let results: Vec<_> = stream::iter(work).buffer_unordered(CONCURRENT_CHORES).collect().await;
        results.into_iter().collect()
    }

    async fn carry_out(&self, chore: Chore) -> kube::Result<()> {
        match chore {
            Chore::Create(object, status) => {
                let created = self.api.create_plan(&object).await?;
                self.api.write_plan_status(&created, &status).await
            }
            Chore::Update(update) => self.update(update).await,
            Chore::Delete(object) => self.api.delete(&object).await,
        }
    }

    async fn update(&self, mut update: Update) -> kube::Result<()> {
        if let Some(decision) = update.to_pass_on {
            update.answer(self.decide(&update.plan, decision).await);
        }
        if update.is_news() {
            self.api.write_plan_status(&update.object, &update.status).await?;
        }
        Ok(())
    }

    async fn decide(&self, plan: &str, decision: Decision) -> Result<(), DecisionError> {
        let unavailable = |cause: &str| DecisionError::Unavailable(cause.to_owned());
        let decider =
            self.decider.as_ref().ok_or_else(|| unavailable("the cluster's spec is not in force"))?;
        let reply = tokio::time::timeout(DECISION_TIMEOUT, decider.decide(plan, decision.into())).await;
        reply.map_err(|_| unavailable("the cluster does not answer"))??;
        tracing::info!(plan, ?decision, "passed a decision on");
        Ok(())
    }
}
