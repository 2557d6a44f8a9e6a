pub(crate) mod copies;
mod copy_holders;
pub(crate) mod graphs;
pub(crate) mod key;
pub(crate) mod membership;
pub(crate) mod placement;
pub(crate) mod replicas;

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::{
    CatalogKey, Copies, CopySet, FIRST_LOG_FORMAT, Form, GraphChange, Graphs, Id, Membership, Placement,
    Position, Replicas, SetId, ShardId, SharedMap, Slot, catalog::placement::NO_OWNER, restore::Restoration,
    shared_map::bytes_not_shared,
};

/// The first format of the log that has [`CatalogChange::DropVocabulary`].
const DROPS_VOCABULARY_SINCE: u16 = 2;
const OWNERS_PER_CHANGE: u64 = 4096;

/// What every shard knows of the whole cluster at one position. Cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    /// The number of shards that the cluster was created with. A slot starts on the shard of its number modulo this.
    founding_shards: u16,
    moved_slots: SharedMap<Slot, ShardId>,
    membership: Membership,
    placement: Placement,
    /// The vocabulary: predicates, classes and graph names.
    names: SharedMap<Id, Arc<str>>,
    ids: SharedMap<Arc<str>, Id>,
    /// For each hub, the predicates whose in-lists have left its record.
    splits: SharedMap<Id, Vec<Id>>,
    copies: Copies,
    replicas: SharedMap<ShardId, Replicas>,
    graphs: Graphs,
    /// `None` in a cluster whose log is still in the first format.
    log_format: Option<u16>,
    restoration: Restoration,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum CatalogChange {
    /// Creates a cluster, and reserves the default graph's id.
    Found {
        shards: u16,
    },
    /// Hands out the next ids, one for each owner.
    NewVertices(Vec<ShardId>),
    Vocabulary {
        id: Id,
        name: Arc<str>,
    },
    Move {
        id: Id,
        to: ShardId,
    },
    Split {
        hub: Id,
        predicate: Id,
    },
    MakeCopySet {
        set: Arc<CopySet>,
        after: Position,
    },
    DropCopySet(SetId),
    SetReplicas {
        shard: ShardId,
        replicas: Replicas,
    },
    Graph(GraphChange),
    SetMembership(Membership),
    MoveSlots {
        slots: Vec<Slot>,
        to: ShardId,
    },
    Restoration(Restoration),
    SetLogFormat(u16),
    /// Removes vertices that no quad mentions. Their ids are never used again.
    Forget(Vec<Id>),
    /// Names that are no longer a predicate, a class or a graph. They stay vertices.
    DropVocabulary(Vec<Id>),
}

impl Catalog {
    /// Starts to rebuild a stored catalog. The caller then applies its other parts as changes.
    pub fn restore(founding_shards: u16, placement: Placement) -> Self {
        Self { founding_shards, membership: Membership::of(founding_shards), placement, ..Self::default() }
    }

    pub fn apply(&mut self, change: &CatalogChange) {
        match change {
            CatalogChange::Found { shards } => {
                (self.founding_shards, self.membership) = (*shards, Membership::of(*shards));
                self.placement.push(ShardId(0));
            }
            CatalogChange::NewVertices(owners) => {
                for owner in owners {
                    self.placement.push(*owner);
                }
            }
            CatalogChange::Vocabulary { id, name } => {
                self.names.insert(*id, name.clone());
                self.ids.insert(name.clone(), *id);
            }
            CatalogChange::DropVocabulary(ids) => {
                for name in ids.iter().filter_map(|id| self.names.remove(id)) {
                    self.ids.remove(&name);
                }
            }
            CatalogChange::MakeCopySet { set, after } => self.copies.add(set, *after),
            CatalogChange::Graph(change) => self.graphs.apply(*change),
            CatalogChange::DropCopySet(id) => self.copies.remove(*id),
            CatalogChange::SetReplicas { shard, replicas } => _ = self.replicas.insert(*shard, *replicas),
            CatalogChange::SetMembership(membership) => self.membership = *membership,
            CatalogChange::Restoration(restoration) => self.restoration = *restoration,
            CatalogChange::SetLogFormat(format) => self.log_format = Some(*format),
            CatalogChange::MoveSlots { slots, to } => {
                self.moved_slots.extend(slots.iter().map(|slot| (*slot, *to)))
            }
            CatalogChange::Forget(ids) => ids.iter().for_each(|id| self.placement.set(*id, NO_OWNER)),
            CatalogChange::Move { id, to } => self.placement.set(*id, *to),
            CatalogChange::Split { hub, predicate } => self.splits.entry(*hub).or_default().push(*predicate),
        }
    }

