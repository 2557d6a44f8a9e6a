//! Handles users' decisions, and carries plans out step by step, forwards or backwards.

use std::{sync::Arc, time::Duration};

use shoal_api::{
    plan::{Decision, Plan, PlanState},
    spec::{AdaptationError, AdaptationSpec, Mode, WindowSchedule},
};
use shoal_model::hash::HashMap;
use shoal_planners::{
    PlanStep, Workload,
    judge::{Baseline, ReplaySet},
};
use shoal_runtime::Clock;
use tokio::{sync::watch, time::Instant};

use super::{PlanCache, PlanSteps, store::SaveOptions, transitions};
use crate::{
    Report,
    client::shards::{ClusterClient, ShardError},
    plans::pace::Pace,
    proposers::Lane,
    status::{LoopError, LoopStatus},
};

/// How often one step may fail, while every shard is up, before its plan fails.
const ATTEMPTS: u32 = 3;
/// How long a new pod may take to be scheduled and seeded.
const REPLICA_TIMEOUT: Duration = Duration::from_secs(3600);
/// The longest sleep between two looks at users' decisions.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

pub(crate) struct PlanExecutor {
    shards: ClusterClient,
    pace: Pace,
    /// When the byte rate allows the next step.
    next_step: Instant,
    window_schedule: WindowSchedule,
    clock: Arc<dyn Clock>,
    mode: Mode,
    max_extra: u16,
    report: watch::Sender<Report>,
    /// The attempts at each plan's current step, by the plan's name.
    attempts: HashMap<String, StepAttempts>,
}

struct StepAttempts {
    since: Instant,
    failures: u32,
}

/// Whether any step was taken, and so the cluster has changed.
#[derive(PartialEq, Eq)]
pub(crate) enum Execution {
    Stepped,
    Idle,
}

enum StepOutcome {
    Applied,
    /// A new pod is not ready yet.
    Waiting,
    /// The spec has changed since the plan was made.
    TooManyReplicas,
}

impl PlanExecutor {
    pub fn new(
        spec: &AdaptationSpec,
        shards: ClusterClient,
        report: watch::Sender<Report>,
        clock: Arc<dyn Clock>,
    ) -> Result<Self, AdaptationError> {
        Ok(Self {
            shards,
            pace: Pace::of(spec),
            next_step: Instant::now(),
            window_schedule: spec.window_schedule()?,
            mode: spec.mode,
            max_extra: spec.extra_replicas,
            report,
            clock,
            attempts: HashMap::default(),
        })
    }

    /// Takes steps for as long as any plan has one that is due. `recent` is a workload that ran under the present
    /// placement.
    pub async fn execute_plans(
        &mut self,
        plan_cache: &mut PlanCache,
        recent: &Workload,
    ) -> Result<Execution, LoopError> {
        let mut execution = Execution::Idle;
        loop {
            plan_cache.refresh().await?;
            for plan in plan_cache.all(|plan| plan.decision.is_some()) {
                self.handle_decision(plan_cache, plan, recent).await?;
            }
            let is_open = self.window_schedule.outside_at(self.clock.now().into()).is_none();
            let may_go_on = |plan: &Plan| is_open && (plan.reverting || self.mode != Mode::Disabled);
            let plans = plan_cache.all(|plan| plan.state == PlanState::Applying && may_go_on(plan));
            self.attempts.retain(|name, _| plans.iter().any(|plan| plan.name == *name));
            if Instant::now() < self.next_step
                && let Some(plan) = plans.first()
            {
                Report::announce(&self.report, &LoopStatus::Busy(plan.clone().into()));
                tokio::time::sleep_until(self.next_step.min(Instant::now() + LONGEST_PAUSE)).await;
                continue;
            }
            let mut stepped = false;
            for plan in plans {
                stepped |= self.advance(plan_cache, plan).await? == Execution::Stepped;
            }
            if !stepped {
                return Ok(execution);
            }
            execution = Execution::Stepped;
        }
    }

