//! Takes up users' decisions, and carries plans out step by step, forwards or backwards.

use std::{collections::HashMap, time::Duration};

use chrono::Utc;
use shoal_api::plan::{Decision, Plan, PlanState};
use shoal_planners::{
    Step, Workload,
    judge::{Baseline, Evidence},
};
use tokio::{sync::watch, time::Instant};

use super::{Book, Dossier, archive::Extras, life};
use crate::{
    AdaptationSpec, Mode, Report, SpecError,
    pace::Pace,
    proposers::Lane,
    shards::{ShardError, Shards},
    state::{Obstacle, State},
    windows::Timetable,
};

/// Of one step, while every shard is up.
const ATTEMPTS: u32 = 3;
/// For a pod to be scheduled and seeded.
const REPLICA_PATIENCE: Duration = Duration::from_secs(3600);
/// Decisions are taken up in between.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

pub(crate) struct Steward {
    shards: Shards,
    pace: Pace,
    /// When the byte rate allows the next step.
    next_step: Instant,
    timetable: Timetable,
    mode: Mode,
    most_extra: u16,
    report: watch::Sender<Report>,
    /// By plan, for a step that has not succeeded yet.
    struggles: HashMap<String, Struggle>,
}

struct Struggle {
    since: Instant,
    failures: u32,
}

enum Progress {
    Taken,
    /// A new pod is not ready yet.
    Waiting,
    /// The spec has changed since the plan was made.
    TooManyReplicas,
}

impl Steward {
    pub fn new(
        spec: &AdaptationSpec,
        shards: Shards,
        report: watch::Sender<Report>,
    ) -> Result<Self, SpecError> {
        Ok(Self {
            shards,
            pace: spec.pace(),
            next_step: Instant::now(),
            timetable: spec.timetable()?,
            mode: spec.mode,
            most_extra: spec.extra_replicas,
            report,
            struggles: HashMap::new(),
        })
    }

    /// Goes on for as long as any plan can. `recent` is a workload that ran under the present placement.
    /// Returns whether the cluster has changed.
    pub async fn attend(&mut self, book: &mut Book, recent: &Workload) -> Result<bool, Obstacle> {
        let mut changed = false;
        loop {
            book.refresh().await?;
            for plan in book.all(|plan| plan.decision.is_some()) {
                self.take_up(book, plan, recent).await?;
            }
            let is_open = self.timetable.closed_at(Utc::now()).is_none();
            let may_go_on = |plan: &Plan| is_open && (plan.reverting || self.mode != Mode::Disabled);
            let plans = book.all(|plan| plan.state == PlanState::Applying && may_go_on(plan));
            self.struggles.retain(|name, _| plans.iter().any(|plan| plan.name == *name));
            if let Some(plan) = plans.first().filter(|_| Instant::now() < self.next_step) {
                Report::announce(&self.report, &State::Busy(plan.clone().into()));
                tokio::time::sleep_until(self.next_step.min(Instant::now() + LONGEST_PAUSE)).await;
                continue;
            }
            let mut stepped = false;
            for plan in plans {
                stepped |= self.advance(book, plan).await?;
            }
            if !stepped {
                return Ok(changed);
            }
            changed = true;
        }
    }

    async fn take_up(&self, book: &mut Book, plan: Plan, recent: &Workload) -> Result<(), Obstacle> {
        let Some(decision) = plan.decision else { return Ok(()) };
        let mut approved = None;
        if decision == Decision::Approve && plan.state == PlanState::Proposed {
            let Some(dossier) = book.dossier(&plan).await? else { return Ok(()) };
            let evidence = Evidence::of(recent);
            let baseline = Baseline::of(&evidence, &self.shards.layout(&evidence.vertices()).await?);
            approved = Some(Dossier { baseline, steps: dossier.steps.clone() });
        }
        let (lane, plan) = (Lane::of(plan.action), life::decided(plan, decision));
        let reverts = plan.reverting;
        book.save(plan, Extras { dossier: approved.as_ref(), decided: true, forget: Vec::new() }).await?;
        let is_stale =
            |plan: &Plan| reverts && plan.state == PlanState::Proposed && Lane::of(plan.action) == lane;
        for stale in book.all(is_stale) {
            book.update(life::ended(stale, PlanState::Expired, "It built on a plan that was then reverted."))
                .await?;
        }
        Ok(())
    }

    /// Returns whether it took a step.
    async fn advance(&mut self, book: &mut Book, plan: Plan) -> Result<bool, Obstacle> {
        let Some(dossier) = book.dossier(&plan).await? else { return Ok(false) };
        let Some(step) = dossier.steps.get(life::next_step(&plan)) else {
            return book.update(life::stepped(plan)).await.map(|()| false);
        };
        Report::announce(&self.report, &State::Busy(plan.clone().into()));
        let (step, started) = (if plan.reverting { step.inverse() } else { step.clone() }, Instant::now());
        let outcome = self.take(&step).await;
        let struggle =
            self.struggles.entry(plan.name.clone()).or_insert(Struggle { since: started, failures: 0 });
        let failure = match outcome {
            Ok(Progress::Taken) => {
                self.struggles.remove(&plan.name);
                book.update(life::stepped(plan)).await?;
                return Ok(true);
            }
            Ok(Progress::Waiting) if struggle.since.elapsed() < REPLICA_PATIENCE => return Ok(false),
            Ok(Progress::Waiting) => {
                self.take(&step.inverse()).await?;
                "The new pod did not become ready within an hour.".to_owned()
            }
            Ok(Progress::TooManyReplicas) => "extraReplicas does not allow another pod.".to_owned(),
            Err(error) => {
                // A shard that is down is not the plan's fault.
                self.shards.survey().await?;
                struggle.failures += 1;
                if struggle.failures < ATTEMPTS {
                    return Ok(false);
                }
                format!("A step failed {ATTEMPTS} times ({error}).")
            }
        };
        book.update(life::ended(plan, PlanState::Failed, &failure)).await.map(|()| false)
    }

    async fn take(&mut self, step: &Step) -> Result<Progress, Obstacle> {
        let started = Instant::now();
        match step {
            Step::Move(moves) => {
                // Beforehand, so that not even a plan's first step outruns the rate.
                tokio::time::sleep(self.pace.time_for(moves)).await;
                let reply = self.shards.apply(moves).await?;
                self.next_step = started + self.pace.time_to_send(reply.bytes);
                self.report.send_modify(|report| report.vertices_moved += reply.moved.len() as u64);
            }
            Step::CopySets { drop, make } => {
                let sent =
                    self.shards.change_copy_sets(0, drop.iter().map(|set| set.id).collect(), make).await?;
                self.next_step = started + self.pace.time_to_send(sent);
            }
            &Step::ExtraReplicas { shard, from, to } => {
                let survey = self.shards.survey().await?;
                let now = survey.shards.get(shard).ok_or_else(|| ShardError::no_such(shard))?;
                let extra: u32 = survey.shards.iter().map(|shard| u32::from(shard.pods.extra)).sum();
                if now.pods.extra == from {
                    if to > from && extra + u32::from(to - from) > self.most_extra.into() {
                        return Ok(Progress::TooManyReplicas);
                    }
                    self.shards.set_extra_replicas(shard, to).await?;
                }
                if to > from
                    && [from, to].contains(&now.pods.extra)
                    && now.ready_pods < now.pods.base.saturating_add(to)
                {
                    return Ok(Progress::Waiting);
                }
            }
        }
        Ok(Progress::Taken)
    }
}
