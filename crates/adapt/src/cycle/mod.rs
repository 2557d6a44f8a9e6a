//! The loop itself. Each cycle observes, verifies, proposes and judges, and plans are carried out in between. Users'
//! docs call a cycle a round.

pub mod backoff;
mod evaluation;
pub mod graph_sample;
mod planner_state;

use std::{sync::Arc, time::Duration};

use shoal_api::{
    plan::{Action, PlanState},
    spec::{AdaptationError, AdaptationSpec, Mode, Planner, WindowSchedule},
};
use shoal_planners::{
    Workload,
    judge::{Judge, Rejection},
};
use shoal_runtime::Clock;
use tokio::{
    sync::watch,
    time::{Instant, sleep, sleep_until},
};

use crate::{
    Report,
    client::{
        shards::{ClusterClient, ClusterSnapshot},
        topology::GraphReader,
    },
    cycle::{evaluation::Evaluation, graph_sample::GraphSample, planner_state::PlannerState},
    plans::{Execution, PlanCache, PlanExecutor, PlanSteps, PlanStore, PlanVerifier},
    proposers,
    proposers::{AfterOverload, CycleContext, Lane, PlannerOutcome, Proposal},
    status::{Conclusion, LoopError, LoopStatus},
};

/// How long a user's decision waits at most to be noticed, however long the interval.
const EXECUTE_EVERY: Duration = Duration::from_secs(1);
/// The judge waits for `JUDGED_QUERIES` new queries, but for no longer than an interval or `LONGEST_EVALUATION`. It
/// polls the shards `POLLS` times meanwhile.
const JUDGED_QUERIES: u64 = 400;
const LONGEST_EVALUATION: Duration = Duration::from_secs(30);
const POLLS: u32 = 8;
/// The judge waits this many times as long for the proposal of a planner that has read the graph.
const LARGE_PROPOSAL_FACTOR: u32 = 5;
/// A proposal is large if it moves more than one part in this many of the graph.
const LARGE_MOVE_DIVISOR: u64 = 50;
const LANES: [Lane; 2] = [Lane::Placement, Lane::Replicas];

pub(crate) struct ControlLoop {
    shards: ClusterClient,
    report: watch::Sender<Report>,
    mode: Mode,
    interval: Duration,
    window_schedule: WindowSchedule,
    clock: Arc<dyn Clock>,
    judge: Option<Judge>,
    sample: GraphSample,
    planners: Vec<PlannerState>,
    plan_cache: PlanCache,
    executor: PlanExecutor,
    verifier: PlanVerifier,
    /// The workload that was collected since the last cycle, and that the planners have yet to see.
    unseen: Workload,
    /// The last cycle's workload, unless a plan has changed the cluster since.
    recent: Workload,
    /// The last cycle's outcome, which is shown while no plan is open.
    outcome: LoopStatus,
}

/// What the planners have said in one cycle.
#[derive(Default)]
struct Cycle {
    /// Each proposal with the index of its planner.
    proposals: Vec<(usize, Proposal)>,
    conclusion: Conclusion,
    /// What a planner is doing in the background.
    work: Option<String>,
}

impl Cycle {
    /// Records why a planner has no plan. The log has every planner's reason, and the status only the one that matters most.
    fn conclude(&mut self, planner: Planner, conclusion: Conclusion, reason: &str) {
        tracing::debug!(?conclusion, "{planner} {reason}");
        if conclusion > self.conclusion {
            self.conclusion = conclusion;
        }
    }
}

impl ControlLoop {
    pub fn new(
        spec: &AdaptationSpec,
        shards: ClusterClient,
        store: PlanStore,
        topology: GraphReader,
        report: watch::Sender<Report>,
        clock: Arc<dyn Clock>,
    ) -> Result<Self, AdaptationError> {
        let planners: Vec<_> = proposers::for_spec(spec)?.into_iter().map(PlannerState::new).collect();
        let outcome = if planners.is_empty() { LoopStatus::Disabled } else { LoopStatus::Idle };
        Report::announce(&report, &outcome);
        Ok(Self {
            mode: spec.mode,
            interval: spec.interval()?,
            window_schedule: spec.window_schedule()?,
            judge: spec.judge.then_some(Judge { max_imbalance: spec.max_imbalance }),
            sample: GraphSample::new(
                topology,
                planners.iter().any(|planner_state| planner_state.proposer.planner().reads_the_graph()),
            ),
            planners,
            plan_cache: PlanCache::new(store, report.clone(), clock.clone()),
            executor: PlanExecutor::new(spec, shards.clone(), report.clone(), clock.clone())?,
            verifier: PlanVerifier::new(spec, shards.clone(), clock.clone())?,
            unseen: Workload::default(),
            recent: Workload::default(),
            outcome,
            shards,
            report,
            clock,
        })
    }

