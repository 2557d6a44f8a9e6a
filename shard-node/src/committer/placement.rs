//! Checks and builds rearrangements: moves, copy sets, replicas, scaling, the splitting of hubs, sweeps and forgetting.

use std::sync::Arc;

use shoal_model::{
    Catalog, CopySet, Corrupt, EntryBuilder, Id, PodId, Position, Record, ShardId,
    hash::{HashMap, HashSet},
};

use super::{
    admission::Admission,
    membership::{admit_membership, admit_resize},
};
use crate::{
    change::{Committed, Rearrangement, VertexMove},
    failure::{Failure, Kind},
    log_format,
    node::Node,
    peers::Health,
};

/// Every shard has every set's list of vertices in memory.
const MAX_SET_MEMBERS: usize = 16_000_000;

impl Rearrangement {
    /// Without what no longer applies, or never did.
    pub(super) fn possible(&self, catalog: &Catalog) -> Self {
        let (mut possible, exists) = (self.clone(), |id: &Id| catalog.owner(*id).is_some());
        let is_shard = |shard: ShardId| shard.0 < catalog.membership().active();
        let mut seen = HashSet::default();
        match &mut possible {
            Self::Move(moves) => moves.retain(|step| {
                catalog.owner(step.id) == Some(step.from)
                    && step.from != step.to
                    && is_shard(step.to)
                    && seen.insert(step.id.0)
            }),
            Self::Replicas { .. } | Self::Resize(_) | Self::LogFormat(_) => {}
            Self::DropVocabulary(ids) => ids.retain(|id| catalog.may_drop_from_vocabulary(*id)),
            Self::Membership { from, to } if *from != catalog.membership() => *to = catalog.membership(),
            Self::Membership { .. } => {}
            Self::Slots { slots, from, to } => {
                slots.retain(|slot| catalog.home_of_slot(*slot) == *from && from != to && is_shard(*to))
            }
            Self::Sweep(vertices) => vertices.retain(|id| seen.insert(id.0)),
            Self::Forget(vertices) => vertices.retain(|id| catalog.may_forget(*id) && seen.insert(id.0)),
            Self::Split(hubs) => hubs.retain(|(hub, _)| exists(hub)),
            Self::CopySets { drop, make } => {
                let is_free = |id| catalog.copies().set(id).is_none() || drop.contains(&id);
                make.retain(|set| is_free(set.id) && is_shard(set.shard) && seen.insert(set.id));
                for CopySet { vertices, starts, .. } in make.iter_mut().map(Arc::make_mut) {
                    vertices.retain(exists);
                    vertices.sort_unstable();
                    vertices.dedup();
                    starts.retain(|start| vertices.binary_search(start).is_ok());
                }
            }
        }
        possible
    }

    pub(super) fn admit(&self, node: &Node, admission: &Admission, catalog: &Catalog) -> Result<(), Failure> {
        let mut growing: Vec<_> = match self {
            Self::Move(moves) => moves.iter().map(|step| step.to).collect(),
            Self::DropVocabulary(_) => return Ok(()),
            Self::Resize(wanted) => return admit_resize(node, catalog.membership(), *wanted),
            Self::Membership { to, .. } => return admit_membership(node, catalog, *to),
            Self::LogFormat(format) => return log_format::admit(node, catalog, *format),
            Self::Slots { to, .. } => vec![*to],
            Self::Sweep(_) | Self::Forget(_) => Vec::new(),
            Self::Split(_) => {
                return catalog.shards().try_for_each(|shard| admission.check(node, shard, None));
            }
            Self::Replicas { shard, base, extra } => {
                let now = catalog.replicas(*shard);
                return admit_pods(node, *shard, now.pods(), now.with(*base, *extra).pods());
            }
            Self::CopySets { make, .. } if make.is_empty() => return Ok(()),
            Self::CopySets { make, .. } => {
                if catalog.copies().sets().chain(make).map(|set| set.vertices.len()).sum::<usize>()
                    > MAX_SET_MEMBERS
                {
                    return Err(Kind::Full
                        .because(format!("copy sets would pass the limit of {MAX_SET_MEMBERS} vertices")));
                }
                make.iter().map(|set| set.shard).collect()
            }
        };
        if let (Self::Move(_) | Self::CopySets { .. }, Some(obstacle)) =
            (self, catalog.restoration().obstacle())
        {
            return Err(Kind::Unavailable.because(obstacle));
        }
        if node.peers.all_pods().any(|pod| pod.report().is_ok_and(|report| report.history_is_filling)) {
            return Err(Kind::Unavailable.because(
                "moves, copies and sweeps pause while long readers fill the history (--history-bytes)",
            ));
        }
        growing.dedup();
        growing.into_iter().try_for_each(|shard| admission.check(node, shard, Some(1)))
    }

