//! Computes everything that some log entries do to one shard, without changing it.

use std::sync::Arc;

use shoal_model::{
    Catalog, CatalogChange, Corrupt, Direction, Edit, Entry, GraphChange, Id, LogPoint, Record, RecordChange,
    ShardId,
    hash::{HashMap, HashSet},
};

use crate::{
    counts::{CountChanges, Counts},
    format::{
        layout::{Digest, Item, ShardHeader},
        transaction::{Replacement, Transaction},
    },
    history::{AppliedEntry, Replaced, ShardVersion},
    index::{IndexChange, Indexer, ObjectKey},
};

/// An entry as one shard sees it.
pub struct ShardEntry {
    point: LogPoint,
    catalog: Vec<CatalogChange>,
    records: Vec<RecordChange>,
}

impl ShardEntry {
    pub fn of(shard: ShardId, point: LogPoint, entry: Entry) -> Result<Self, Corrupt> {
        Ok(Self { point, records: entry.changes_for(shard)?, catalog: entry.catalog })
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }
}

/// The ids of the existing records that these entries change, in ascending order.
pub fn records_needed(parts: &[ShardEntry]) -> Vec<Id> {
    let mut seen = HashSet::default();
    let changes = parts.iter().flat_map(|part| &part.records);
    let mut needed: Vec<_> = changes
        .filter_map(|change| {
            let first_change = change.vertex().filter(|id| seen.insert(*id));
            first_change.filter(|_| !change.brings_record())
        })
        .collect();
    needed.sort_unstable();
    needed
}

pub struct Transition {
    pub steps: Vec<AppliedEntry>,
    pub transaction: Transaction,
    pub records: HashMap<Id, Replacement<Record>>,
    pub index: Vec<IndexChange>,
    pub vertices_received: u64,
}

impl Transition {
    /// `current` has the records that [`records_needed`] names, and `digest` is that of the data at `from`.
    pub fn new(
        shard: ShardId,
        from: &ShardVersion,
        digest: Digest,
        parts: Vec<ShardEntry>,
        current: impl Iterator<Item = (Id, Record)>,
        hub_threshold: usize,
    ) -> Result<Self, Corrupt> {
        let unchanged = |record: Record| Replacement { old: Some(record.clone()), new: Some(record) };
        let mut pending = PendingChanges {
            shard,
            catalog: from.catalog.clone(),
            counts: from.counts.clone(),
            counted: CountChanges::default(),
            records: current.map(|(id, record)| (id, unchanged(record))).collect(),
            names: HashMap::default(),
            index: Vec::new(),
            hub_threshold,
            vertices_received: 0,
        };
        let (mut point, mut steps, mut catalog_changes) = (from.point, Vec::new(), Vec::new());
        for part in parts {
            point = part.point;
            part.catalog.iter().for_each(|change| pending.change_catalog(change));
            steps.push(pending.step(
                point,
                part.catalog.iter().map(|change| change.keys().len()).sum(),
                part.records,
            )?);
            catalog_changes.extend(part.catalog);
        }
        let mut transaction = Transaction::new(digest);
        if from.point.position == 0 {
            transaction.set_format();
        }
        transaction.replace_catalog(&from.catalog, &pending.catalog, catalog_changes)?;
        transaction.replace_names(pending.names)?;
        transaction.replace_records(&pending.records);
        transaction.set_metadata(
            Item::State,
            &ShardHeader::new(shard, point, &pending.catalog, transaction.digest()),
        )?;
        let PendingChanges { records, index, vertices_received, .. } = pending;
        Ok(Self { steps, transaction, records, index, vertices_received })
    }
}

struct PendingChanges {
    shard: ShardId,
    catalog: Catalog,
    counts: Counts,
    /// What the current entry does to `counts`.
    counted: CountChanges,
    records: HashMap<Id, Replacement<Record>>,
    names: HashMap<String, Replacement<Id>>,
    index: Vec<IndexChange>,
    hub_threshold: usize,
    vertices_received: u64,
}

impl PendingChanges {
    fn change_catalog(&mut self, change: &CatalogChange) {
        match change {
            CatalogChange::Vocabulary { id, .. } => {
                self.index.push(IndexChange::Vocabulary { id: *id, present: true })
            }
            CatalogChange::DropVocabulary(ids) => {
                self.index.extend(ids.iter().map(|id| IndexChange::Vocabulary { id: *id, present: false }))
            }
            _ => {}
        }
        let graph = if let CatalogChange::Graph(change) = change { change.storage() } else { None };
        let Some(graph) = graph else { return self.catalog.apply(change) };
        let was_visible = self.catalog.graphs().is_visible(graph);
        self.catalog.apply(change);
        if self.catalog.graphs().is_visible(graph) != was_visible {
            self.counts.show(graph, !was_visible);
        }
        if let CatalogChange::Graph(GraphChange::Retire(_)) = change {
            self.index.push(IndexChange::Retired(graph));
        }
    }