    /// Changes that lead from an empty catalog to this one.
    pub fn changes(&self) -> impl Iterator<Item = CatalogChange> + Send {
        let end = self.placement.next_id().0;
        let vertices = (1..end).step_by(OWNERS_PER_CHANGE as usize).map(move |first| {
            let ids = (first..end.min(first + OWNERS_PER_CHANGE)).map(Id);
            CatalogChange::NewVertices(ids.map(|id| self.owner(id).unwrap_or(NO_OWNER)).collect())
        });
        let names =
            self.names.iter().map(|(id, name)| CatalogChange::Vocabulary { id: *id, name: name.clone() });
        let splits = self.splits.iter().flat_map(|(hub, predicates)| {
            predicates.iter().map(|predicate| CatalogChange::Split { hub: *hub, predicate: *predicate })
        });
        let sets = self
            .copies
            .sets()
            .map(|set| CatalogChange::MakeCopySet { set: set.clone(), after: self.copies.rank(set) });
        let replicas = self
            .replicas
            .iter()
            .map(|(shard, replicas)| CatalogChange::SetReplicas { shard: *shard, replicas: *replicas });
        let founding = CatalogChange::Found { shards: self.founding_shards };
        let slots = self
            .moved_slots
            .iter()
            .map(|(slot, to)| CatalogChange::MoveSlots { slots: vec![*slot], to: *to });
        let graphs = self.graphs.changes().map(CatalogChange::Graph);
        let restoration = Some(self.restoration).filter(|it| *it != Restoration::None);
        [founding, CatalogChange::SetMembership(self.membership)]
            .into_iter()
            .chain(slots)
            .chain(vertices)
            .chain(names)
            .chain(splits)
            .chain(sets)
            .chain(replicas)
            .chain(graphs)
            .chain(self.log_format.map(CatalogChange::SetLogFormat))
            .chain(restoration.map(CatalogChange::Restoration))
    }

    /// The change that sets this part to what it is, if the catalog has such a part.
    pub fn part(&self, key: CatalogKey) -> Option<CatalogChange> {
        let next_storage_id = self.graphs.next_storage_id();
        Some(match key {
            CatalogKey::Membership if self.founding_shards == 0 => return None,
            CatalogKey::Membership => CatalogChange::SetMembership(self.membership),
            CatalogKey::LogFormat => CatalogChange::SetLogFormat(self.log_format?),
            CatalogKey::Restoration if self.restoration == Restoration::None => return None,
            CatalogKey::Restoration => CatalogChange::Restoration(self.restoration),
            CatalogKey::NextStorageId if next_storage_id.0 == 0 => return None,
            CatalogKey::NextStorageId => CatalogChange::Graph(GraphChange::Reserve(next_storage_id)),
            CatalogKey::Graph(storage) => CatalogChange::Graph(self.graphs.state_of(storage)?),
            CatalogKey::Slot(slot) => {
                CatalogChange::MoveSlots { slots: vec![slot], to: *self.moved_slots.get(&slot)? }
            }
            CatalogKey::Vocabulary(id) => {
                CatalogChange::Vocabulary { id, name: self.names.get(&id)?.clone() }
            }
            CatalogKey::Split { hub, predicate } if !self.split_predicates(hub).contains(&predicate) => {
                return None;
            }
            CatalogKey::Split { hub, predicate } => CatalogChange::Split { hub, predicate },
            CatalogKey::CopySet(id) => {
                let set = self.copies.set(id)?;
                CatalogChange::MakeCopySet { set: set.clone(), after: self.copies.rank(set) }
            }
            CatalogKey::Replicas(shard) => {
                CatalogChange::SetReplicas { shard, replicas: *self.replicas.get(&shard)? }
            }
        })
    }