    /// The vertices whose records the entry is made from.
    pub(super) fn records_needed(&self, catalog: &Catalog) -> Vec<Id> {
        let mut ids: Vec<_> = match self {
            Self::Move(moves) => moves.iter().map(|step| step.id).collect(),
            Self::Replicas { .. } | Self::Sweep(_) | Self::DropVocabulary(_) | Self::LogFormat(_) => {
                Vec::new()
            }
            Self::Resize(_) | Self::Membership { .. } | Self::Slots { .. } => Vec::new(),
            Self::Forget(vertices) => vertices.clone(),
            Self::Split(hubs) => hubs.iter().map(|(hub, _)| *hub).collect(),
            Self::CopySets { make, .. } => make
                .iter()
                .flat_map(|set| {
                    set.vertices.iter().copied().filter(|id| !catalog.serves(set.shard, *id, set.form))
                })
                .collect(),
        };
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// `records` are those that [`Self::records_needed`] names, and `names` those of any slots, as of position `head`.
    pub(super) fn build(
        self,
        builder: &mut EntryBuilder<'_>,
        records: &HashMap<Id, Record>,
        names: Vec<(String, Id)>,
        head: Position,
    ) -> Result<Committed, Corrupt> {
        let record = |id| records.get(&id).ok_or(Corrupt("reply from a shard"));
        let mut committed = Committed::default();
        match self {
            Self::Move(moves) => {
                for VertexMove { id, to, .. } in moves {
                    committed.moved.push(id);
                    committed.bytes += record(id)?.size() as u64;
                    builder.move_vertex(id, record(id)?.clone(), to);
                }
            }
            Self::Sweep(vertices) => vertices.into_iter().for_each(|id| builder.sweep(id)),
            Self::Forget(vertices) => {
                builder.forget(vertices.into_iter().filter_map(|id| Some((id, records.get(&id)?))))
            }
            Self::Resize(wanted) => builder.set_membership(builder.catalog().membership().asking_for(wanted)),
            Self::Membership { to, .. } => builder.set_membership(to),
            Self::Slots { slots, from, to } => {
                committed.bytes = names.iter().map(|(name, id)| (name.len() + size_of_val(id)) as u64).sum();
                builder.move_slots(slots, names, from, to)
            }
            Self::LogFormat(format) => builder.raise_log_format(format),
            Self::DropVocabulary(ids) => builder.drop_from_vocabulary(ids),
            Self::Split(hubs) => {
                for (hub, predicate) in hubs {
                    builder.split(hub, record(hub)?, predicate);
                }
            }
            Self::Replicas { shard, base, extra } => {
                builder.set_replicas(shard, builder.catalog().replicas(shard).with(base, extra))
            }
            Self::CopySets { drop, make } => {
                committed.bytes = builder.change_copy_sets(&drop, &make, records, head)?
            }
        }
        Ok(committed)
    }
}

fn admit_pods(node: &Node, shard: ShardId, now: u16, wanted: u16) -> Result<(), Failure> {
    if wanted > now && node.peers.pod(PodId { shard, replica: wanted - 1 }).is_none() {
        return Err(Kind::BadRequest
            .because(format!("{shard} can have only one pod: its address in --peers has no {{replica}}")));
    }
    // The data of the others is about to be deleted.
    let mut staying = node.peers.pods(shard).into_iter().take(wanted.into());
    if wanted < now && !staying.any(|pod| pod.health() == Health::Current) {
        return Err(Kind::Unavailable
            .because(format!("{shard} keeps its pods until one of those that stay has caught up")));
    }
    Ok(())
}
