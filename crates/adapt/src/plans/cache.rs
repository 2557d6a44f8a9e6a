//! The loop's copy of the stored plans. A change counts only once it is stored.

use std::{sync::Arc, time::Duration};

use shoal_api::{
    plan::{Plan, PlanState},
    spec::Planner,
};
use shoal_model::hash::HashMap;
use shoal_runtime::Clock;
use tokio::sync::watch;

use super::{
    store::{PlanSteps, PlanStore, SaveOptions},
    transitions,
};
use crate::{
    Report,
    proposers::{Lane, Proposal},
    status::LoopError,
};

const RECALLED_AT_START: Duration = Duration::from_secs(3600);

pub(crate) struct PlanCache {
    store: PlanStore,
    report: watch::Sender<Report>,
    clock: Arc<dyn Clock>,
    plans: Vec<Plan>,
    /// The steps of the plans that have not ended, by name.
    plan_steps: HashMap<String, Arc<PlanSteps>>,
    /// A snapshot of each plan whose state has changed since the last `take_changes`.
    changes: Vec<Plan>,
}

impl PlanCache {
    pub fn new(store: PlanStore, report: watch::Sender<Report>, clock: Arc<dyn Clock>) -> Self {
        Self { store, report, clock, plans: Vec::new(), plan_steps: HashMap::default(), changes: Vec::new() }
    }

    pub async fn refresh(&mut self) -> Result<(), LoopError> {
        self.plans = self.store.list().await?;
        if !self.report.borrow().plans_known {
            // Recently ended plans count as changes, so that a restart does not reset the planners' back-off.
            self.changes = self.all(|plan| {
                plan.state.has_ended() && !transitions::is_older(plan, RECALLED_AT_START, self.clock.now())
            });
        }
        self.publish();
        Ok(())
    }

    pub fn all(&self, condition: impl Fn(&Plan) -> bool) -> Vec<Plan> {
        self.plans.iter().filter(|plan| condition(plan)).cloned().collect()
    }

    /// The lane's open plan, which keeps it from starting another.
    pub fn open_in(&self, lane: Lane) -> Option<&Plan> {
        self.plans.iter().find(|plan| !plan.state.has_ended() && Lane::of(plan.action) == lane)
    }

    /// Ends the plans that are open, whose steps may name shards that are leaving.
    pub async fn expire_for_scaling(&mut self) -> Result<(), LoopError> {
        self.refresh().await?;
        for plan in self.all(|plan| !plan.state.has_ended()) {
            let state =
                if plan.state == PlanState::Proposed { PlanState::Expired } else { PlanState::Failed };
            self.update(transitions::ended(plan, state, "The number of shards changed.")).await?;
        }
        Ok(())
    }

    pub fn take_changes(&mut self) -> Vec<Plan> {
        std::mem::take(&mut self.changes)
    }

    /// The plan's steps. If they cannot be read, the plan is marked as failed.
    pub async fn plan_steps(&mut self, plan: &Plan) -> Result<Option<Arc<PlanSteps>>, LoopError> {
        if !self.plan_steps.contains_key(&plan.name) {
            let stored = self.store.plan_steps(&plan.name).await?;
            let Some(plan_steps) = stored.filter(|plan_steps| plan_steps.steps.len() == plan.steps as usize)
            else {
                let failed =
                    transitions::ended(plan.clone(), PlanState::Failed, "Its stored steps cannot be read.");
                return self
                    .save(failed, SaveOptions { decided: true, ..SaveOptions::default() })
                    .await
                    .map(|()| None);
            };
            self.plan_steps.insert(plan.name.clone(), Arc::new(plan_steps));
        }
        Ok(self.plan_steps.get(&plan.name).cloned())
    }

    /// Stores a proposal as a new plan, and returns the plan's name.
    pub async fn add(
        &mut self,
        planner: Planner,
        proposal: &Proposal,
        gain: f64,
        state: PlanState,
        plan_steps: &PlanSteps,
    ) -> Result<String, LoopError> {
        let name = format!("{planner}-{}", self.plans.last().map_or(0, Plan::number).saturating_add(1));
        let plan = Plan {
            name: name.clone(),
            planner: planner.to_string(),
            action: proposal.action,
            state,
            reason: proposal.reason.clone(),
            vertices: proposal.vertices,
            bytes: proposal.bytes,
            predicted_gain: transitions::rounded(gain),
            steps: plan_steps.steps.len() as u32,
            created: humantime::format_rfc3339_seconds(self.clock.now()).to_string(),
            ..Plan::default()
        };
        self.save(
            plan,
            SaveOptions {
                plan_steps: Some(plan_steps),
                decided: false,
                forget: transitions::to_forget(&self.plans),
            },
        )
        .await?;
        Ok(name)
    }

    pub async fn update(&mut self, plan: Plan) -> Result<(), LoopError> {
        self.save(plan, SaveOptions::default()).await
    }

    pub(super) async fn save(&mut self, plan: Plan, options: SaveOptions<'_>) -> Result<(), LoopError> {
        self.plans.retain(|plan| !options.forget.contains(&plan.name));
        let stored = self.plans.iter().find(|stored| stored.name == plan.name);
        let plan = transitions::stamped(plan, stored, self.clock.now());
        let is_rewritten = options.plan_steps.is_some();
        self.store.save(&plan, options).await?;
        if is_rewritten || plan.state.has_ended() {
            self.plan_steps.remove(&plan.name);
        }
        let known = self.plans.iter_mut().find(|known| known.name == plan.name);
        if known.as_ref().is_none_or(|known| known.state != plan.state) {
            tracing::info!(plan = plan.name, state = %plan.state, "{}", plan.outcome.as_ref().unwrap_or(&plan.reason));
            self.changes.push(plan.clone());
        }
        match known {
            Some(known) => *known = plan,
            None => self.plans.push(plan),
        }
        self.publish();
        Ok(())
    }

    fn publish(&self) {
        self.report.send_if_modified(|report| {
            let changed = !std::mem::replace(&mut report.plans_known, true) || report.plans != self.plans;
            report.plans.clone_from(&self.plans);
            changed
        });
    }
}