    fn step(
        &mut self,
        point: LogPoint,
        catalog_changes: usize,
        changes: Vec<RecordChange>,
    ) -> Result<AppliedEntry, Corrupt> {
        let (mut replaced, mut forgotten) = (HashMap::default(), HashMap::default());
        for change in changes {
            if let RecordChange::ForgetNames(names) | RecordChange::DropNames(names) = change {
                for (name, id) in names {
                    self.names.entry(name.clone()).or_insert(Replacement { old: Some(id), new: None }).new =
                        None;
                    forgotten.insert(name, id);
                }
                continue;
            }
            let Some(id) = change.vertex() else {
                self.change(change, None)?;
                continue;
            };
            let old = self.records.get(&id).and_then(|record| record.new.clone());
            let new = self.change(change, old.as_ref())?;
            self.records.entry(id).or_insert(Replacement { old: None, new: None }).new = new;
            replaced.entry(id).or_insert(old);
        }
        let measure = |(id, old): (Id, Option<Record>)| {
            let new = self.records.get(&id).and_then(|record| record.new.as_ref());
            Replaced { id, bytes: old.as_ref().map_or(0, |old| unshared_bytes(old, new)), old }
        };
        let (replaced, counter_changes) =
            (replaced.into_iter().map(measure).collect(), self.counted.counters());
        self.counts.apply(std::mem::take(&mut self.counted), self.catalog.graphs());
        let view =
            Arc::new(ShardVersion { point, catalog: self.catalog.clone(), counts: self.counts.clone() });
        Ok(AppliedEntry { view, replaced, forgotten, catalog_changes, counter_changes })
    }

    fn define(&mut self, name: String, id: Id) {
        self.names.entry(name).or_insert(Replacement { old: None, new: None }).new = Some(id);
    }

    fn change(&mut self, change: RecordChange, old: Option<&Record>) -> Result<Option<Record>, Corrupt> {
        let mut indexer = Indexer {
            catalog: &self.catalog,
            hub_threshold: self.hub_threshold,
            changes: &mut self.index,
            counts: &mut self.counted,
        };
        let mut edit = |id, old: &Record, edits: &[Edit<'_>]| {
            let mut effective = Vec::with_capacity(edits.len());
            let new = old.edited(edits, &mut effective);
            if self.catalog.owner(id) == Some(self.shard) {
                indexer.edits(id, Some(old), Some(&new), &effective);
            } else {
                indexer.copy(Some(old), Some(&new));
            }
            Ok(Some(new))
        };
        match (change, old) {
            (RecordChange::Edit { id, removed, added }, Some(old)) => {
                edit(id, old, &Edit::all(&removed, &added))
            }
            (RecordChange::Sweep { id }, Some(old)) => {
                let retired = old.groups().filter(|(group, _)| self.catalog.graphs().is_retired(group.graph));
                let edges = retired.flat_map(|(group, _)| group.edges());
                edit(id, old, &edges.map(|edge| Edit { edge, present: false }).collect::<Vec<_>>())
            }
            (RecordChange::DropInList { hub, predicate }, Some(old)) => {
                let edges = old.list(Direction::In, predicate).flat_map(|group| group.edges());
                edit(hub, old, &edges.map(|edge| Edit { edge, present: false }).collect::<Vec<_>>())
            }
            (RecordChange::Create { id, name }, None) => {
                let record = Record::new(&name);
                indexer.whole(id, &record, true);
                self.define(name, id);
                Ok(Some(record))
            }
            (RecordChange::Adopt { id, record }, None) => {
                indexer.whole(id, &record, true);
                // A vertex that is being restored has not moved.
                self.vertices_received += u64::from(self.catalog.restoration().obstacle().is_none());
                Ok(Some(record))
            }
            (RecordChange::Release { id }, Some(old)) => {
                indexer.whole(id, old, false);
                Ok(None)
            }
            (RecordChange::Copy { record, .. }, None) => {
                indexer.copy(None, Some(&record));
                Ok(Some(record))
            }
            (RecordChange::Discard { .. }, Some(old)) => {
                indexer.copy(Some(old), None);
                Ok(None)
            }
            (RecordChange::Strip { .. }, Some(old)) => {
                let links = old.links_only();
                indexer.copy(Some(old), Some(&links));
                Ok(Some(links))
            }
            (RecordChange::Promote { id }, Some(old)) => {
                indexer.copy(Some(old), None);
                indexer.whole(id, old, true);
                self.vertices_received += 1;
                Ok(Some(old.clone()))
            }
            (RecordChange::Demote { id }, Some(old)) => {
                indexer.whole(id, old, false);
                indexer.copy(None, Some(old));
                Ok(Some(old.clone()))
            }
            (RecordChange::IndexHub { hub, predicate, subjects }, _) => {
                let object = ObjectKey::Vertex(hub);
                let add =
                    |subject| IndexChange::Object { predicate, object, subject, present: true, quads: 1 };
                self.index.extend(subjects.into_iter().map(add));
                Ok(None)
            }
            (RecordChange::LearnNames(names), _) => {
                names.into_iter().for_each(|(name, id)| self.define(name, id));
                Ok(None)
            }
            _ => Err(Corrupt("log entry: it does not fit the records of this shard")),
        }
    }
}

/// Versions of a paged record share the pages that did not change.
fn unshared_bytes(old: &Record, new: Option<&Record>) -> usize {
    let Some(new) = new.filter(|_| !old.pages().is_empty()) else { return old.size() };
    let kept: HashSet<_> = new.pages().iter().map(|page| page.run.as_ptr()).collect();
    let lost = old.pages().iter().filter(|page| !kept.contains(&page.run.as_ptr()));
    old.head().len() + size_of_val(old.pages()) + lost.map(|page| page.run.len()).sum::<usize>()
}
