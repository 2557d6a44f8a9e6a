use std::sync::Arc;

use shoal_model::{Catalog, EdgeList, End, Id, LogPoint, Position, Record, ShardId, Slot};

use crate::{
    Store, StoreError,
    counts::Counter,
    format::layout::Digest,
    history::ShardVersion,
    index::{ObjectKey, bit},
};

/// One shard at one position. While it lives, the history that it needs is kept, up to a bound.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) store: Arc<Store>,
    pub(crate) view: Arc<ShardVersion>,
}

impl Snapshot {
    pub fn shard(&self) -> ShardId {
        self.store.options.shard
    }

    pub fn point(&self) -> LogPoint {
        self.view.point
    }

    pub fn position(&self) -> Position {
        self.view.point.position
    }

    pub fn catalog(&self) -> &Catalog {
        &self.view.catalog
    }

    /// One record for each id, in the form that this shard has it in. It is an error if it has none.
    pub async fn records(&self, ids: &[Id]) -> Result<Vec<Record>, StoreError> {
        let store = &*self.store;
        let mut records: Vec<Option<Record>> = Vec::with_capacity(ids.len());
        let mut missing = Vec::new();
        for repeats in ids.chunk_by(Id::eq) {
            let cached = store.cache.get(&repeats[0]);
            if cached.is_none() {
                missing.push(repeats[0]);
            }
            records.extend(std::iter::repeat_n(cached, repeats.len()));
        }
        missing.sort_unstable();
        missing.dedup();
        let fetched = if missing.is_empty() {
            Vec::new()
        } else {
            self.guarded(store.database.fetch(&missing)).await?
        };

        // History is read last, so that it has the old version of any record above that was newer than this snapshot.
        let history = &store.memory.read().history;
        let position = self.position();
        history.check_readable(position)?;
        let mut current = Vec::with_capacity(missing.len());
        for (id, record) in missing.iter().zip(fetched) {
            current.push(match history.overwritten(*id, &self.view) {
                Some(_) => None,
                // The store that opens next finds the damage, and has the shard seeded.
                None if let Err(damage) = &record
                    && (damage.is_damage() || self.catalog().form(self.shard(), *id).is_some()) =>
                {
                    store.close_after(damage);
                    return Err(StoreError::Closed);
                }
                None => Some(record.inspect(|record| store.cache.insert(*id, record.clone()))?),
            });
        }
        let outdated = history.has_changes_after(position);
        let settle = |(id, cached): (&Id, Option<Record>)| {
            let record = match outdated.then(|| history.overwritten(*id, &self.view)).flatten() {
                Some(old) => old.cloned(),
                None => cached.or_else(|| current[missing.binary_search(id).ok()?].clone()),
            };
            record.ok_or(StoreError::NotHeld(*id))
        };
        ids.iter().zip(records).map(settle).collect()
    }

    /// A superset of the owned subjects of quads with this predicate and this object, in ascending order. An object
    /// has to be a literal, a class or a split hub.
    ///
    /// The index knows only the newest position. Adding every record that has changed since makes up for that, as the
    /// caller checks each candidate against its record anyway.
    pub fn candidates(&self, predicate: Option<Id>, object: Option<End<'_>>) -> Result<Vec<Id>, StoreError> {
        let object = object.map(ObjectKey::from);
        let memory = self.store.memory.read();
        memory.history.check_readable(self.position())?;
        let mut found = memory.index.subjects(predicate, object);
        let outdated = memory.history.has_changes_after(self.position());
        found.extend(memory.history.changed_after(self.position()).map(bit));
        drop(memory);
        let ids = found.iter().map(|bit| Id(bit.into()));
        Ok(ids.filter(|id| !outdated || self.owns(*id)).collect())
    }

    /// How many of these edges are in the records of these vertices.
    pub async fn count_present(&self, edges: &[(Id, EdgeList)]) -> Result<u64, StoreError> {
        let records = self.records(&edges.iter().map(|(id, _)| *id).collect::<Vec<_>>()).await?;
        let count = |((_, edges), record): (&(Id, EdgeList), &Record)| {
            edges.iter().filter(|edge| record.contains(edge)).count() as u64
        };
        Ok(shoal_runtime::block_in_place(|| edges.iter().zip(&records).map(count).sum()))
    }