    pub async fn run(mut self) {
        let runs = self.mode != Mode::Disabled;
        if runs {
            // Discard what the shards sampled while nobody was asking, since it may be of any age.
            self.shards.observe().await;
        }
        let mut next_cycle = Instant::now() + self.interval;
        loop {
            if Instant::now() >= next_cycle {
                next_cycle = Instant::now() + self.interval;
                if runs {
                    self.outcome = self.cycle().await.unwrap_or_else(LoopStatus::Paused);
                }
            }
            let execution = self.execute_plans().await;
            if matches!(execution, Ok(Execution::Stepped)) {
                // Wait a little, so that there are queries to verify the plan by.
                next_cycle = next_cycle.max(Instant::now() + self.interval / 4);
            }
            self.announce(execution.err());
            sleep_until(next_cycle.min(Instant::now() + EXECUTE_EVERY)).await;
        }
    }

    fn announce(&self, error: Option<LoopError>) {
        let open = LANES.into_iter().find_map(|lane| self.plan_cache.open_in(lane));
        let closed = self.window_schedule.outside_at(self.clock.now().into());
        let held = self.plan_cache.all(|plan| plan.state == PlanState::Applying).pop().map(|plan| plan.name);
        let state = match (&self.outcome, error, open) {
            (_, _, Some(plan)) if self.mode == Mode::Disabled => &LoopStatus::Held(plan.name.clone()),
            (LoopStatus::Disabled | LoopStatus::Paused(_), ..) => &self.outcome,
            (_, Some(error), _) => &LoopStatus::Paused(error),
            _ if let Some(closed) = closed.filter(|_| open.is_none() || held.is_some()) => {
                &LoopStatus::Closed(closed, held)
            }
            (_, None, None) => &self.outcome,
            (_, None, Some(plan)) => &LoopStatus::Busy(plan.clone().into()),
        };
        Report::announce(&self.report, state);
    }

    async fn execute_plans(&mut self) -> Result<Execution, LoopError> {
        let execution = self.executor.execute_plans(&mut self.plan_cache, &self.recent).await;
        self.notify_planners();
        if self.mode != Mode::Disabled && matches!(execution, Ok(Execution::Stepped)) {
            // These queries ran partly before the change, so only the planners get them, and not the verifier.
            self.unseen.extend(self.shards.observe().await);
            self.recent = Workload::default();
        }
        execution
    }

    fn notify_planners(&mut self) {
        for plan in self.plan_cache.take_changes() {
            if plan.action == Action::Move && matches!(plan.state, PlanState::Verifying | PlanState::Reverted)
            {
                self.sample.bytes_moved += plan.bytes;
            }
            self.planners.iter_mut().for_each(|planner_state| planner_state.plan_changed(&plan));
        }
    }

    async fn cycle(&mut self) -> Result<LoopStatus, LoopError> {
        let mut seen = std::mem::take(&mut self.unseen);
        self.recent = self.shards.observe().await;
        seen.extend(self.recent.clone());
        // Balance cannot be judged without every shard.
        let snapshot = self.shards.snapshot().await?;
        self.plan_cache.refresh().await?;
        self.verifier.check(&mut self.plan_cache, &self.recent).await?;
        self.notify_planners();

        self.sample.observe(&snapshot, &seen);
        let mut cycle = Cycle::default();
        self.collect_proposals(&snapshot, &seen, &mut cycle).await?;
        if !cycle.proposals.is_empty() {
            self.judge(&mut cycle).await?;
        }
        Ok(match cycle.work {
            _ if self.planners.is_empty() => LoopStatus::Disabled,
            Some(work) => LoopStatus::Planning(work),
            None if seen.is_empty() => LoopStatus::Idle,
            None => LoopStatus::Settled {
                one_shard_share: self.report.borrow().one_shard_share,
                conclusion: cycle.conclusion,
            },
        })
    }

