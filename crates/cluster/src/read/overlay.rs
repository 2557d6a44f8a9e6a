//! Shows a snapshot as it would be after an entry that is not in the log. That is how a later
//! operation of an update sees an earlier one, on every shard, and the executor need not know.

use std::hash::BuildHasher;

use shoal_model::{
    Catalog, Corrupt, Direction, EdgeList, Edit, End, Entry, EntryBuilder, Id, NewNames, Record,
    RecordChange, ResolvedBatch, ShardId, WriteError, hash::HashMap,
};
use shoal_store::{Snapshot, StoreError};

/// A predicate and an object's hash. `None` is any.
type PredicateAndObject = (Option<Id>, Option<u64>);

pub struct Overlay {
    entry: Entry,
    pub catalog: Catalog,
    /// Known only to the pod that evaluates the update, as only that looks names up.
    pub new_names: NewNames,
    created: HashMap<Id, Record>,
    /// The edges that each record loses, and those that it gains.
    edits: HashMap<Id, (EdgeList, EdgeList)>,
    /// The owned vertices that may match a pattern now, though the shard's index does not say so.
    subjects: HashMap<PredicateAndObject, Vec<Id>>,
}

impl Overlay {
    pub fn after(snapshot: &Snapshot, pending: &ResolvedBatch) -> Result<Self, WriteError> {
        let (mut builder, mut new_names) =
            (EntryBuilder::new(snapshot.catalog().clone()), NewNames::default());
        builder.write(pending, &mut new_names)?;
        Ok(Self { new_names, ..Self::of(snapshot, builder.finish()?.0)? })
    }

    pub fn of(snapshot: &Snapshot, entry: Entry) -> Result<Self, Corrupt> {
        let mut catalog = snapshot.catalog().clone();
        entry.catalog.iter().for_each(|change| catalog.apply(change));
        let (mut created, mut edits) = (HashMap::default(), HashMap::default());
        for change in entry.changes_for(snapshot.shard())? {
            match change {
                RecordChange::Create { id, name } => _ = created.insert(id, Record::new(&name)),
                RecordChange::Edit { id, removed, added } => _ = edits.insert(id, (removed, added)),
                _ => return Err(Corrupt("pending write")),
            }
        }
        let mut subjects = HashMap::<_, Vec<_>>::default();
        for (id, (_, added)) in edits.iter().filter(|(id, _)| catalog.owner(**id) == Some(snapshot.shard())) {
            let out = added.iter().filter(|edge| edge.direction == Direction::Out).flat_map(|edge| {
                let (predicate, object) = (Some(edge.predicate), Some(hash(edge.end)));
                [(predicate, object), (predicate, None), (None, object)]
            });
            for pattern in out.chain([(None, None)]) {
                let subjects = subjects.entry(pattern).or_default();
                subjects.extend((subjects.last() != Some(id)).then_some(*id));
            }
        }
        Ok(Self { entry, catalog, new_names: NewNames::default(), created, edits, subjects })
    }

    /// What another shard needs to make its own overlay.
    pub fn entry_for(&self, shard: ShardId) -> Entry {
        self.entry.only_for(shard)
    }

    pub async fn records(&self, snapshot: &Snapshot, ids: &[Id]) -> Result<Vec<Record>, StoreError> {
        let stored: Vec<_> = ids.iter().copied().filter(|id| !self.created.contains_key(id)).collect();
        let mut stored = snapshot.records(&stored).await?.into_iter();
        let mut edited = HashMap::default();
        let record = |id: &Id| {
            let before =
                self.created.get(id).cloned().or_else(|| stored.next()).ok_or(StoreError::NotHeld(*id))?;
            let Some((removed, added)) = self.edits.get(id) else { return Ok(before) };
            Ok(edited
                .entry(*id)
                .or_insert_with(|| before.edited(&Edit::all(removed, added), &mut Vec::new()))
                .clone())
        };
        ids.iter().map(record).collect()
    }

    pub fn candidates(
        &self,
        snapshot: &Snapshot,
        predicate: Option<Id>,
        object: Option<End<'_>>,
    ) -> Result<Vec<Id>, StoreError> {
        let mut candidates = snapshot.candidates(predicate, object)?;
        if let Some(more) = self.subjects.get(&(predicate, object.map(hash))) {
            candidates.extend(more);
            candidates.sort_unstable();
            candidates.dedup();
        }
        Ok(candidates)
    }
}

/// A collision only adds a candidate, which the reader checks against its record.
fn hash(object: End<'_>) -> u64 {
    foldhash::fast::FixedState::default().hash_one(object)
}
