//! Keeps the view of the cluster current, and picks the pods to call.

use std::sync::Arc;

use parking_lot::{Mutex, RwLock};
use shoal_model::{Catalog, Placement, PodId, ShardId, hash::HashMap};
use shoal_runtime::{Random, mark};
use tokio::{sync::Notify, time::Instant};

use super::{
    load,
    load::{Candidate, Load},
    pod_state::PodState,
    report::HeartbeatReply,
    statistics::ClusterStatistics,
    view::{AddressablePods, ClusterView},
};
use crate::{
    Failure,
    rpc::{Encoded, MeasuredReply, Request, RpcClient},
};

pub struct Peers {
    pub own: PodId,
    pub rpc: RpcClient,
    pub statistics: ClusterStatistics,
    view: RwLock<Arc<ClusterView>>,
    /// Each pod's reported load, plus the queries that this pod has sent there since.
    estimated_loads: Mutex<HashMap<PodId, Load>>,
    own_load: Mutex<Load>,
    pods_changed: Notify,
    random: Random,
}

impl Peers {
    pub fn new(
        own: PodId,
        addressable: AddressablePods,
        initial_shards: u16,
        rpc: RpcClient,
        random: Random,
    ) -> Self {
        let mut view = ClusterView::new(own, addressable, Instant::now());
        view.follow(&Catalog::restore(initial_shards, Placement::default()), Instant::now());
        Self {
            own,
            rpc,
            statistics: ClusterStatistics::default(),
            view: RwLock::new(Arc::new(view)),
            estimated_loads: Mutex::default(),
            own_load: Mutex::new(Load::new(0.0)),
            pods_changed: Notify::new(),
            random,
        }
    }

    pub fn view(&self) -> Arc<ClusterView> {
        self.view.read().clone()
    }

    /// Adds and removes pods until they are this catalog's.
    pub fn follow(&self, catalog: &Catalog) {
        let view = self.view();
        let has_same_pods = view.lists_pods_of(catalog);
        if !has_same_pods || view.membership != catalog.membership() {
            Arc::make_mut(&mut self.view.write()).follow(catalog, Instant::now());
        }
        if !has_same_pods {
            self.pods_changed.notify_one();
        }
    }

    /// Returns when the list of pods has changed since the last call. Only one task may wait.
    pub async fn pods_changed(&self) {
        self.pods_changed.notified().await;
    }

    pub fn record_heartbeat(&self, pod: PodId, reply: Result<HeartbeatReply, Failure>) {
        self.update(pod, |state| state.record_heartbeat(&reply, Instant::now()));
        if let Ok(HeartbeatReply::Report(report, statistics)) = reply {
            self.estimated_loads.lock().insert(pod, Load::new(report.load));
            if let Some(statistics) = statistics {
                self.statistics.set(pod.shard, statistics);
            }
        }
    }

    pub fn record_shutdown(&self, pod: PodId) {
        self.update(pod, PodState::record_shutdown);
    }

    pub fn record_newest_log_format(&self, pod: PodId, format: u16) {
        self.update(pod, |state| state.newest_log_format = Some(format));
    }

    fn update(&self, pod: PodId, change: impl Fn(&mut PodState)) {
        Arc::make_mut(&mut self.view.write()).update(pod, change);
    }

    /// A shard's pods, in the order to try them.
    pub fn ranked(&self, shard: ShardId) -> Vec<PodId> {
        let (view, first) = (self.view(), PodId { shard, replica: 0 });
        let pods = view.pods(shard);
        // A snapshot may have a shard that the view has yet to list, or has dropped.
        if pods.len() <= 1 {
            return if view.addressable.contains(first) { vec![first] } else { Vec::new() };
        }
        let candidate = |pod: &PodState| {
            let (health, load) = (pod.health(), self.estimated_load(pod.id));
            (Candidate { health, load, is_own: pod.id == self.own, tiebreak: self.random.value() }, pod.id)
        };
        let mut candidates: Vec<_> = pods.iter().map(candidate).collect();
        load::rank(&mut candidates);
        candidates.into_iter().map(|(_, pod)| pod).collect()
    }

    /// Calls one of the shard's pods, and the next if that one cannot answer.
    pub async fn call_shard<R: Request>(
        &self,
        shard: ShardId,
        request: &Encoded<R>,
    ) -> Result<MeasuredReply<R::Reply>, Failure> {
        let mut failed = None;
        for pod in self.ranked(shard) {
            match self.rpc.call_encoded(pod, request).await {
                Err(failure) if failure.another_pod_may_answer() => {
                    failed = Some(failure.most_relevant(failed))
                }
                outcome => return outcome,
            }
            mark!("a read failed at one pod of a shard");
        }
        Err(failed.unwrap_or_else(|| Failure::no_such(shard)))
    }

    /// Whether every pod of the shard has well over its share of the cluster's queries.
    pub fn is_overloaded(&self, shard: ShardId) -> bool {
        let view = self.view();
        let all: Vec<_> = view.all_pods().map(|pod| self.estimated_load(pod.id)).collect();
        view.pods(shard).iter().all(|pod| load::is_overloaded(self.estimated_load(pod.id), &all))
    }

    fn estimated_load(&self, pod: PodId) -> f64 {
        self.estimated_loads.lock().get(&pod).map_or(0.0, Load::get)
    }

    /// Keeps many queries from rushing to the same pod between two of its reports.
    pub fn count_query_sent(&self, pod: PodId) {
        self.estimated_loads.lock().entry(pod).or_insert_with(|| Load::new(0.0)).count_query();
    }

    pub fn count_query_run(&self) {
        self.own_load.lock().count_query();
    }

    pub fn own_load(&self) -> f64 {
        self.own_load.lock().get()
    }
}
