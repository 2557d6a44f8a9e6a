//! One run on its cluster: a cold start, learning, and then scoring with placement frozen.

use std::{cell::Cell, fmt::Display, time::Duration};

use anyhow::{Context, Result, ensure};
use indicatif::HumanBytes;
use shoal_adapt::Adapter;
use shoal_api::status::ClusterStatus;
use shoal_client::{Client, Endpoint, output, output::counted};
use tokio::time::{Instant, timeout};

use super::{
    Args,
    history::PlanHistory,
    result::{Failures, Measurement, Phase, Phases, RunResult, StopReason},
    split::WorkloadSplit,
    strategy::Strategy,
};
use crate::{bench::Replay, workload::Workload};

/// How many intervals in a row the adaptation loop has to be quiet, without a workload and with one.
const COLD_QUIET_INTERVALS: u32 = 4;
const SETTLED_QUIET_INTERVALS: u32 = 6;
const POLL_INTERVAL: Duration = Duration::from_millis(100);

pub struct Run<'a> {
    args: &'a Args,
    strategy: &'a Strategy,
    interval: Duration,
    endpoints: Vec<Endpoint>,
    started: Instant,
    history: PlanHistory,
    failed: Failures,
}

impl<'a> Run<'a> {
    pub fn new(args: &'a Args, strategy: &'a Strategy, interval: Duration, endpoints: Vec<Endpoint>) -> Self {
        let (history, failed) = Default::default();
        Self { args, strategy, interval, endpoints, started: Instant::now(), history, failed }
    }

    pub async fn run(mut self, adapter: Adapter, split: &WorkloadSplit) -> Result<RunResult> {
        let mut adapter = Some(adapter);
        let mut learning = Phases::default();
        if *self.strategy != Strategy::Hash {
            self.note("starting cold");
            learning.cold = Some(self.watch(&mut adapter, COLD_QUIET_INTERVALS, None).await);
            if !self.args.cold {
                let first = split.early.as_ref().unwrap_or(&split.learnt);
                learning.first = Some(self.learn(&mut adapter, first, "learning").await?);
            }
            if split.early.is_some() && adapter.is_some() {
                learning.later =
                    Some(self.learn(&mut adapter, &split.learnt, "adding the later templates").await?);
            }
        }
        // Stopping the adaptation loop freezes placement, and keeps it from learning from the queries that are
        // scored.
        drop(adapter);
        self.note("scoring");
        let score = self.score(&split.scored).await?;
        Ok(RunResult::new(self.strategy.to_string(), &self.history, &learning, &score, self.failed))
    }

    async fn learn(
        &mut self,
        adapter: &mut Option<Adapter>,
        workload: &Workload,
        message: &str,
    ) -> Result<Phase> {
        self.note(message);
        let (replay, should_continue) =
            (Replay::new(workload, &self.endpoints, self.args.client_flags)?, Cell::new(true));
        let watch = async {
            let phase = self.watch(adapter, SETTLED_QUIET_INTERVALS, self.args.plans).await;
            should_continue.set(false);
            phase
        };
        let (phase, ()) = tokio::join!(watch, replay.run(|_| should_continue.get()));
        self.failed.add(&replay.finish()?);
        Ok(phase)
    }

    /// Watches the adaptation loop until it has been quiet for `quiet` intervals, or time is up. Once it has finished
    /// `max_plans`, it is stopped at once, before it can begin another.
    async fn watch(&mut self, adapter: &mut Option<Adapter>, quiet: u32, max_plans: Option<u32>) -> Phase {
        let start = self.started.elapsed();
        let mut reports = adapter.as_ref().map(Adapter::reports);
        let ending = loop {
            let Some(reports) = &mut reports else { break StopReason::PlanLimit };
            let (report, now) = (reports.borrow_and_update().clone(), self.started.elapsed());
            for plan in self.history.observe(&report, now) {
                let (vertices, bytes) = (plan.vertices, HumanBytes(plan.bytes));
                let noun = if vertices == 1 { "vertex" } else { "vertices" };
                self.note(format_args!(
                    "{} is {}: {}, {vertices} {noun}, {bytes}",
                    plan.name, plan.state, plan.action
                ));
            }
            if max_plans.is_some_and(|most| self.history.done_since(start) >= most as usize) {
                *adapter = None;
                break StopReason::PlanLimit;
            }
            if self.history.quiet_for(start, now) >= self.interval * quiet {
                self.note(&report.state);
                break StopReason::Settled;
            }
            if now - start >= self.args.learn {
                self.note(format_args!(
                    "this phase has reached --learn. The loop last said: {}",
                    report.state
                ));
                break StopReason::TimeLimit;
            }
            _ = timeout(POLL_INTERVAL, reports.changed()).await;
        };
        let took = match ending {
            StopReason::TimeLimit => self.started.elapsed() - start,
            StopReason::Settled | StopReason::PlanLimit => self.history.busy_after(start),
        };
        Phase { start, took, ending }
    }

    async fn score<'w>(&mut self, workload: &'w Workload) -> Result<Measurement<'w>> {
        let queries = workload.queries.len();
        let warm_up = Replay::new(workload, &self.endpoints, self.args.client_flags)?;
        warm_up.run(|sent| sent < queries).await;
        self.failed.add(&warm_up.finish()?);

        let replay = Replay::new(workload, &self.endpoints, self.args.client_flags)?;
        let before = self.status().await?;
        let started = Instant::now();
        replay.run(|sent| sent == 0 || sent % queries != 0 || started.elapsed() < self.args.score).await;
        let (elapsed, stats) = (started.elapsed(), replay.finish()?);
        self.failed.add(&stats);
        Ok(Measurement { workload, stats, elapsed, before, after: self.status().await? })
    }

    async fn status(&self) -> Result<ClusterStatus> {
        let status =
            Client::new(self.endpoints.first().context("there is no shard")?.clone())?.status().await?;
        let absent = status.shards.iter().filter(|shard| !shard.ready).count() as u64;
        ensure!(absent == 0, "the figures of {} are unknown", counted(absent, "absent shard"));
        Ok(status)
    }

    fn note(&self, message: impl Display) {
        output::note(format_args!(
            "{} at {:.1} s: {message}",
            self.strategy,
            self.started.elapsed().as_secs_f64()
        ));
    }
}
