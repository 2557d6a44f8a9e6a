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
    contender::Contender,
    halves::Halves,
    history::History,
    outcome::{Ending, Faults, Learning, Outcome, Phase, Score},
};
use crate::{bench::Replay, workload::Workload};

/// How many intervals in a row the loop has to be quiet, without a workload and with one.
const COLD_QUIET: u32 = 4;
const SETTLED_QUIET: u32 = 6;
const LOOK_EVERY: Duration = Duration::from_millis(100);

pub struct Trial<'a> {
    args: &'a Args,
    contender: &'a Contender,
    interval: Duration,
    endpoints: Vec<Endpoint>,
    started: Instant,
    history: History,
    faults: Faults,
}

impl<'a> Trial<'a> {
    pub fn new(
        args: &'a Args,
        contender: &'a Contender,
        interval: Duration,
        endpoints: Vec<Endpoint>,
    ) -> Self {
        let (history, faults) = Default::default();
        Self { args, contender, interval, endpoints, started: Instant::now(), history, faults }
    }

    pub async fn run(mut self, adapter: Adapter, halves: &Halves) -> Result<Outcome> {
        let mut adapter = Some(adapter);
        let mut learning = Learning::default();
        if *self.contender != Contender::Hash {
            self.note("starting cold");
            learning.cold = Some(self.watch(&mut adapter, COLD_QUIET, None).await);
            if !self.args.cold {
                let first = halves.early.as_ref().unwrap_or(&halves.learnt);
                learning.first = Some(self.learn(&mut adapter, first, "learning").await?);
            }
            if halves.early.is_some() && adapter.is_some() {
                learning.later =
                    Some(self.learn(&mut adapter, &halves.learnt, "adding the later templates").await?);
            }
        }
        // Without the loop, nothing moves and nothing is learnt from the queries that are scored.
        drop(adapter);
        self.note("scoring");
        let score = self.score(&halves.scored).await?;
        Ok(Outcome::new(self.contender.to_string(), &self.history, &learning, &score, self.faults))
    }

    async fn learn(
        &mut self,
        adapter: &mut Option<Adapter>,
        workload: &Workload,
        remark: &str,
    ) -> Result<Phase> {
        self.note(remark);
        let (replay, goes_on) =
            (Replay::new(workload, &self.endpoints, self.args.pressure)?, Cell::new(true));
        let watch = async {
            let phase = self.watch(adapter, SETTLED_QUIET, self.args.plans).await;
            goes_on.set(false);
            phase
        };
        let (phase, ()) = tokio::join!(watch, replay.run(|_| goes_on.get()));
        self.faults.add(&replay.finish()?);
        Ok(phase)
    }

    /// Follows the loop until it has been quiet for so many intervals, or time is up. Once it has done
    /// `most_plans` it is stopped here and now, before it can begin another.
    async fn watch(&mut self, adapter: &mut Option<Adapter>, quiet: u32, most_plans: Option<u32>) -> Phase {
        let start = self.started.elapsed();
        let mut reports = adapter.as_ref().map(Adapter::reports);
        let ending = loop {
            let Some(reports) = &mut reports else { break Ending::PlanLimit };
            let (report, now) = (reports.borrow_and_update().clone(), self.started.elapsed());
            for plan in self.history.observe(&report, now) {
                let (vertices, bytes) = (plan.vertices, HumanBytes(plan.bytes));
                let noun = if vertices == 1 { "vertex" } else { "vertices" };
                self.note(format_args!(
                    "{} is {}: {}, {vertices} {noun}, {bytes}",
                    plan.name, plan.state, plan.action
                ));
            }
            if most_plans.is_some_and(|most| self.history.done_since(start) >= most as usize) {
                *adapter = None;
                break Ending::PlanLimit;
            }
            if self.history.quiet_for(start, now) >= self.interval * quiet {
                self.note(&report.state);
                break Ending::Settled;
            }
            if now - start >= self.args.learn {
                self.note(format_args!(
                    "this phase has reached --learn. The loop last said: {}",
                    report.state
                ));
                break Ending::TimeLimit;
            }
            _ = timeout(LOOK_EVERY, reports.changed()).await;
        };
        let took = match ending {
            Ending::TimeLimit => self.started.elapsed() - start,
            Ending::Settled | Ending::PlanLimit => self.history.busy_after(start),
        };
        Phase { start, took, ending }
    }

    async fn score<'w>(&mut self, workload: &'w Workload) -> Result<Score<'w>> {
        let queries = workload.queries.len();
        let warm_up = Replay::new(workload, &self.endpoints, self.args.pressure)?;
        warm_up.run(|sent| sent < queries).await;
        self.faults.add(&warm_up.finish()?);

        let replay = Replay::new(workload, &self.endpoints, self.args.pressure)?;
        let before = self.status().await?;
        let started = Instant::now();
        replay.run(|sent| sent == 0 || sent % queries != 0 || started.elapsed() < self.args.score).await;
        let (elapsed, tally) = (started.elapsed(), replay.finish()?);
        self.faults.add(&tally);
        Ok(Score { workload, tally, elapsed, before, after: self.status().await? })
    }

    async fn status(&self) -> Result<ClusterStatus> {
        let status =
            Client::new(self.endpoints.first().context("there is no shard")?.clone())?.status().await?;
        let absent = status.shards.iter().filter(|shard| !shard.ready).count() as u64;
        ensure!(absent == 0, "the figures of {} are unknown", counted(absent, "absent shard"));
        Ok(status)
    }

    fn note(&self, remark: impl Display) {
        output::note(format_args!(
            "{} at {:.1} s: {remark}",
            self.contender,
            self.started.elapsed().as_secs_f64()
        ));
    }
}