    async fn handle_decision(
        &self,
        plan_cache: &mut PlanCache,
        plan: Plan,
        recent: &Workload,
    ) -> Result<(), LoopError> {
        let Some(decision) = plan.decision else { return Ok(()) };
        let mut approved = None;
        if decision == Decision::Approve && plan.state == PlanState::Proposed {
            let Some(plan_steps) = plan_cache.plan_steps(&plan).await? else { return Ok(()) };
            let replay_set = ReplaySet::of(recent);
            let baseline = Baseline::of(&replay_set, &self.shards.layout(&replay_set.vertices()).await?);
            approved = Some(PlanSteps { baseline, steps: plan_steps.steps.clone() });
        }
        let (lane, plan) = (Lane::of(plan.action), transitions::decided(plan, decision));
        let reverts = plan.reverting;
        plan_cache
            .save(plan, SaveOptions { plan_steps: approved.as_ref(), decided: true, forget: Vec::new() })
            .await?;
        let is_stale =
            |plan: &Plan| reverts && plan.state == PlanState::Proposed && Lane::of(plan.action) == lane;
        for stale in plan_cache.all(is_stale) {
            plan_cache
                .update(transitions::ended(
                    stale,
                    PlanState::Expired,
                    "It built on a plan that was then reverted.",
                ))
                .await?;
        }
        Ok(())
    }

    /// Takes the plan's next step, or fails the plan if that step cannot be taken.
    async fn advance(&mut self, plan_cache: &mut PlanCache, plan: Plan) -> Result<Execution, LoopError> {
        let Some(plan_steps) = plan_cache.plan_steps(&plan).await? else { return Ok(Execution::Idle) };
        let Some(step) = plan_steps.steps.get(transitions::next_step(&plan)) else {
            return plan_cache.update(transitions::stepped(plan)).await.map(|()| Execution::Idle);
        };
        Report::announce(&self.report, &LoopStatus::Busy(plan.clone().into()));
        let (step, started) = (if plan.reverting { step.inverse() } else { step.clone() }, Instant::now());
        let outcome = self.apply_step(&step).await;
        let attempts =
            self.attempts.entry(plan.name.clone()).or_insert(StepAttempts { since: started, failures: 0 });
        let failure = match outcome {
            Ok(StepOutcome::Applied) => {
                self.attempts.remove(&plan.name);
                plan_cache.update(transitions::stepped(plan)).await?;
                return Ok(Execution::Stepped);
            }
            Ok(StepOutcome::Waiting) if attempts.since.elapsed() < REPLICA_TIMEOUT => {
                return Ok(Execution::Idle);
            }
            Ok(StepOutcome::Waiting) => {
                self.apply_step(&step.inverse()).await?;
                "The new pod did not become ready within an hour.".to_owned()
            }
            Ok(StepOutcome::TooManyReplicas) => "extraReplicas does not allow another pod.".to_owned(),
            Err(error) => {
                // A shard that is down is not the plan's fault.
                self.shards.snapshot().await?;
                attempts.failures += 1;
                if attempts.failures < ATTEMPTS {
                    return Ok(Execution::Idle);
                }
                format!("A step failed {ATTEMPTS} times ({error}).")
            }
        };
        plan_cache
            .update(transitions::ended(plan, PlanState::Failed, &failure))
            .await
            .map(|()| Execution::Idle)
    }

    async fn apply_step(&mut self, step: &PlanStep) -> Result<StepOutcome, LoopError> {
        let started = Instant::now();
        match step {
            PlanStep::Move(moves) => {
                // Sleep before the move, so that even a plan's first step keeps to the rate.
                tokio::time::sleep(self.pace.time_for(moves)).await;
                let reply = self.shards.apply(moves).await?;
                self.next_step = started + self.pace.time_to_send(reply.bytes);
                self.report.send_modify(|report| report.vertices_moved += reply.moved.len() as u64);
            }
            PlanStep::CopySets { drop, make } => {
                let sent =
                    self.shards.change_copy_sets(0, drop.iter().map(|set| set.id).collect(), make).await?;
                self.next_step = started + self.pace.time_to_send(sent);
            }
            &PlanStep::ExtraReplicas { shard, from, to } => {
                let snapshot = self.shards.snapshot().await?;
                let now = snapshot.shards.get(shard).ok_or_else(|| ShardError::no_such(shard))?;
                let extra: u32 = snapshot.shards.iter().map(|shard| u32::from(shard.pods.extra)).sum();
                if now.pods.extra == from {
                    if to > from && extra + u32::from(to - from) > self.max_extra.into() {
                        return Ok(StepOutcome::TooManyReplicas);
                    }
                    self.shards.set_extra_replicas(shard, to).await?;
                }
                if to > from
                    && [from, to].contains(&now.pods.extra)
                    && now.ready_pods < now.pods.base.saturating_add(to)
                {
                    return Ok(StepOutcome::Waiting);
                }
            }
        }
        Ok(StepOutcome::Applied)
    }
}
