//! The running loop.

use std::time::Duration;

use shoal_proto::Address;
use tokio::{
    sync::watch,
    task::JoinSet,
    time::{Interval, MissedTickBehavior},
};

use crate::{
    AdaptationSpec, Decider, Report, SpecError,
    base_replicas::{keep_base, limit_extra},
    budget::Allowance,
    herald::announce_states,
    overrun::watch_budget,
    plans::{Archive, Book},
    round::Rounds,
    scaling::Scaler,
    shards::Shards,
    state::{Obstacle, State},
    topology::Topology,
};

const ASK_EVERY: Duration = Duration::from_millis(200);

/// Measures a cluster, holds it to its copy budget and, unless it is disabled, plans moves, copies and replicas.
/// Dropping it stops all of that.
#[derive(Debug)]
pub struct Adapter {
    reports: watch::Receiver<Report>,
    decider: Decider,
    _tasks: JoinSet<()>,
}

impl Adapter {
    /// For a cluster of the shards at these gRPC addresses. See [`Self::scaling_to`].
    pub fn start(spec: AdaptationSpec, shards: Vec<Address>, replicas: u16) -> Result<Self, SpecError> {
        Self::scaling_to(shards.len() as u16, spec, shards, replicas)
    }

    /// Takes the cluster to so many `shards`, and then adapts it. `roster` has the address of every shard that
    /// there may be, in order; they need not be up. Each gets `replicas` pods, and the caller runs as many as
    /// the [`Report`] says. Call it on a Tokio runtime.
    pub fn scaling_to(
        shards: u16,
        spec: AdaptationSpec,
        roster: Vec<Address>,
        replicas: u16,
    ) -> Result<Self, SpecError> {
        spec.validate()?;
        let (report, reports) =
            watch::channel(Report { shards: vec![None; shards.into()], ..Report::default() });
        let (interval, allowance) = (spec.interval()?, spec.copy_budget.allowance()?);
        let crew = Crew { spec, interval, allowance, roster, replicas, report };
        let archive = Archive::new(&crew.pods(shards));
        let mut tasks = JoinSet::new();
        tasks.spawn(announce_states(archive.clone(), reports.clone()));
        tasks.spawn(crew.run(shards, archive.clone()));
        Ok(Self { reports, decider: Decider(archive), _tasks: tasks })
    }

    pub fn decider(&self) -> Decider {
        self.decider.clone()
    }

    pub fn reports(&self) -> watch::Receiver<Report> {
        self.reports.clone()
    }
}

/// The loop's tasks, which start anew whenever the serving shards change.
struct Crew {
    spec: AdaptationSpec,
    interval: Duration,
    allowance: Allowance,
    roster: Vec<Address>,
    replicas: u16,
    report: watch::Sender<Report>,
}

impl Crew {
    async fn run(self, wanted: u16, archive: Archive) {
        let scaler = Scaler::new(&self.pods(wanted), wanted, self.spec.pace().bytes_per_second);
        let mut book = Book::new(archive.clone(), self.report.clone());
        // How many shards serve, and whether they may be adapted.
        let mut stage = (wanted, false);
        let mut tasks = self.spawn(stage, &archive);
        loop {
            match scaler.ask().await {
                Ok(scaling) => {
                    let next = (scaling.membership.serving, scaling.membership.is_settled());
                    if std::mem::replace(&mut stage, next) != next {
                        tasks.shutdown().await;
                        tasks = self.spawn(stage, &archive);
                    }
                    self.report.send_modify(|report| report.scaling = Some(scaling.clone()));
                    if scaling.is_done() {
                        return std::future::pending().await;
                    } else if !scaling.membership.is_settled() {
                        Report::announce(&self.report, &State::Scaling(scaling.to_string()));
                        if let Err(obstacle) = book.expire_for_scaling().await {
                            tracing::debug!(%obstacle, "cannot end the open plans");
                        }
                    }
                }
                Err(cause) if !stage.1 => {
                    Report::announce(&self.report, &State::Paused(Obstacle::Membership(cause)))
                }
                Err(_) => {}
            }
            tokio::time::sleep(ASK_EVERY).await;
        }
    }

    /// Separate tasks, so that the figures stay fresh and the budget is kept while a long plan is applied.
    fn spawn(&self, (serving, may_adapt): (u16, bool), archive: &Archive) -> JoinSet<()> {
        let (shards, report, interval) = (Shards::new(self.first(serving)), &self.report, self.interval);
        let mut tasks = JoinSet::new();
        tasks.spawn(measure(shards.clone(), interval, report.clone()));
        tasks.spawn(keep_base(shards.clone(), self.replicas, report.clone()));
        if may_adapt {
            tasks.spawn(limit_extra(shards.clone(), self.spec.extra_replicas));
            tasks.spawn(watch_budget(shards.clone(), self.allowance, move || ticks(interval)));
            let topology = Topology::new(&self.pods(serving));
            match Rounds::new(&self.spec, shards, archive.clone(), topology, report.clone()) {
                Ok(rounds) => _ = tasks.spawn(rounds.run()),
                Err(error) => tracing::error!(%error, "cannot start the planners"),
            }
        }
        tasks
    }

    fn first(&self, shards: u16) -> &[Address] {
        &self.roster[..self.roster.len().min(shards.into())]
    }

    fn pods(&self, shards: u16) -> Vec<Address> {
        let of_replica =
            |replica| self.first(shards).iter().filter_map(move |shard| shard.of_replica(replica));
        (0..self.replicas).flat_map(of_replica).collect()
    }
}

async fn measure(shards: Shards, interval: Duration, report: watch::Sender<Report>) {
    let mut ticks = ticks(interval);
    let mut before = None;
    loop {
        ticks.tick().await;
        let now = shards.measure().await;
        report.send_modify(|report| report.measure(before.as_ref(), &now));
        before = Some(now);
    }
}

fn ticks(interval: Duration) -> Interval {
    let mut ticks = tokio::time::interval(interval);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    ticks
}
