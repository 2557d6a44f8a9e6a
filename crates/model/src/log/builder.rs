//! The writer's decisions: which ids new names get, and what each shard has to do.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use oxrdf::vocab::rdf;

use crate::{
    Catalog, CatalogChange, CopySet, Corrupt, Direction, Edge, EdgeList, Edit, End, Entry, Form, GraphChange,
    GraphOutcome, Id, Membership, NEWEST_LOG_FORMAT, Operation, Position, Record, RecordChange, Replicas,
    ResolvedBatch, SetId, ShardId, Slot,
    batch::{NameIndex, Object},
    hash::HashMap,
    log::graph_edit::GraphEdit,
    record::page::RunWriter,
    wire,
};

/// Ids have to fit the indexes, which are bitmaps of 32-bit numbers.
pub const MAX_VERTICES: u64 = u32::MAX as u64;
/// Every shard keeps the whole vocabulary in memory.
pub const MAX_VOCABULARY: usize = 2_000_000;

/// Names that got their ids after the position at which a batch was resolved.
pub type NewNames = HashMap<String, Id>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WriteError {
    #[error("the write would pass the limit of {MAX_VERTICES} IRIs and blank nodes")]
    Vertices,
    #[error(
        "the write would pass the limit of {MAX_VOCABULARY} predicates, classes and graph names; \
         any that were dropped stop counting within minutes"
    )]
    Vocabulary,
    #[error("the write would pass the limit of {0} graphs that are being replaced at one time")]
    Stagings(usize),
    #[error("there is no graph <{0}>")]
    NoSuchGraph(String),
    #[error("the graph <{0}> exists already")]
    GraphExists(String),
    #[error("there is no staging {0}: it was finished, abandoned, or idle for too long (--staging-timeout)")]
    NoSuchStaging(u64),
    #[error("{0}")]
    Restoring(&'static str),
    #[error(transparent)]
    Corrupt(#[from] Corrupt),
}

/// Builds one entry on top of a catalog. It holds writes, or one kind of change to placement.
pub struct EntryBuilder<'a> {
    catalog: Catalog,
    requests: Vec<u64>,
    new_owners: Vec<ShardId>,
    catalog_changes: Vec<CatalogChange>,
    record_changes: BTreeMap<ShardId, Vec<RecordChange>>,
    edits: Vec<(Id, Edit<'a>)>,
}

impl<'a> EntryBuilder<'a> {
    pub fn new(catalog: Catalog) -> Self {
        Self {
            catalog,
            requests: Vec::new(),
            new_owners: Vec::new(),
            catalog_changes: Vec::new(),
            record_changes: BTreeMap::new(),
            edits: Vec::new(),
        }
    }

    /// The first entry of a new cluster's log.
    pub fn found(shards: u16) -> Result<Entry, Corrupt> {
        let founding = CatalogChange::Found { shards };
        let mut catalog = Catalog::default();
        catalog.apply(&founding);
        let mut builder = Self::new(catalog);
        builder.raise_log_format(NEWEST_LOG_FORMAT);
        let storage = builder.catalog.graphs().next_storage_id();
        builder.change_catalog(CatalogChange::Graph(GraphChange::Reserve(Id(storage.0 + 1))));
        builder.change_catalog(CatalogChange::Graph(GraphChange::Bind { name: Id::DEFAULT_GRAPH, storage }));
        let id = builder.create(rdf::TYPE.as_str());
        builder.add_to_vocabulary(id, rdf::TYPE.as_str());
        let (mut entry, _) = builder.finish()?;
        entry.catalog.insert(0, founding);
        Ok(entry)
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub fn add_request(&mut self, request: u64) {
        self.requests.push(request);
    }

    /// The shards that [`Self::write`] would change, so that the caller can check them first.
    pub fn shards_touched(&self, request: &ResolvedBatch, new_names: &NewNames) -> Vec<ShardId> {
        let names = request.batch.names();
        let mut is_endpoint = vec![false; names.len()];
        for change in &request.batch.changes {
            let object = if let Object::Name(object) = change.object { Some(object) } else { None };
            for index in [Some(change.subject), object].into_iter().flatten() {
                if let Some(flag) = is_endpoint.get_mut(index as usize) {
                    *flag = true;
                }
            }
        }
        let inserts = request.batch.inserts();
        let mut touched = Vec::new();
        for ((name, id), is_endpoint) in names.iter().zip(&request.ids).zip(is_endpoint) {
            let shard = match id.or_else(|| new_names.get(name).copied()) {
                Some(id) => self.catalog.owner(id).filter(|_| is_endpoint),
                None => inserts.then(|| self.catalog.home(name)),
            };
            touched.extend(shard.filter(|shard| !touched.contains(shard)));
        }
        touched
    }

    /// Adds a batch, after those added before. On an error nothing of it has been added.
    pub fn write(
        &mut self,
        request: &'a ResolvedBatch,
        new_names: &mut NewNames,
    ) -> Result<GraphOutcome, WriteError> {
        if let Some(obstacle) = self.catalog.restoration().obstacle() {
            return Err(WriteError::Restoring(obstacle));
        }
        let batch = &request.batch;
        let names = batch.names();
        let mut ids: Vec<_> = names
            .iter()
            .zip(&request.ids)
            .map(|(name, id)| id.or_else(|| new_names.get(name).copied()))
            .collect();
        let uses = NameUses::of(request, &ids)?;
        let unnamed = |index: usize| ids[index].is_none_or(|id| self.catalog.vocabulary_name(id).is_none());
        let new_vocabulary: Vec<_> = (0..ids.len()).filter(|i| uses.vocabulary[*i] && unnamed(*i)).collect();
        let new_vertices: Vec<_> =
            (0..ids.len()).filter(|i| uses.inserted[*i] && ids[*i].is_none()).collect();
        if self.catalog.placement().next_id().0 + new_vertices.len() as u64 > MAX_VERTICES {
            return Err(WriteError::Vertices);
        }
        if self.catalog.vocabulary_size() + new_vocabulary.len() > MAX_VOCABULARY {
            return Err(WriteError::Vocabulary);
        }
        for (index, id) in new_vertices.iter().zip(self.catalog.placement().next_id().0..) {
            ids[*index] = Some(Id(id));
        }
        let graphs = GraphEdit::run(self.catalog.graphs(), batch, &ids)?;

        for index in new_vertices {
            new_names.insert(names[index].clone(), self.create(&names[index]));
        }
        graphs.changes.into_iter().for_each(|change| self.change_catalog(CatalogChange::Graph(change)));
        for index in new_vocabulary {
            if let Some(id) = ids[index] {
                self.add_to_vocabulary(id, &names[index]);
            }
        }
        self.edits.reserve(batch.changes.len() * 2);
        for (change, graph) in batch.changes.iter().zip(graphs.storage_ids) {
            // A quad with an unknown name can only be a deletion, of something that is not there.
            if let Some((subject, edge)) =
                graph.and_then(|graph| batch.edge(change, graph, |index| *ids.get(index as usize)?))
            {
                self.edit_both_ends(subject, edge, change.operation == Operation::Insert);
            }
        }
        Ok(graphs.outcome)
    }

    /// The caller has checked that no quad has any of `ids` as its predicate or class, at the head of the log.
    pub fn drop_from_vocabulary(&mut self, mut ids: Vec<Id>) {
        ids.retain(|id| self.catalog.may_drop_from_vocabulary(*id));
        if !ids.is_empty() {
            self.change_catalog(CatalogChange::DropVocabulary(ids));
        }
    }

    /// Makes every holder of the vertex remove its edges in retired graphs.
    pub fn sweep(&mut self, id: Id) {
        if let Some(owner) = self.catalog.owner(id) {
            self.change_holders(owner, id, RecordChange::Sweep { id });
        }
    }

    /// Forgets those of these vertices that nothing mentions, given their records at the head of the log.
    pub fn forget<'r>(&mut self, records: impl Iterator<Item = (Id, &'r Record)>) {
        let (mut ids, mut names) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (id, record) in records.filter(|(_, record)| record.edges().next().is_none()) {
            if let Some(owner) = self.catalog.owner(id).filter(|_| self.catalog.may_forget(id)) {
                self.change_record(owner, RecordChange::Release { id });
                names
                    .entry(self.catalog.home(record.name()))
                    .or_default()
                    .push((record.name().to_owned(), id));
                ids.push(id);
            }
        }
        names.into_iter().for_each(|(home, names)| self.change_record(home, RecordChange::DropNames(names)));
        if !ids.is_empty() {
            self.change_catalog(CatalogChange::Forget(ids));
        }
    }

    pub(crate) fn edit_both_ends(&mut self, subject: Id, edge: Edge<'a>, present: bool) {
        self.edits.push((subject, Edit { edge, present }));
        if let End::Vertex(object) = edge.end
            && !self.catalog.is_indexed(edge.predicate, object)
        {
            let edge = Edge { direction: Direction::In, end: End::Vertex(subject), ..edge };
            self.edits.push((object, Edit { edge, present }));
        }
    }

    /// Moves a vertex, given its record at the head of the log.
    pub fn move_vertex(&mut self, id: Id, record: Record, to: ShardId) {
        if let Some(from) = self.catalog.owner(id).filter(|from| *from != to) {
            let arrival = match self.catalog.form(to, id) {
                Some(Form::Full) => vec![RecordChange::Promote { id }],
                Some(Form::IdsOnly) => vec![RecordChange::Discard { id }, RecordChange::Adopt { id, record }],
                None => vec![RecordChange::Adopt { id, record }],
            };
            self.change_catalog(CatalogChange::Move { id, to });
            let departure = match self.catalog.form(from, id) {
                Some(Form::Full) => vec![RecordChange::Demote { id }],
                Some(Form::IdsOnly) => vec![RecordChange::Demote { id }, RecordChange::Strip { id }],
                None => vec![RecordChange::Release { id }],
            };
            departure.into_iter().for_each(|change| self.change_record(from, change));
            arrival.into_iter().for_each(|change| self.change_record(to, change));
        }
    }

    /// Drops some copy sets, makes others, and returns how many bytes of records that sends. `records` has, in full
    /// and as of position `head`, every record that a new set's shard lacks in that set's form.
    pub fn change_copy_sets(
        &mut self,
        drop: &[SetId],
        make: &[Arc<CopySet>],
        records: &HashMap<Id, Record>,
        head: Position,
    ) -> Result<u64, Corrupt> {
        let before = self.catalog.clone();
        let dropped: Vec<_> = drop.iter().filter_map(|id| before.copies().set(*id)).collect();
        dropped.iter().for_each(|set| self.change_catalog(CatalogChange::DropCopySet(set.id)));
        make.iter().for_each(|set| {
            self.change_catalog(CatalogChange::MakeCopySet { set: set.clone(), after: head })
        });

        let members =
            dropped.into_iter().chain(make).flat_map(|set| set.vertices.iter().map(|id| (set.shard, *id)));
        let mut bytes = 0;
        for (shard, id) in members.collect::<BTreeSet<_>>() {
            match (before.form(shard, id), self.catalog.form(shard, id)) {
                (Some(_), None) => self.change_record(shard, RecordChange::Discard { id }),
                (Some(Form::Full), Some(Form::IdsOnly)) => {
                    self.change_record(shard, RecordChange::Strip { id })
                }
                (had, Some(form)) if had < Some(form) => {
                    let whole = records.get(&id).ok_or(Corrupt("vertex id in a copy set"))?;
                    let record = if form == Form::Full { whole.clone() } else { whole.links_only() };
                    bytes += record.size() as u64;
                    if had.is_some() {
                        self.change_record(shard, RecordChange::Discard { id });
                    }
                    self.change_record(shard, RecordChange::Copy { id, record });
                }
                _ => {}
            }
        }
        Ok(bytes)
    }

    pub fn set_replicas(&mut self, shard: ShardId, replicas: Replicas) {
        if self.catalog.replicas(shard) != replicas {
            self.change_catalog(CatalogChange::SetReplicas { shard, replicas });
        }
    }

    pub fn raise_log_format(&mut self, format: u16) {
        if format > self.catalog.log_format() {
            self.change_catalog(CatalogChange::SetLogFormat(format));
        }
    }

    pub fn set_membership(&mut self, membership: Membership) {
        let before = self.catalog.membership();
        if before != membership {
            self.change_catalog(CatalogChange::SetMembership(membership));
        }
        (membership.members..before.members)
            .for_each(|gone| self.set_replicas(ShardId(gone), Replicas::default()));
    }

    /// Moves slots of the dictionary. `names` are all the names in them at the head of the log.
    pub fn move_slots(&mut self, slots: Vec<Slot>, names: Vec<(String, Id)>, from: ShardId, to: ShardId) {
        if !slots.is_empty() {
            self.change_catalog(CatalogChange::MoveSlots { slots, to });
            self.change_record(from, RecordChange::ForgetNames(names.clone()));
            self.change_record(to, RecordChange::LearnNames(names));
        }
    }

    /// Hands a hub's in-list to the shards of its subjects, given its record at the head of the log.
    pub fn split(&mut self, hub: Id, record: &Record, predicate: Id) {
        let Some(owner) = self.catalog.owner(hub).filter(|_| !self.catalog.is_indexed(predicate, hub)) else {
            return;
        };
        let mut by_owner = BTreeMap::<_, Vec<_>>::new();
        let groups = record.list(Direction::In, predicate);
        for end in groups
            .filter(|group| !self.catalog.graphs().is_retired(group.graph))
            .flat_map(|group| group.ends())
        {
            if let End::Vertex(subject) = end
                && let Some(shard) = self.catalog.owner(subject)
            {
                by_owner.entry(shard).or_default().push(subject);
            }
        }
        self.change_catalog(CatalogChange::Split { hub, predicate });
        self.change_holders(owner, hub, RecordChange::DropInList { hub, predicate });
        for (shard, subjects) in by_owner {
            self.change_record(shard, RecordChange::IndexHub { hub, predicate, subjects });
        }
    }

    /// The entry, and the catalog as it is once the entry is applied.
    pub fn finish(mut self) -> Result<(Entry, Catalog), Corrupt> {
        let mut edits = std::mem::take(&mut self.edits);
        // Both sorts are stable, so of several edits to one edge the last stays last.
        edits.sort_by_key(|(id, _)| *id);
        let (mut removed, mut added) = (RunWriter::default(), RunWriter::default());
        for of_vertex in edits.chunk_by_mut(|a, b| a.0 == b.0) {
            of_vertex.sort_by(|a, b| a.1.edge.cmp(&b.1.edge));
            for (_, edit) in of_vertex.chunk_by(|a, b| a.1.edge == b.1.edge).filter_map(<[_]>::last) {
                if edit.present { &mut added } else { &mut removed }.push(&edit.edge);
            }
            let id = of_vertex[0].0;
            let owner = self.catalog.owner(id).ok_or(Corrupt("vertex id in a write"))?;
            let (removed, added) = (EdgeList(removed.take()), EdgeList(added.take()));
            self.change_holders(owner, id, RecordChange::Edit { id, removed, added });
        }
        if !self.new_owners.is_empty() {
            self.catalog_changes.insert(0, CatalogChange::NewVertices(self.new_owners));
        }
        let parts = self.record_changes.iter().map(|(shard, changes)| Ok((*shard, wire::encode(changes)?)));
        let parts = parts.collect::<Result<_, Corrupt>>()?;
        Ok((Entry { requests: self.requests, catalog: self.catalog_changes, parts }, self.catalog))
    }

    fn create(&mut self, name: &str) -> Id {
        let owner = self.catalog.home(name);
        let id = self.catalog.place_new_vertex(owner);
        self.new_owners.push(owner);
        self.change_record(owner, RecordChange::Create { id, name: name.to_owned() });
        id
    }

    fn add_to_vocabulary(&mut self, id: Id, name: &str) {
        self.change_catalog(CatalogChange::Vocabulary { id, name: name.into() });
    }

    pub(crate) fn change_catalog(&mut self, change: CatalogChange) {
        self.catalog.apply(&change);
        self.catalog_changes.push(change);
    }

    /// Copies change in the same entry as their original, and so are never stale.
    fn change_holders(&mut self, owner: ShardId, id: Id, change: RecordChange) {
        for (shard, form) in self.catalog.copy_holders(id) {
            let change = if form == Form::Full { Some(change.clone()) } else { change.links_only() };
            change.into_iter().for_each(|change| self.change_record(shard, change));
        }
        self.change_record(owner, change);
    }

    pub(crate) fn change_record(&mut self, shard: ShardId, change: RecordChange) {
        self.record_changes.entry(shard).or_default().push(change);
    }
}

