//! The cluster's pods: how to call them (`calls`), what they last reported (`pod`), and which to
//! call (`load`).

mod calls;
mod line;
mod load;
mod pod;
mod report;

use std::sync::Arc;

pub use calls::ForwardError;
pub use load::Health;
use load::Load;
use parking_lot::{Mutex, RwLock};
pub use pod::{Pod, Progress};
pub use report::{DatedStatistics, HeartbeatReply, HeartbeatRequest, Report, Room, Stand};
use shoal_model::{Catalog, Membership, PodId, Position, ShardId, Statistics};
use shoal_proto::Address;
use tokio::sync::Notify;

use crate::failure::{Failure, Kind};

/// Every pod that the catalog lists, this one included.
pub struct Peers {
    /// All that have an address, members or not.
    shards: Vec<Shard>,
    membership: RwLock<Membership>,
    /// Even while the catalog does not list it.
    own: Arc<Pod>,
    own_load: Mutex<Load>,
    statistics: RwLock<Arc<Statistics>>,
    /// Wakes the one task that keeps a heartbeat going for each pod.
    pub pods_changed: Notify,
}

struct Shard {
    address: Address,
    /// Empty unless it is a member.
    pods: RwLock<Vec<Arc<Pod>>>,
    /// And whether they have changed since they were last summed.
    statistics: Mutex<(DatedStatistics, bool)>,
}

impl Peers {
    /// `None` if the addresses have no place for `own`.
    pub fn new(addresses: &[Address], own: PodId, initial_shards: u16) -> Option<Self> {
        let shard = |address: &Address| Shard {
            address: address.clone(),
            pods: RwLock::default(),
            statistics: Mutex::default(),
        };
        let peers = Self {
            shards: addresses.iter().map(shard).collect(),
            membership: RwLock::default(),
            own: Arc::new(Pod::new(own, &addresses.get(own.shard.index())?.of_replica(own.replica)?)),
            own_load: Mutex::new(Load::new(0.0)),
            statistics: RwLock::default(),
            pods_changed: Notify::new(),
        };
        peers.follow(&Catalog::restore(initial_shards, Default::default()));
        Some(peers)
    }

    /// Adds and removes pods until they are those of this catalog.
    pub fn follow(&self, catalog: &Catalog) {
        let (before, now) = (self.membership(), catalog.membership());
        for (shard, Shard { pods, .. }) in (0..before.members.max(now.members)).map(ShardId).zip(&self.shards)
        {
            let wanted = if shard.0 < now.members { catalog.replicas(shard).pods().max(1) } else { 0 };
            let count = pods.read().len() as u16;
            let added: Vec<_> =
                (count..wanted).map_while(|replica| self.pod(PodId { shard, replica })).collect();
            if count > wanted || !added.is_empty() {
                let mut pods = pods.write();
                pods.truncate(wanted.into());
                pods.extend(added);
                self.pods_changed.notify_one();
            }
        }
        *self.membership.write() = now;
    }

    /// As of the last entry that this pod has applied.
    pub fn membership(&self) -> Membership {
        *self.membership.read()
    }

    /// The members, also those that are joining or leaving.
    pub fn shards(&self) -> impl Iterator<Item = ShardId> + use<> {
        (0..self.membership().members).map(ShardId)
    }

    pub fn serving_shards(&self) -> impl Iterator<Item = ShardId> + use<> {
        (0..self.membership().serving).map(ShardId)
    }

    /// How many shards there can be.
    pub fn addresses(&self) -> usize {
        self.shards.len()
    }

    pub fn own(&self) -> &Arc<Pod> {
        &self.own
    }

    /// Any pod that has an address, whether the catalog lists it or not.
    pub fn pod(&self, id: PodId) -> Option<Arc<Pod>> {
        if id == self.own.id {
            return Some(self.own.clone());
        }
        let shard = self.shards.get(id.shard.index())?;
        let listed = shard.pods.read().get(usize::from(id.replica)).cloned();
        listed.or_else(|| Some(Arc::new(Pod::new(id, &shard.address.of_replica(id.replica)?))))
    }

    pub fn pods(&self, shard: ShardId) -> Vec<Arc<Pod>> {
        self.shards.get(shard.index()).map(|shard| shard.pods.read().clone()).unwrap_or_default()
    }

    pub fn all_pods(&self) -> impl Iterator<Item = Arc<Pod>> {
        self.shards().flat_map(|shard| self.pods(shard))
    }

