//! The running loop.

use std::{sync::Arc, time::Duration};

use shoal_api::spec::{AdaptationError, AdaptationSpec, ByteLimit};
use shoal_proto::Address;
use shoal_runtime::{Clock, SystemClock};
use tokio::{
    sync::watch,
    task::JoinSet,
    time::{Interval, MissedTickBehavior},
};

use crate::{
    Decider, Report,
    client::{scaling::Scaler, shards::ClusterClient, topology::GraphReader},
    cycle::ControlLoop,
    plans::{PlanCache, PlanStore, pace::Pace},
    status::{LoopError, LoopStatus},
    tasks::{
        copy_budget::watch_budget,
        publish_status::publish_status,
        replicas::{keep_base, limit_extra},
    },
};

const ASK_EVERY: Duration = Duration::from_millis(200);

/// Measures a cluster, holds it to its copy budget and, unless adaptation is disabled, plans moves, copies and
/// replicas. Dropping the adapter stops all of that.
#[derive(Debug)]
pub struct Adapter {
    reports: watch::Receiver<Report>,
    decider: Decider,
    _tasks: JoinSet<()>,
}

impl Adapter {
    /// Adapts a cluster whose shards are at these gRPC addresses. See [`Self::scaling_to`].
    pub fn start(spec: AdaptationSpec, shards: Vec<Address>, replicas: u16) -> Result<Self, AdaptationError> {
        Self::scaling_to(shards.len() as u16, spec, shards, replicas)
    }

    /// Scales the cluster to `shards` shards, and then adapts it. `addresses` has the address of every shard that there
    /// may be, in order; they need not be up. Each shard gets `replicas` pods, and the caller runs as many as the
    /// [`Report`] says. Call this on a Tokio runtime.
    pub fn scaling_to(
        shards: u16,
        spec: AdaptationSpec,
        addresses: Vec<Address>,
        replicas: u16,
    ) -> Result<Self, AdaptationError> {
        Self::with_clock(shards, spec, addresses, replicas, Arc::new(SystemClock))
    }

    /// Like [`Self::scaling_to`], with the clock that dates plans and opens windows. A simulation passes its own.
    pub fn with_clock(
        shards: u16,
        spec: AdaptationSpec,
        addresses: Vec<Address>,
        replicas: u16,
        clock: Arc<dyn Clock>,
    ) -> Result<Self, AdaptationError> {
        spec.validate()?;
        let (report, reports) =
            watch::channel(Report { shards: vec![None; shards.into()], ..Report::default() });
        let (interval, limit) = (spec.interval()?, spec.copy_budget.limit()?);
        let supervisor = Supervisor { spec, interval, limit, addresses, replicas, report, clock };
        let store = PlanStore::new(&supervisor.pods(shards));
        let mut tasks = JoinSet::new();
        tasks.spawn(publish_status(store.clone(), reports.clone()));
        tasks.spawn(supervisor.run(shards, store.clone()));
        Ok(Self { reports, decider: Decider(store), _tasks: tasks })
    }

    pub fn decider(&self) -> Decider {
        self.decider.clone()
    }

    pub fn reports(&self) -> watch::Receiver<Report> {
        self.reports.clone()
    }
}

/// Runs the loop's tasks, and starts them anew whenever the number of serving shards changes.
struct Supervisor {
    spec: AdaptationSpec,
    interval: Duration,
    limit: ByteLimit,
    addresses: Vec<Address>,
    replicas: u16,
    report: watch::Sender<Report>,
    clock: Arc<dyn Clock>,
}

impl Supervisor {
    async fn run(self, wanted: u16, store: PlanStore) {
        let scaler = Scaler::new(&self.pods(wanted), wanted, Pace::of(&self.spec).bytes_per_second);
        let mut plan_cache = PlanCache::new(store.clone(), self.report.clone(), self.clock.clone());
        // How many shards serve, and whether they may be adapted.
        let mut stage = (wanted, false);
        let mut tasks = self.spawn(stage, &store);
        loop {
            match scaler.ask().await {
                Ok(scaling) => {
                    let next = (scaling.membership.serving, scaling.membership.is_settled());
                    if std::mem::replace(&mut stage, next) != next {
                        tasks.shutdown().await;
                        tasks = self.spawn(stage, &store);
                    }
                    self.report.send_modify(|report| report.scaling = Some(scaling.clone()));
                    if scaling.is_done() {
                        return std::future::pending().await;
                    } else if !scaling.membership.is_settled() {
                        Report::announce(&self.report, &LoopStatus::Scaling(scaling.to_string()));
                        if let Err(error) = plan_cache.expire_for_scaling().await {
                            tracing::debug!(%error, "cannot end the open plans");
                        }
                    }
                }
                Err(cause) if !stage.1 => {
                    Report::announce(&self.report, &LoopStatus::Paused(LoopError::Membership(cause)))
                }
                Err(_) => {}
            }
            tokio::time::sleep(ASK_EVERY).await;
        }
    }

    /// The tasks are separate, so that the figures stay fresh and the budget is kept while a long plan is applied.
    fn spawn(&self, (serving, may_adapt): (u16, bool), store: &PlanStore) -> JoinSet<()> {
        let (shards, report, interval) =
            (ClusterClient::new(self.first(serving)), &self.report, self.interval);
        let mut tasks = JoinSet::new();
        tasks.spawn(measure(shards.clone(), interval, report.clone()));
        tasks.spawn(keep_base(shards.clone(), self.replicas, report.clone()));
        if may_adapt {
            tasks.spawn(limit_extra(shards.clone(), self.spec.extra_replicas));
            tasks.spawn(watch_budget(shards.clone(), self.limit, move || ticks(interval)));
            let topology = GraphReader::new(&self.pods(serving));
            match ControlLoop::new(
                &self.spec,
                shards,
                store.clone(),
                topology,
                report.clone(),
                self.clock.clone(),
            ) {
                Ok(control_loop) => _ = tasks.spawn(control_loop.run()),
                Err(error) => tracing::error!(%error, "cannot start the planners"),
            }
        }
        tasks
    }

    fn first(&self, shards: u16) -> &[Address] {
        &self.addresses[..self.addresses.len().min(shards.into())]
    }

    fn pods(&self, shards: u16) -> Vec<Address> {
        let of_replica =
            |replica| self.first(shards).iter().filter_map(move |shard| shard.of_replica(replica));
        (0..self.replicas).flat_map(of_replica).collect()
    }
}

async fn measure(shards: ClusterClient, interval: Duration, report: watch::Sender<Report>) {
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
