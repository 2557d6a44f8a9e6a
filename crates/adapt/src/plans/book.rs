//! The loop's copy of the stored plans. A change counts only once it is stored.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, SystemTime},
};

use shoal_api::plan::{Plan, PlanState};
use tokio::sync::watch;

use super::{
    archive::{Archive, Dossier, Extras},
    life,
};
use crate::{
    Planner, Report,
    proposers::{Lane, Proposal},
    state::Obstacle,
};

const NEWS_AT_START: Duration = Duration::from_secs(3600);

pub(crate) struct Book {
    archive: Archive,
    report: watch::Sender<Report>,
    plans: Vec<Plan>,
    /// Of plans that have not ended.
    dossiers: HashMap<String, Arc<Dossier>>,
    /// Plans whose state has changed, as they were then, until they are taken.
    news: Vec<Plan>,
}

impl Book {
    pub fn new(archive: Archive, report: watch::Sender<Report>) -> Self {
        Self { archive, report, plans: Vec::new(), dossiers: HashMap::new(), news: Vec::new() }
    }

    pub async fn refresh(&mut self) -> Result<(), Obstacle> {
        self.plans = self.archive.list().await?;
        if !self.report.borrow().plans_known {
            // So that a restart does not make the planners forget their setbacks.
            self.news = self.all(|plan| {
                plan.state.has_ended() && !life::is_older(plan, NEWS_AT_START, SystemTime::now())
            });
        }
        self.publish();
        Ok(())
    }

    pub fn all(&self, condition: impl Fn(&Plan) -> bool) -> Vec<Plan> {
        self.plans.iter().filter(|plan| condition(plan)).cloned().collect()
    }

    /// The plan that keeps a lane from taking another.
    pub fn open_in(&self, lane: Lane) -> Option<&Plan> {
        self.plans.iter().find(|plan| !plan.state.has_ended() && Lane::of(plan.action) == lane)
    }

    /// Ends the plans that are open, whose steps may name shards that are leaving.
    pub async fn expire_for_scaling(&mut self) -> Result<(), Obstacle> {
        self.refresh().await?;
        for plan in self.all(|plan| !plan.state.has_ended()) {
            let state =
                if plan.state == PlanState::Proposed { PlanState::Expired } else { PlanState::Failed };
            self.update(life::ended(plan, state, "The number of shards changed.")).await?;
        }
        Ok(())
    }

    pub fn take_news(&mut self) -> Vec<Plan> {
        std::mem::take(&mut self.news)
    }

    /// Fails the plan if its steps cannot be read.
    pub async fn dossier(&mut self, plan: &Plan) -> Result<Option<Arc<Dossier>>, Obstacle> {
        if !self.dossiers.contains_key(&plan.name) {
            let stored = self.archive.dossier(&plan.name).await?;
            let Some(dossier) = stored.filter(|dossier| dossier.steps.len() == plan.steps as usize) else {
                let failed = life::ended(plan.clone(), PlanState::Failed, "Its stored steps cannot be read.");
                return self.save(failed, Extras { decided: true, ..Extras::default() }).await.map(|()| None);
            };
            self.dossiers.insert(plan.name.clone(), Arc::new(dossier));
        }
        Ok(self.dossiers.get(&plan.name).cloned())
    }

    /// Returns the new plan's name.
    pub async fn add(
        &mut self,
        planner: Planner,
        proposal: &Proposal,
        gain: f64,
        state: PlanState,
        dossier: &Dossier,
    ) -> Result<String, Obstacle> {
        let name = format!("{planner}-{}", self.plans.last().map_or(0, Plan::number).saturating_add(1));
        let plan = Plan {
            name: name.clone(),
            planner: planner.to_string(),
            action: proposal.action,
            state,
            reason: proposal.reason.clone(),
            vertices: proposal.vertices,
            bytes: proposal.bytes,
            predicted_gain: life::rounded(gain),
            steps: dossier.steps.len() as u32,
            created: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            ..Plan::default()
        };
        self.save(
            plan,
            Extras { dossier: Some(dossier), decided: false, forget: life::to_forget(&self.plans) },
        )
        .await?;
        Ok(name)
    }

    pub async fn update(&mut self, plan: Plan) -> Result<(), Obstacle> {
        self.save(plan, Extras::default()).await
    }

    pub(super) async fn save(&mut self, plan: Plan, extras: Extras<'_>) -> Result<(), Obstacle> {
        self.plans.retain(|plan| !extras.forget.contains(&plan.name));
        let stored = self.plans.iter().find(|stored| stored.name == plan.name);
        let plan = life::stamped(plan, stored, SystemTime::now());
        let is_rewritten = extras.dossier.is_some();
        self.archive.save(&plan, extras).await?;
        if is_rewritten || plan.state.has_ended() {
            self.dossiers.remove(&plan.name);
        }
        let known = self.plans.iter_mut().find(|known| known.name == plan.name);
        if known.as_ref().is_none_or(|known| known.state != plan.state) {
            tracing::info!(plan = plan.name, state = %plan.state, "{}", plan.outcome.as_ref().unwrap_or(&plan.reason));
            self.news.push(plan.clone());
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