    async fn collect_proposals(
        &mut self,
        snapshot: &ClusterSnapshot,
        seen: &Workload,
        cycle: &mut Cycle,
    ) -> Result<(), LoopError> {
        let (shards, report, now) = (&self.shards, &self.report, self.sample.conditions());
        let mut context =
            CycleContext { shards, snapshot, report, is_being_partitioned: false, has_moves: false };
        let is_closed = self.window_schedule.outside_at(self.clock.now().into()).is_some();
        for (index, planner_state) in self.planners.iter_mut().enumerate() {
            // Planners observe outside the windows too, since the workload that matters may run only then.
            planner_state.proposer.observe(context, seen).await?;
            let planner = planner_state.proposer.planner();
            if is_closed {
                cycle.conclude(planner, Conclusion::NotFinished, "waits for a window");
                continue;
            }
            if let Some(conclusion) = planner_state.skips_cycle(&now) {
                cycle.conclude(planner, conclusion, "backs off");
                continue;
            }
            if self.plan_cache.open_in(planner_state.proposer.lane()).is_some() {
                cycle.conclude(planner, Conclusion::NotFinished, "waits for the open plan");
                continue;
            }
            let started = Instant::now();
            let outcome = planner_state.proposer.propose(context, &mut self.sample).await;
            planner_state.cost += started.elapsed().div_duration_f64(self.interval);
            match outcome {
                Ok(PlannerOutcome::Proposal(proposal)) => {
                    context.has_moves |=
                        proposal.action == Action::Move && proposal.bytes > now.bytes / LARGE_MOVE_DIVISOR;
                    cycle.proposals.push((index, proposal));
                }
                Ok(PlannerOutcome::NotTried(why)) => {
                    planner_state.cost = 0.0;
                    cycle.conclude(planner, Conclusion::NoGain, why);
                }
                Ok(PlannerOutcome::Waiting(why)) => {
                    planner_state.cost = 0.0;
                    cycle.conclude(planner, Conclusion::NotFinished, why);
                }
                Ok(PlannerOutcome::AtReplicaLimit) => {
                    planner_state.cost = 0.0;
                    cycle.conclude(planner, Conclusion::NeedsExtraReplica, "sees a hot shard");
                }
                Ok(PlannerOutcome::Fruitless(why)) => {
                    planner_state.found_nothing(now.clone());
                    cycle.conclude(planner, Conclusion::NoGain, why);
                }
                Ok(PlannerOutcome::Working(work)) => {
                    (planner_state.cost, context.is_being_partitioned) = (planner_state.cost + 1.0, true);
                    cycle.work = Some(format!("{planner} {work}"));
                }
                // A planner that keeps failing must not hold up the others.
                Err(error @ (LoopError::GraphRead(_) | LoopError::Metis(_) | LoopError::Planner(_))) => {
                    shards.snapshot().await?;
                    tracing::warn!(%planner, "{error}");
                    planner_state.found_nothing(now.clone());
                    let failed =
                        Conclusion::PlannerFailed { planner: planner.to_string(), cause: error.to_string() };
                    cycle.conclude(planner, failed, "failed");
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Makes a plan of the best proposal in each lane, as tried on queries that came after it.
    async fn judge(&mut self, cycle: &mut Cycle) -> Result<(), LoopError> {
        let reads_the_graph = |(planner_state, _): &(usize, _)| {
            self.planners[*planner_state].proposer.planner().reads_the_graph()
        };
        self.collect_new_queries(cycle.proposals.iter().any(reads_the_graph)).await;
        let evaluation = Evaluation::new(self.judge, &self.unseen, &self.shards, self.sample.bytes).await?;
        let mut accepted = Vec::new();
        for (index, proposal) in std::mem::take(&mut cycle.proposals) {
            let (planner_state, outcome) = (&mut self.planners[index], evaluation.score(&proposal));
            let (conclusion, why) = match outcome {
                Ok(_) => (Conclusion::NotFinished, "has a proposal that has passed"),
                Err(Rejection::NoGain) => {
                    (Conclusion::NoGain, "has a proposal that would not help new queries")
                }
                Err(Rejection::Overload) => {
                    (Conclusion::WouldOverload, "has a proposal that would overload a shard")
                }
            };
            let planner = planner_state.proposer.planner();
            tracing::debug!(%planner, ?outcome, "{}", proposal.reason);
            cycle.conclude(planner, conclusion, why);
            match outcome {
                Ok(score) => accepted.push((index, proposal, score)),
                Err(_) if self.unseen.is_empty() && proposal.gain_without_queries.is_none() => {}
                Err(Rejection::Overload)
                    if planner_state.proposer.overloaded() == AfterOverload::TryAgain => {}
                Err(_) => {
                    planner_state.proposer.dismissed();
                    planner_state.found_nothing(self.sample.conditions());
                }
            }
        }
        accepted.sort_by(|a, b| b.2.compare(&a.2));

        let state = if self.mode == Mode::Auto { PlanState::Applying } else { PlanState::Proposed };
        for (index, mut proposal, score) in accepted {
            let planner_state = &mut self.planners[index];
            if self.plan_cache.open_in(planner_state.proposer.lane()).is_some() {
                planner_state.proposer.outranked();
                planner_state.cost = 0.0;
                continue;
            }
            let plan_steps =
                PlanSteps { steps: std::mem::take(&mut proposal.steps), baseline: evaluation.baseline() };
            planner_state.awaited = Some(
                self.plan_cache
                    .add(planner_state.proposer.planner(), &proposal, score.gain, state, &plan_steps)
                    .await?,
            );
        }
        Ok(())
    }

    /// Collects new queries to judge proposals by. A large proposal gets a larger sample, since a small one may be
    /// skewed.
    async fn collect_new_queries(&mut self, is_large: bool) {
        let (pause, times) =
            (self.interval.min(LONGEST_EVALUATION) / POLLS, if is_large { LARGE_PROPOSAL_FACTOR } else { 1 });
        for poll in 1..=times * POLLS {
            sleep(pause).await;
            self.unseen.extend(self.shards.observe().await);
            let queries = self.unseen.queries();
            if queries >= u64::from(times) * JUDGED_QUERIES
                || poll >= POLLS && (queries == 0 || pause * poll >= LONGEST_EVALUATION)
            {
                break;
            }
        }
    }
}
