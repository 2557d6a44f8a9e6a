//! Packs long lists of copies into sets, and those into steps.

use shoal_planners::{
    CopyForm, CopySet, PlanStep, ShardId, VertexId,
    copy_sets::{HeldSet, SetId},
    sedge::SET_BYTES,
};

use crate::client::shards::{ClusterClient, ClusterSnapshot, ShardError};

/// The ids that a step names take room in its log entry too.
pub(super) const BYTES_PER_ID: u64 = 8;
/// More than the sets that one proposal makes.
const IDS_PER_POSITION: u64 = 1 << 16;
/// The share of the budget that is filled. The rest lets records grow a little before sets must be dropped.
pub(super) const FILL: f64 = 0.97;
const SETS_PER_READ: usize = 64;

/// No set that an earlier plan made has this id or a higher one.
pub(super) fn first_free_id(snapshot: &ClusterSnapshot) -> SetId {
    snapshot.position.saturating_mul(IDS_PER_POSITION)
}

/// One shard's new sets, in the order of their vertices.
pub(super) struct SetPacker {
    shard: ShardId,
    origin: String,
    set_bytes: u64,
    sets: Vec<(CopySet, u64)>,
}

impl SetPacker {
    pub fn new(shard: ShardId, origin: &str, set_bytes: u64) -> Self {
        Self { shard, origin: origin.into(), set_bytes: set_bytes.min(SET_BYTES), sets: Vec::new() }
    }

    pub fn add(&mut self, vertex: VertexId, bytes: u64, form: CopyForm, is_start: bool) {
        let bytes = bytes + BYTES_PER_ID;
        let open = self.sets.iter().rposition(|(set, _)| set.form == form);
        let open = open.filter(|open| self.sets[*open].1 + bytes <= self.set_bytes).unwrap_or_else(|| {
            let (shard, origin) = (self.shard, self.origin.clone());
            self.sets
                .push((CopySet { id: 0, shard, origin, form, vertices: Vec::new(), starts: Vec::new() }, 0));
            self.sets.len() - 1
        });
        let (set, size) = &mut self.sets[open];
        set.vertices.push(vertex);
        if is_start {
            set.starts.push(vertex);
        }
        *size += bytes;
    }
}

/// Steps that replace the old sets by the new, shard by shard. Earlier sets get higher ids, because among equally
/// used sets the one with the lowest id is dropped first.
pub(super) fn replacing(
    mut old: Vec<CopySet>,
    new: Vec<SetPacker>,
    snapshot: &ClusterSnapshot,
) -> Vec<PlanStep> {
    let mut id = first_free_id(snapshot) + new.iter().map(|packer| packer.sets.len() as u64).sum::<u64>();
    let mut steps = Vec::new();
    for SetPacker { shard, sets, .. } in new {
        let drop = old.extract_if(.., |set| set.shard == shard).collect();
        steps.push(PlanStep::CopySets { drop, make: Vec::new() });
        let mut step_bytes = 0;
        for (set, bytes) in sets {
            let set = CopySet { id, ..set };
            id -= 1;
            step_bytes += bytes;
            match steps.last_mut() {
                Some(PlanStep::CopySets { make, .. }) if step_bytes <= SET_BYTES || make.is_empty() => {
                    make.push(set)
                }
                _ => {
                    steps.push(PlanStep::CopySets { drop: Vec::new(), make: vec![set] });
                    step_bytes = bytes;
                }
            }
        }
    }
    steps.retain(
        |step| !matches!(step, PlanStep::CopySets { drop, make } if drop.is_empty() && make.is_empty()),
    );
    steps
}

pub(super) async fn contents(
    shards: &ClusterClient,
    sets: impl Iterator<Item = &HeldSet> + Send,
) -> Result<Vec<CopySet>, ShardError> {
    let (ids, mut contents): (Vec<_>, _) = (sets.map(|set| set.id).collect(), Vec::new());
    for ids in ids.chunks(SETS_PER_READ) {
        contents.extend(shards.read_copy_sets(ids.to_vec()).await?);
    }
    Ok(contents)
}
