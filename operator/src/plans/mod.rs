//! Keeps a `GraphPlan` for each plan of a cluster, and passes users' decisions on.
//!
//! The plans themselves are in the cluster. A `GraphPlan` that is deleted changes nothing, and comes back.

mod mirror;

use std::time::Duration;

use futures::{StreamExt, stream};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::OwnerReference;
use shoal_adapt::{Decider, DecisionError, Plan};

use self::mirror::{PlanChange, PlanMirror, Update};
use crate::{cluster::api::ClusterApi, resource::Decision};

const CONCURRENT_CHANGES: usize = 8;
const DECISION_TIMEOUT: Duration = Duration::from_secs(5);

pub struct PlanReconciler<'a> {
    pub api: &'a ClusterApi<'a>,
    pub owner: &'a OwnerReference,
    /// `None` while the cluster has no adaptation loop.
    pub decider: Option<Decider>,
}

impl PlanReconciler<'_> {
    /// `history` is `None` while it is unknown. A plan that cannot be written holds up no other.
    pub async fn mirror(&self, history: Option<&[Plan]>) -> kube::Result<()> {
        let mirror = PlanMirror { names: self.api.names, owner: self.owner };
        if self
            .api
            .cache
            .plans(self.api.names)
            .is_some_and(|cached| mirror.changes(history, cached).is_empty())
        {
            return Ok(());
        }
        // A stale cache could show an answered decision as new, so changes are decided again from a fresh list.
        let changes = mirror.changes(history, self.api.list_plans().await?);
        let work: Vec<_> = changes.into_iter().map(|change| self.execute(change)).collect();
        let results: Vec<_> = stream::iter(work).buffer_unordered(CONCURRENT_CHANGES).collect().await;
        results.into_iter().collect()
    }

    async fn execute(&self, change: PlanChange) -> kube::Result<()> {
        match change {
            PlanChange::Create(object, status) => {
                let created = self.api.create_plan(&object).await?;
                self.api.write_plan_status(&created, &status).await
            }
            PlanChange::Update(update) => self.update(update).await,
            PlanChange::Delete(object) => self.api.delete(&object).await,
        }
    }

    async fn update(&self, mut update: Update) -> kube::Result<()> {
        if let Some(decision) = update.to_forward {
            update.answer(self.decide(&update.plan, decision).await);
        }
        if update.has_changed() {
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
