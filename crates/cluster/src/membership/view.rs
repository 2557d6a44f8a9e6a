//! The cluster's pods at one moment.

use std::sync::Arc;

use shoal_model::{Catalog, Membership, PodId, Position, ShardId};
use tokio::time::Instant;

use super::{
    pod_state::{Health, PodState},
    report::Report,
};
use crate::Failure;

/// Which pods have an address: for each shard, the most pods that it can have.
#[derive(Clone, Debug)]
pub struct AddressablePods(pub Arc<[u16]>);

impl AddressablePods {
    pub fn max_shards(&self) -> usize {
        self.0.len()
    }

    pub fn max_pods(&self, shard: ShardId) -> u16 {
        self.0.get(shard.index()).copied().unwrap_or(0)
    }

    pub fn contains(&self, pod: PodId) -> bool {
        pod.replica < self.max_pods(pod.shard)
    }
}

/// The pods that the catalog lists, as of the last entry that this pod has applied, and what each last reported.
#[derive(Clone, Debug)]
pub struct ClusterView {
    pub addressable: AddressablePods,
    pub membership: Membership,
    /// This pod, even while the catalog does not list it.
    pub own: PodState,
    /// The listed pods of each member, this one included.
    shards: Vec<Vec<PodState>>,
}

impl ClusterView {
    pub(super) fn new(own: PodId, addressable: AddressablePods, now: Instant) -> Self {
        Self {
            addressable,
            membership: Membership::default(),
            own: PodState::new(own, now),
            shards: Vec::new(),
        }
    }

    fn pod_counts(&self, catalog: &Catalog) -> impl Iterator<Item = usize> {
        let members = (0..catalog.membership().members).map(ShardId);
        members
            .map(|shard| catalog.replicas(shard).pods().max(1).min(self.addressable.max_pods(shard)).into())
    }

    pub(super) fn lists_pods_of(&self, catalog: &Catalog) -> bool {
        self.pod_counts(catalog).eq(self.shards.iter().map(Vec::len))
    }

    /// Adds and removes pods until they are the catalog's.
    pub(super) fn follow(&mut self, catalog: &Catalog, now: Instant) {
        let counts: Vec<_> = self.pod_counts(catalog).collect();
        self.membership = catalog.membership();
        self.shards.resize(counts.len(), Vec::new());
        for ((shard, pods), count) in (0..).map(ShardId).zip(&mut self.shards).zip(counts) {
            pods.truncate(count);
            for id in (pods.len()..count).map(|replica| PodId { shard, replica: replica as u16 }) {
                pods.push(if id == self.own.id { self.own.clone() } else { PodState::new(id, now) });
            }
        }
    }

    /// Does nothing for another pod that is not listed.
    pub(super) fn update(&mut self, id: PodId, change: impl Fn(&mut PodState)) {
        if id == self.own.id {
            change(&mut self.own);
        }
        if let Some(pod) =
            self.shards.get_mut(id.shard.index()).and_then(|pods| pods.get_mut(usize::from(id.replica)))
        {
            change(pod);
        }
    }

    /// The members, also those that are joining or leaving.
    pub fn shards(&self) -> impl Iterator<Item = ShardId> + use<> {
        (0..self.membership.members).map(ShardId)
    }

    pub fn serving_shards(&self) -> impl Iterator<Item = ShardId> + use<> {
        (0..self.membership.serving).map(ShardId)
    }

    pub fn pod(&self, id: PodId) -> Option<&PodState> {
        self.pods(id.shard).get(usize::from(id.replica))
    }

    pub fn pods(&self, shard: ShardId) -> &[PodState] {
        self.shards.get(shard.index()).map_or(&[], Vec::as_slice)
    }

    pub fn all_pods(&self) -> impl Iterator<Item = &PodState> {
        self.shards.iter().flatten()
    }

    pub fn other_pods(&self) -> impl Iterator<Item = &PodState> {
        self.all_pods().filter(|pod| pod.id != self.own.id)
    }

    /// The health of the shard's best pod.
    pub fn health(&self, shard: ShardId) -> Health {
        self.pods(shard).iter().map(PodState::health).min().unwrap_or(Health::Down)
    }

    /// The reports of the shard's pods that are up. It is an error if none is.
    pub fn reports(&self, shard: ShardId) -> Result<Vec<(PodId, Report)>, Failure> {
        let pods = self.pods(shard);
        let reports: Vec<_> = pods.iter().filter_map(|pod| Some((pod.id, pod.report().ok()?))).collect();
        if !reports.is_empty() {
            return Ok(reports);
        }
        let first = pods.first().ok_or_else(|| Failure::no_such(shard))?;
        Ok(vec![(first.id, first.report()?)])
    }

    /// The message of a lost, forked or foreign log or volume, unless a sibling is there to replace that volume.
    pub fn log_fault(&self) -> Option<&str> {
        let is_missed = |shard| self.membership.serves(shard) && self.health(shard) == Health::Down;
        self.all_pods().chain([&self.own]).find_map(|pod| match &pod.log_fault {
            Some(fault) if !fault.is_trimmed || is_missed(pod.id.shard) => Some(fault.message.as_str()),
            _ => None,
        })
    }

    /// Whether the other pods are known to have applied nothing after this position.
    pub fn others_are_no_further_than(&self, position: Position) -> bool {
        let applied = self.other_pods().filter_map(|pod| Some(pod.report().ok()?.applied.position));
        match applied.max() {
            Some(furthest) => furthest <= position,
            None => self.other_pods().next().is_none(),
        }
    }

    /// The position of each pod's oldest reader. No reader asks for a position before the least of them.
    pub fn pins(&self, now: Instant) -> Vec<Position> {
        self.all_pods().filter_map(|pod| pod.oldest_pin(now)).collect()
    }
}