    /// A shard's pods, in the order to try them.
    pub fn ranked(&self, shard: ShardId) -> Vec<Arc<Pod>> {
        let pods = self.pods(shard);
        if pods.is_empty() {
            // A snapshot may have a shard that the list has yet to take in, or has dropped.
            return self.pod(PodId { shard, replica: 0 }).into_iter().collect();
        } else if pods.len() == 1 {
            return pods;
        }
        let mut pods: Vec<_> = pods.into_iter().map(|pod| (pod.candidate(self.own.id), pod)).collect();
        load::rank(&mut pods);
        pods.into_iter().map(|(_, pod)| pod).collect()
    }

    /// That of the shard's best pod.
    pub fn health(&self, shard: ShardId) -> Health {
        self.pods(shard).iter().map(|pod| pod.health()).min().unwrap_or(Health::Down)
    }

    /// Whether every pod of the shard has well over its share of the cluster's queries.
    pub fn is_crowded(&self, shard: ShardId) -> bool {
        let load = |pod: &Pod| pod.candidate(self.own.id).load;
        let all: Vec<_> = self.all_pods().map(|pod| load(&pod)).collect();
        self.pods(shard).iter().all(|pod| load::is_crowded(load(pod), &all))
    }

    pub fn count_query_run(&self) {
        self.own_load.lock().count_query();
    }

    pub fn own_load(&self) -> f64 {
        self.own_load.lock().get()
    }

    /// Takes in the outcome of a heartbeat.
    pub fn note(&self, pod: &Pod, reply: Result<HeartbeatReply, Failure>) {
        if let Some((statistics, shard)) = pod.note(reply).zip(self.shards.get(pod.id.shard.index())) {
            *shard.statistics.lock() = (statistics, true);
        }
    }

    /// Of the shard's pods that are up. It is an error if none is.
    pub fn reports(&self, shard: ShardId) -> Result<Vec<(PodId, Report)>, Failure> {
        let pods = self.pods(shard);
        let reports: Vec<_> = pods.iter().filter_map(|pod| Some((pod.id, pod.report().ok()?))).collect();
        if !reports.is_empty() {
            return Ok(reports);
        }
        let first = pods.first().ok_or_else(|| no_such(shard))?;
        Ok(vec![(first.id, first.report()?)])
    }

    /// A lost, forked or foreign log or volume, unless it is one that a sibling is there to replace.
    pub fn fault(&self) -> Option<String> {
        let faults =
            self.all_pods().chain([self.own.clone()]).filter_map(|pod| Some((pod.id.shard, pod.fault()?)));
        let is_missed = |shard| self.membership().serves(shard) && self.health(shard) == Health::Down;
        let mut grave = faults.filter(|(shard, fault)| !fault.a_sibling_can_mend || is_missed(*shard));
        grave.next().map(|(_, fault)| fault.message)
    }

    /// Whether the other pods are known to have applied nothing after this position.
    pub fn are_no_further_than(&self, position: Position) -> bool {
        let others: Vec<_> = self.all_pods().filter(|pod| pod.id != self.own.id).collect();
        let furthest = others.iter().filter_map(|pod| Some(pod.report().ok()?.applied.position)).max();
        furthest.map_or(others.is_empty(), |furthest| furthest <= position)
    }

    /// The position of each pod's oldest reader. None asks for a position before the least of them.
    pub fn pins(&self) -> Vec<Position> {
        self.all_pods().filter_map(|pod| pod.oldest_pin()).collect()
    }

    pub fn oldest_pin(&self) -> Position {
        self.pins().into_iter().min().unwrap_or(0)
    }

    pub fn statistics_of(&self, shard: ShardId) -> DatedStatistics {
        self.shards.get(shard.index()).map(|shard| shard.statistics.lock().0.clone()).unwrap_or_default()
    }

    /// Of the whole cluster, as of the last [`Self::sum_statistics`].
    pub fn statistics(&self) -> Arc<Statistics> {
        self.statistics.read().clone()
    }

    pub fn sum_statistics(&self) {
        let changed = self.shards.iter().filter(|shard| std::mem::take(&mut shard.statistics.lock().1));
        if changed.count() > 0 {
            let mut sum = Statistics::default();
            self.shards().for_each(|shard| sum.add(&self.statistics_of(shard).1));
            *self.statistics.write() = Arc::new(sum);
        }
    }
}

pub fn no_such(what: impl std::fmt::Display) -> Failure {
    Kind::Internal.because(format!("there is no {what}"))
}