    /// An upper estimate of the memory that this catalog takes beyond what it shares with `newer`, which differs from
    /// it in at most `changes` parts.
    pub fn bytes_not_shared_with(&self, newer: &Self, changes: usize) -> usize {
        self.placement.bytes_not_shared_with(&newer.placement)
            + self.copies.bytes_not_shared_with(&newer.copies)
            + self.graphs.bytes_not_shared_with(&newer.graphs, changes)
            + bytes_not_shared(&self.moved_slots, &newer.moved_slots, changes)
            + bytes_not_shared(&self.names, &newer.names, changes)
            + bytes_not_shared(&self.ids, &newer.ids, changes)
            + bytes_not_shared(&self.splits, &newer.splits, changes)
            + bytes_not_shared(&self.replicas, &newer.replicas, changes)
    }

    pub(crate) fn place_new_vertex(&mut self, owner: ShardId) -> Id {
        self.placement.push(owner)
    }

    pub fn founding_shards(&self) -> u16 {
        self.founding_shards
    }

    /// The format of the next log entry.
    pub fn log_format(&self) -> u16 {
        self.log_format.unwrap_or(FIRST_LOG_FORMAT)
    }

    pub fn membership(&self) -> Membership {
        self.membership
    }

    pub fn restoration(&self) -> Restoration {
        self.restoration
    }

    /// The number of shards that serve. No other shard holds data.
    pub fn shard_count(&self) -> u16 {
        self.membership.serving
    }

    pub fn shards(&self) -> impl Iterator<Item = ShardId> + use<> {
        (0..self.shard_count()).map(ShardId)
    }

    pub fn is_only_shard(&self, shard: ShardId) -> bool {
        self.shard_count() == 1 && self.membership.serves(shard)
    }

    /// Whether this shard and all later ones are without vertices, slots and copy sets.
    pub fn is_empty_from(&self, first: ShardId) -> bool {
        let owners = (0..self.placement.next_id().0).filter_map(|id| self.owner(Id(id)));
        let homes = Slot::all().map(|slot| self.home_of_slot(slot));
        homes.chain(self.copies.sets().map(|set| set.shard)).chain(owners).all(|shard| shard < first)
    }

    /// The mean number of names in a slot, and at least one.
    pub fn names_per_slot(&self) -> u64 {
        self.placement.next_id().0.div_ceil(Slot::all().count() as u64).max(1)
    }

    pub fn replicas(&self, shard: ShardId) -> Replicas {
        self.replicas.get(&shard).copied().unwrap_or_default()
    }

    pub fn placement(&self) -> &Placement {
        &self.placement
    }

    #[inline]
    pub fn owner(&self, id: Id) -> Option<ShardId> {
        self.placement.owner(id).filter(|_| id != Id::DEFAULT_GRAPH)
    }

    /// The vertices in this range of ids, without those that have been forgotten.
    pub fn vertices_in(&self, ids: Range<u64>) -> Vec<Id> {
        ids.map(Id).filter(|id| self.owner(*id).is_some()).collect()
    }

    #[inline]
    pub fn graphs(&self) -> &Graphs {
        &self.graphs
    }

    pub fn copies(&self) -> &Copies {
        &self.copies
    }

