//! Where some vertices are, now or after a plan.

use foldhash::HashMap;

use crate::{CopyForm, CopySet, PlanStep, ShardId, VertexId, copy_sets::SetId};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    pub locations: HashMap<VertexId, VertexLocation>,
    /// How many pods each shard has.
    pub pods: Vec<u16>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct VertexLocation {
    pub owner: ShardId,
    /// The shard of each full copy set that has the vertex. A shard with two such sets is listed twice.
    pub full_copies: Vec<ShardId>,
    pub ids_only_copies: Vec<ShardId>,
    /// The sets that list the vertex as a start, the newest last.
    pub routes: Vec<(SetId, ShardId)>,
}

impl VertexLocation {
    pub(super) fn is_on(&self, shard: ShardId) -> bool {
        self.owner == shard || self.full_copies.contains(&shard)
    }

    /// Whether a query on the shard can pass through the vertex.
    pub(super) fn has_edges_on(&self, shard: ShardId) -> bool {
        self.is_on(shard) || self.ids_only_copies.contains(&shard)
    }

    fn copies_mut(&mut self, form: CopyForm) -> &mut Vec<ShardId> {
        match form {
            CopyForm::Full => &mut self.full_copies,
            CopyForm::IdsOnly => &mut self.ids_only_copies,
        }
    }

    /// Where queries from this vertex run.
    pub(super) fn query_shard(&self) -> ShardId {
        self.routes.last().map_or(self.owner, |(_, shard)| *shard)
    }
}

impl Layout {
    pub(super) fn after(&self, steps: &[PlanStep]) -> Self {
        let mut layout = self.clone();
        steps.iter().for_each(|step| layout.apply(step));
        layout
    }

    pub(super) fn before(&self, steps: &[PlanStep]) -> Self {
        let mut layout = self.clone();
        steps.iter().rev().for_each(|step| layout.apply(&step.inverse()));
        layout
    }

    fn apply(&mut self, step: &PlanStep) {
        match step {
            PlanStep::Move(moves) => {
                for step in moves {
                    if let Some(location) =
                        self.locations.get_mut(&step.vertex).filter(|at| at.owner == step.from)
                    {
                        location.owner = step.to;
                    }
                }
            }
            PlanStep::CopySets { drop, make } => {
                drop.iter().for_each(|set| self.drop(set));
                make.iter().for_each(|set| self.make(set));
            }
            PlanStep::ExtraReplicas { shard, from, to } => {
                if let Some(pods) = self.pods.get_mut(*shard) {
                    *pods = pods.saturating_add(*to).saturating_sub(*from).max(1);
                }
            }
        }
    }

    fn make(&mut self, set: &CopySet) {
        self.edit(&set.vertices, |location| location.copies_mut(set.form).push(set.shard));
        self.edit(&set.starts, |location| location.routes.push((set.id, set.shard)));
    }

    fn drop(&mut self, set: &CopySet) {
        self.edit(&set.vertices, |location| {
            let copies = location.copies_mut(set.form);
            if let Some(index) = copies.iter().position(|shard| *shard == set.shard) {
                copies.remove(index);
            }
        });
        self.edit(&set.starts, |location| location.routes.retain(|(id, _)| *id != set.id));
    }

    fn edit(&mut self, vertices: &[VertexId], change: impl Fn(&mut VertexLocation)) {
        for vertex in vertices {
            self.locations.get_mut(vertex).map(&change);
        }
    }
}