    /// How many quads this shard owns in the graph with this name: all, those with a predicate, or
    /// those that give a class. `None` for a class together with a predicate other than `rdf:type`.
    pub fn count(&self, graph: Id, predicate: Option<Id>, class: Option<Id>) -> Option<u64> {
        let Some(graph) = self.catalog().graphs().storage_id(graph) else { return Some(0) };
        Some(self.view.counts.get(match (predicate, class) {
            (None, None) => Counter::Graph(graph),
            (Some(predicate), None) => Counter::Predicate { graph, predicate },
            (None | Some(Id::RDF_TYPE), Some(class)) => Counter::Class { graph, class },
            (Some(_), Some(_)) => return None,
        }))
    }

    /// Those of the ids that no quad of this shard has as its predicate or class, at its newest position.
    pub fn unused_as_vocabulary(&self, mut ids: Vec<Id>) -> Vec<Id> {
        let index = &self.store.memory.read().index;
        ids.retain(|id| !index.is_predicate_or_class(*id));
        ids
    }

    pub fn owns(&self, id: Id) -> bool {
        self.catalog().owner(id) == Some(self.shard())
    }

    /// Finds an owned vertex by name in the index, without the dictionary. After `None` the vertex may still exist.
    pub async fn find_owned(&self, name: &str) -> Result<Option<Id>, StoreError> {
        let candidate = self.store.memory.read().index.vertex_with_name_hash(name);
        let Some(id) = candidate.filter(|id| self.owns(*id)) else { return Ok(None) };
        Ok(self.records(&[id]).await?.iter().any(|record| record.name() == name).then_some(id))
    }

    /// Looks names up in this shard's part of the dictionary, which has to be their home.
    pub async fn look_up(&self, names: &[impl AsRef<str>]) -> Result<Vec<Option<Id>>, StoreError> {
        if self.surely_lacks(names) {
            return Ok(vec![None; names.len()]);
        }
        let ids = self.guarded(self.store.database.look_up(names)).await?;
        // History is read last, so that it has any name that left the dictionary meanwhile.
        let memory = self.store.memory.read();
        let forgotten = memory.history.forgotten_after(self.position())?;
        // A name can have had several ids, of which the catalog knows at most one.
        let id_then = |(now, name): (Option<Id>, &str)| {
            let earlier = forgotten.iter().filter_map(|left| left.get(name).copied());
            now.into_iter().chain(earlier).find(|id| self.catalog().owner(*id).is_some())
        };
        Ok(ids.into_iter().zip(names.iter().map(AsRef::as_ref)).map(id_then).collect())
    }

    /// A lone shard owns every vertex, so its index can tell that names are new without waiting for Redis.
    fn surely_lacks(&self, names: &[impl AsRef<str>]) -> bool {
        let index = &self.store.memory.read().index;
        self.catalog().is_only_shard(self.shard())
            && index.knows_every_name_of(self.position())
            && names.iter().all(|name| index.vertex_with_name_hash(name.as_ref()).is_none())
    }

    /// Every name in these slots, whose home has to be this shard.
    pub async fn names_in(&self, slots: &[Slot]) -> Result<Vec<(String, Id)>, StoreError> {
        let mut names = self.guarded(self.store.database.names_in(slots, &mut Digest::default())).await?;
        let memory = self.store.memory.read();
        let forgotten = memory.history.forgotten_after(self.position())?.into_iter().flatten();
        names.extend(
            forgotten
                .filter(|(name, _)| slots.contains(&Slot::of(name)))
                .map(|(name, id)| (name.clone(), *id)),
        );
        names.retain(|(_, id)| self.catalog().owner(*id).is_some());
        Ok(names)
    }

    /// Runs a read of the storage, and discards its result if the store has closed meanwhile. The next store may
    /// already be writing there, and this one's history would lack the old versions.
    pub(crate) async fn guarded<T>(
        &self,
        read: impl Future<Output = Result<T, StoreError>>,
    ) -> Result<T, StoreError> {
        let value = read.await.inspect_err(|error| self.store.close_after(error));
        match value {
            // `Closed` makes the caller try another replica, whose data may be undamaged.
            Err(error) if error.is_damage() => Err(StoreError::Closed),
            Ok(_) if self.store.is_closed() => Err(StoreError::Closed),
            value => value,
        }
    }
}