    /// The form in which the shard holds the record, if it does. The owner holds it in full.
    #[inline]
    pub fn form(&self, shard: ShardId, id: Id) -> Option<Form> {
        if self.owner(id) == Some(shard) { Some(Form::Full) } else { self.copies.form(id, shard) }
    }

    /// Whether the shard has the whole record, as its owner or as a copy.
    #[inline]
    pub fn holds(&self, shard: ShardId, id: Id) -> bool {
        self.serves(shard, id, Form::Full)
    }

    /// Whether the shard has at least this much of the record.
    #[inline]
    pub fn serves(&self, shard: ShardId, id: Id, needed: Form) -> bool {
        self.form(shard, id) >= Some(needed)
    }

    /// The shards that have a copy of the record, each once.
    pub fn copy_holders(&self, id: Id) -> BTreeMap<ShardId, Form> {
        // A shard's fullest form comes last, and so overwrites the others.
        let mut holders = BTreeMap::new();
        holders.extend(self.copies.holders(id).filter(|(shard, _)| Some(*shard) != self.owner(id)));
        holders
    }

    /// The shard whose dictionary has this name. A new vertex starts there too.
    pub fn home(&self, name: &str) -> ShardId {
        self.home_of_slot(Slot::of(name))
    }

    pub fn home_of_slot(&self, slot: Slot) -> ShardId {
        self.moved_slots.get(&slot).copied().unwrap_or(ShardId(slot.0 % self.founding_shards.max(1)))
    }

    /// Whether a vertex whose record has no edges may be removed. Vocabulary and hubs may not, since quads mention
    /// them without an edge in their records.
    pub fn may_forget(&self, id: Id) -> bool {
        self.owner(id).is_some()
            && !self.names.contains_key(&id)
            && !self.splits.contains_key(&id)
            && self.copies.holders(id).next().is_none()
            && self.restoration.obstacle().is_none()
    }

    /// Whether a name can leave the vocabulary, provided that no quad has it as its predicate or class.
    pub fn may_drop_from_vocabulary(&self, id: Id) -> bool {
        id != Id::RDF_TYPE
            && self.names.contains_key(&id)
            && !self.graphs.contains(id)
            && self.restoration.obstacle().is_none()
            && self.log_format() >= DROPS_VOCABULARY_SINCE
    }

    pub fn vocabulary_size(&self) -> usize {
        self.names.len()
    }

    pub fn vocabulary(&self) -> impl Iterator<Item = Id> {
        self.names.keys().copied()
    }

    pub fn vocabulary_name(&self, id: Id) -> Option<&Arc<str>> {
        self.names.get(&id)
    }

    pub fn vocabulary_id(&self, name: &str) -> Option<Id> {
        self.ids.get(name).copied()
    }

    /// Whether edges with this predicate into this vertex are left out of its record, and found
    /// through the index of each subject's shard instead. That holds for all types, and for hubs.
    #[inline]
    pub fn is_indexed(&self, predicate: Id, object: Id) -> bool {
        predicate == Id::RDF_TYPE || self.split_predicates(object).contains(&predicate)
    }

    #[inline]
    fn split_predicates(&self, hub: Id) -> &[Id] {
        self.splits.get(&hub).map_or(&[], Vec::as_slice)
    }

    /// The predicates for which this vertex may have edges that are not in its record.
    pub fn indexed_predicates(&self, object: Id) -> impl Iterator<Item = Id> {
        let as_class = self.names.contains_key(&object).then_some(Id::RDF_TYPE);
        self.split_predicates(object).iter().copied().chain(as_class)
    }
}

#[cfg(test)]
mod tests {
    use super::{CatalogChange::*, *};

    fn after(changes: impl IntoIterator<Item = CatalogChange>) -> Catalog {
        let mut catalog = Catalog::default();
        changes.into_iter().for_each(|change| catalog.apply(&change));
        catalog
    }