/// For each name of a batch, how its insertions use it.
struct NameUses {
    inserted: Vec<bool>,
    vocabulary: Vec<bool>,
}

impl NameUses {
    fn of(request: &ResolvedBatch, ids: &[Option<Id>]) -> Result<Self, Corrupt> {
        let mut uses = Self { inserted: vec![false; ids.len()], vocabulary: vec![false; ids.len()] };
        for change in request.batch.changes.iter().filter(|change| change.operation == Operation::Insert) {
            uses.mark(change.subject, false)?;
            uses.mark(change.predicate, true)?;
            if let Object::Name(object) = change.object {
                uses.mark(object, ids[change.predicate as usize] == Some(Id::RDF_TYPE))?;
            }
            if let Some(graph) = change.graph {
                uses.mark(graph, true)?;
            }
        }
        for graph in request.batch.graph_operations.iter().filter_map(|(_, operation)| operation.creates()) {
            uses.mark(graph, true)?;
        }
        Ok(uses)
    }

    fn mark(&mut self, index: NameIndex, as_vocabulary: bool) -> Result<(), Corrupt> {
        *self.inserted.get_mut(index as usize).ok_or(Corrupt("write request"))? = true;
        self.vocabulary[index as usize] |= as_vocabulary;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::{GraphNameRef, NamedNodeRef, QuadRef};

    use super::*;
    use crate::{BatchBuilder, Operation::*};

    fn founded() -> Catalog {
        let mut catalog = Catalog::default();
        EntryBuilder::found(1).unwrap().catalog.iter().for_each(|change| catalog.apply(change));
        catalog
    }

    fn request(changes: &[(Operation, [&str; 3])]) -> ResolvedBatch {
        let mut builder = BatchBuilder::new("test".into());
        for (operation, triple) in changes {
            let [s, p, o] = triple.map(NamedNodeRef::new_unchecked);
            builder.push(*operation, QuadRef::new(s, p, o, GraphNameRef::DefaultGraph));
        }
        let batch = builder.finish();
        let ids = batch.names().iter().map(|name| founded().vocabulary_id(name)).collect();
        ResolvedBatch { batch, ids, position: 1 }
    }

    /// Each edited vertex, with how many edges it loses and gains.
    fn edits(requests: &[ResolvedBatch]) -> (Vec<(String, usize, usize)>, Catalog) {
        let (mut builder, mut names) = (EntryBuilder::new(founded()), NewNames::default());
        requests.iter().for_each(|request| _ = builder.write(request, &mut names).unwrap());
        let (entry, catalog) = builder.finish().unwrap();
        let name = |id| names.iter().find(|(_, known)| **known == id).unwrap().0.clone();
        let edits = entry.changes_for(ShardId(0)).unwrap().into_iter().filter_map(|change| match change {
            RecordChange::Edit { id, removed, added } => {
                Some((name(id), removed.iter().count(), added.iter().count()))
            }
            _ => None,
        });
        (edits.collect(), catalog)
    }

    #[test]
    fn a_later_request_in_a_group_sees_the_names_of_an_earlier_one_and_wins() {
        let triple = ["u:a", "u:p", "u:b"];
        let (edits, _) = edits(&[request(&[(Insert, triple)]), request(&[(Delete, triple)])]);
        assert_eq!(edits, [("u:a".into(), 1, 0), ("u:b".into(), 1, 0)]);
    }

    #[test]
    fn deleting_what_was_never_named_changes_nothing() {
        let (edits, catalog) = edits(&[request(&[(Delete, ["u:a", "u:p", "u:b"])])]);
        assert_eq!(edits, []);
        assert_eq!(catalog.placement().next_id(), founded().placement().next_id());
    }

    #[test]
    fn a_class_joins_the_vocabulary_and_gets_no_in_list() {
        let (edits, catalog) = edits(&[request(&[(Insert, ["u:a", rdf::TYPE.as_str(), "u:C"])])]);
        assert_eq!(edits, [("u:a".into(), 0, 1)]);
        assert!(catalog.vocabulary_id("u:C").is_some());
        assert_eq!(catalog.vocabulary_id(rdf::TYPE.as_str()), Some(Id::RDF_TYPE));
    }
}