    #[test]
    fn a_catalogs_changes_rebuild_it() {
        let (shard, replicas) = (ShardId(2), Replicas { base: 2, extra: 1 });
        let set = |id, after| {
            let set = CopySet {
                id,
                shard,
                origin: String::new(),
                form: Form::Full,
                vertices: vec![Id(7)],
                starts: vec![Id(7)],
            };
            MakeCopySet { set: Arc::new(set), after }
        };
        let original = after([
            Found { shards: 3 },
            NewVertices((0..10_000).map(|n| ShardId(n % 3)).collect()),
            SetMembership(Membership::of(3).asking_for(2)),
            MoveSlots { slots: vec![Slot(2)], to: ShardId(1) },
            Forget((4000..4096).map(Id).collect()),
            Move { id: Id(4097), to: ShardId(0) },
            Vocabulary { id: Id(5), name: "urn:p".into() },
            Split { hub: Id(9), predicate: Id(5) },
            set(2, 10),
            set(1, 20),
            SetReplicas { shard, replicas },
            SetLogFormat(7),
            Graph(GraphChange::Reserve(Id(3))),
            Graph(GraphChange::Bind { name: Id(5), storage: Id(1) }),
            Graph(GraphChange::Stage { storage: Id(2), writes: 4 }),
            CatalogChange::Restoration(crate::restore::Restoration::UnderWay(7)),
        ]);
        let rebuilt = after(original.changes());
        assert!((0..10_002).map(Id).all(|id| rebuilt.owner(id) == original.owner(id)));
        assert_eq!((rebuilt.shard_count(), rebuilt.replicas(shard)), (3, replicas));
        assert_eq!((rebuilt.membership().wanted, rebuilt.home_of_slot(Slot(2))), (2, ShardId(1)));
        assert_eq!(rebuilt.vocabulary_id("urn:p"), Some(Id(5)));
        assert_eq!(rebuilt.graphs().name_of(Id(1)), Some(Id(5)));
        assert_eq!([0, 1, 2, 3].map(|id| rebuilt.graphs().is_retired(Id(id))), [true, false, false, false]);
        assert_eq!(rebuilt.log_format(), 7);
        assert!(rebuilt.is_indexed(Id(5), Id(9)));
        assert!(rebuilt.restoration().obstacle().is_some());
        assert_eq!(rebuilt.copies().sets_for_start(Id(7)).map(|set| set.id).collect::<Vec<_>>(), [1, 2]);

        let keys: Vec<_> = original.changes().flat_map(|change| change.keys()).collect();
        let mut stored = Catalog::restore(3, original.placement().clone());
        keys.iter().rev().for_each(|key| stored.apply(&original.part(*key).unwrap()));
        assert!(keys.iter().all(|key| stored.part(*key) == original.part(*key)));
        assert!(keys.iter().all(|key| Catalog::default().part(*key).is_none()));
    }

    #[test]
    fn only_a_name_of_no_graph_leaves_the_vocabulary_and_only_in_a_log_that_can_say_so() {
        let name = |id| Vocabulary { id: Id(id), name: format!("urn:{id}").into() };
        let graph = Graph(GraphChange::Bind { name: Id(2), storage: Id(1) });
        let mut catalog = after([Found { shards: 1 }, name(1), name(2), name(3), graph]);
        let droppable = |catalog: &Catalog| [1, 2, 3].map(|id| catalog.may_drop_from_vocabulary(Id(id)));
        assert_eq!(droppable(&catalog), [false; 3]);
        catalog.apply(&SetLogFormat(2));
        assert_eq!(droppable(&catalog), [false, false, true]);
        catalog.apply(&Graph(GraphChange::Retire(Id(1))));
        assert_eq!(droppable(&catalog), [false, true, true]);
        catalog.apply(&DropVocabulary(vec![Id(2), Id(3)]));
        assert_eq!((catalog.vocabulary_size(), catalog.vocabulary_id("urn:2")), (1, None));
    }
}
