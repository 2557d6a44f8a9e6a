//! Indexes over the records that a shard owns, as of its newest position.
//!
//! They ignore graphs and know literals only by hash, so what they give are candidates, which a
//! reader checks against the records.

mod indexer;

use std::{
    collections::{BTreeSet, hash_map::Entry},
    hash::{BuildHasher, RandomState},
    sync::LazyLock,
};

pub use indexer::Indexer;
use roaring::RoaringBitmap;
use shoal_model::{
    End, Id, Position, PredicateStatistics, Record, Statistics,
    hash::{HashMap, HashSet},
};

/// The most predicates, and the most classes and hubs, that statistics list.
const STATISTICS_ENTRIES: usize = 8192;
/// A hash table with fewer entries doubles in under a megabyte.
const LARGE_TABLE: usize = 16_384;

/// The hasher has a random key, so that nobody can prepare two literals that collide.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);

#[derive(Clone, Copy)]
pub enum ObjectKey {
    Vertex(Id),
    Literal(u64),
}

impl From<End<'_>> for ObjectKey {
    fn from(end: End<'_>) -> Self {
        match end {
            End::Vertex(id) => Self::Vertex(id),
            End::Literal(literal) => Self::Literal(HASHER.hash_one(literal)),
        }
    }
}

pub enum IndexChange {
    Vertex {
        id: Id,
        name_hash: u64,
        present: bool,
    },
    Bytes(i64),
    Copies {
        records: i64,
        bytes: i64,
    },
    Subject {
        predicate: Id,
        subject: Id,
        present: bool,
        quads: i64,
    },
    Object {
        predicate: Id,
        object: ObjectKey,
        subject: Id,
        present: bool,
        quads: i64,
    },
    InList {
        predicate: Id,
        lists: i64,
    },
    /// Whether this in-list has passed the threshold and should be split.
    Hub {
        hub: Id,
        predicate: Id,
        due: bool,
    },
    /// Whether the vertex has an edge, in either direction, under this storage id.
    Member {
        graph: Id,
        vertex: Id,
        present: bool,
    },
    Retired(Id),
    /// Whether the vertex has a record here with no edge in it.
    Isolated {
        vertex: Id,
        present: bool,
    },
    Vocabulary {
        id: Id,
        present: bool,
    },
}

/// What a shard has at its newest position.
#[derive(Clone, Copy, Debug, Default)]
pub struct ShardSize {
    pub vertices: u64,
    pub record_bytes: u64,
    /// The quads that readers see. Those of staged and retired graphs take bytes, but are not counted here.
    pub quads: u64,
    /// Records that other shards own. The figures above leave them out.
    pub copies: u64,
    pub copy_bytes: u64,
}

/// The subjects of one literal. Most have only one, and a bitmap for each would triple the index.
enum Subjects {
    One(u32),
    Many(Box<RoaringBitmap>),
}

#[derive(Default)]
struct PredicateIndex {
    subjects: RoaringBitmap,
    by_vertex: HashMap<Id, RoaringBitmap>,
    by_literal: HashMap<u64, Subjects>,
    quads: i64,
    indexed_quads: i64,
    in_lists: i64,
}

#[derive(Default)]
pub struct Index {
    owned: RoaringBitmap,
    by_name: HashMap<u64, Id>,
    /// Whether two names have had the same hash, so that `by_name` may lack a vertex.
    has_name_clash: bool,
    /// The last position at which a vertex left this shard.
    last_removal: Position,
    predicates: HashMap<Id, PredicateIndex>,
    hubs_due: HashSet<(Id, Id)>,
    /// The vertices that have an edge under each storage id. No bitmap is empty.
    members: HashMap<Id, RoaringBitmap>,
    /// The retired storage ids that still have members.
    retired: BTreeSet<Id>,
    isolated: RoaringBitmap,
    vocabulary: RoaringBitmap,
    bytes: i64,
    copies: i64,
    copy_bytes: i64,
}

/// An id as a bitmap's element. The writer hands out no id above 32 bits.
pub fn bit(id: Id) -> u32 {
    id.0 as u32
}

fn set(bitmap: &mut RoaringBitmap, id: Id, present: bool) {
    _ = if present { bitmap.insert(bit(id)) } else { bitmap.remove(bit(id)) };
}

impl Index {
    pub fn apply(&mut self, change: IndexChange) {
        match change {
            IndexChange::Vertex { id, name_hash, present } => {
                set(&mut self.owned, id, present);
                let other = if present {
                    self.by_name.insert(name_hash, id)
                } else {
                    self.by_name.remove(&name_hash)
                };
                self.has_name_clash |= other.is_some_and(|other| other != id);
            }
            IndexChange::Copies { records, bytes } => {
                self.copies += records;
                self.copy_bytes += bytes;
            }
            IndexChange::Bytes(bytes) => self.bytes += bytes,
            IndexChange::Subject { predicate, subject, present, quads } => {
                self.change_predicate(predicate, |index| {
                    set(&mut index.subjects, subject, present);
                    index.quads += quads;
                })
            }
            IndexChange::Object { predicate, object, subject, present, quads } => {
                self.change_predicate(predicate, |index| {
                    index.set_object(object, subject, present);
                    index.indexed_quads += quads;
                })
            }
            IndexChange::InList { predicate, lists } => {
                self.change_predicate(predicate, |index| index.in_lists += lists)
            }
            IndexChange::Member { graph, vertex, present } => {
                let members = self.members.entry(graph).or_default();
                set(members, vertex, present);
                if members.is_empty() {
                    self.members.remove(&graph);
                    self.retired.remove(&graph);
                }
            }
            IndexChange::Isolated { vertex, present } => set(&mut self.isolated, vertex, present),
            IndexChange::Vocabulary { id, present } => set(&mut self.vocabulary, id, present),
            IndexChange::Retired(graph) => {
                self.retired.extend(self.members.contains_key(&graph).then_some(graph))
            }
            IndexChange::Hub { hub, predicate, due: true } => _ = self.hubs_due.insert((hub, predicate)),
            IndexChange::Hub { hub, predicate, due: false } => _ = self.hubs_due.remove(&(hub, predicate)),
        }
    }

    /// The memory that the hash tables which are about to double will allocate.
    pub fn imminent_bytes(&self) -> u64 {
        let by_literal = self.predicates.values().map(|index| imminent_bytes(&index.by_literal));
        imminent_bytes(&self.by_name) + by_literal.sum::<u64>()
    }

    fn change_predicate(&mut self, predicate: Id, change: impl FnOnce(&mut PredicateIndex)) {
        let index = self.predicates.entry(predicate).or_default();
        change(index);
        if index.is_empty() {
            self.predicates.remove(&predicate);
        }
    }

    pub fn is_predicate_or_class(&self, id: Id) -> bool {
        self.predicates.get(&id).is_some_and(|index| !index.subjects.is_empty())
            || self.predicates.get(&Id::RDF_TYPE).is_some_and(|index| index.by_vertex.contains_key(&id))
    }

    /// The subjects of quads with this predicate and this object. An object has to be one that is
    /// indexed: a literal, a class or a split hub.
    pub fn subjects(&self, predicate: Option<Id>, object: Option<ObjectKey>) -> RoaringBitmap {
        let mut found = RoaringBitmap::new();
        match (predicate, object) {
            (None, None) => found |= &self.owned,
            (None, Some(_)) => self.predicates.values().for_each(|index| index.collect(object, &mut found)),
            (Some(id), _) => {
                self.predicates.get(&id).iter().for_each(|index| index.collect(object, &mut found))
            }
        }
        found
    }

    /// Whether [`Self::subjects`] would return `subject`.
    pub fn finds(&self, subject: Id, predicate: Id, object: Option<ObjectKey>) -> bool {
        let (Some(index), subject) = (self.predicates.get(&predicate), bit(subject)) else { return false };
        index.subjects.contains(subject)
            && match object {
                None => true,
                Some(ObjectKey::Vertex(id)) => {
                    index.by_vertex.get(&id).is_some_and(|all| all.contains(subject))
                }
                Some(ObjectKey::Literal(hash)) => match index.by_literal.get(&hash) {
                    Some(Subjects::One(only)) => *only == subject,
                    Some(Subjects::Many(all)) => all.contains(subject),
                    None => false,
                },
            }
    }

    /// The owned vertices that have no edge and are not in the vocabulary.
    pub fn isolated(&self) -> impl Iterator<Item = Id> {
        (&self.isolated - &self.vocabulary).into_iter().map(|bit| Id(bit.into()))
    }

    pub fn vertex_with_name_hash(&self, name: &str) -> Option<Id> {
        self.by_name.get(&HASHER.hash_one(name)).copied()
    }

    /// Whether [`Self::vertex_with_name_hash`] finds every vertex that was owned at this position.
    pub fn knows_every_name_of(&self, position: Position) -> bool {
        !self.has_name_clash && position >= self.last_removal
    }

    /// Applies the changes that lead to this position.
    pub fn advance(&mut self, changes: Vec<IndexChange>, position: Position) {
        for change in changes {
            if matches!(change, IndexChange::Vertex { present: false, .. }) {
                self.last_removal = position;
            }
            self.apply(change);
        }
    }

    pub fn hubs_due(&self) -> impl Iterator<Item = (Id, Id)> {
        self.hubs_due.iter().copied()
    }

    /// The vertices with an edge in a retired graph, some more than once.
    pub fn sweep_due(&self) -> impl Iterator<Item = Id> {
        self.retired.iter().filter_map(|graph| self.members.get(graph)).flatten().map(|bit| Id(bit.into()))
    }

    pub fn size(&self, quads: u64) -> ShardSize {
        ShardSize {
            vertices: self.owned.len(),
            record_bytes: count(self.bytes),
            quads,
            copies: count(self.copies),
            copy_bytes: count(self.copy_bytes),
        }
    }

    pub fn statistics(&self) -> Statistics {
        let predicates = self.predicates.iter().map(|(id, index)| (*id, index.statistics()));
        let hubs = self.predicates.iter().flat_map(|(predicate, index)| {
            index.by_vertex.iter().map(|(hub, subjects)| ((*predicate, *hub), subjects.len()))
        });
        Statistics {
            predicates: largest(predicates.collect(), |counts| counts.quads + counts.objects).collect(),
            hubs: largest(hubs.collect(), |subjects| *subjects).collect(),
        }
    }
}

fn growth(old: Option<&Record>, new: Option<&Record>) -> i64 {
    new.map_or(0, Record::size) as i64 - old.map_or(0, Record::size) as i64
}

/// The size of a table's next allocation, if it is large and at least seven eighths full.
fn imminent_bytes<V>(table: &HashMap<u64, V>) -> u64 {
    let is_due = table.len() >= LARGE_TABLE && table.len() >= table.capacity() / 8 * 7;
    if is_due { (2 * table.capacity().next_power_of_two() * (size_of::<(u64, V)>() + 1)) as u64 } else { 0 }
}

fn count(value: i64) -> u64 {
    value.try_into().unwrap_or(0)
}

fn largest<K, V>(mut entries: Vec<(K, V)>, size: impl Fn(&V) -> u64) -> impl Iterator<Item = (K, V)> {
    if entries.len() > STATISTICS_ENTRIES {
        entries.select_nth_unstable_by_key(STATISTICS_ENTRIES, |(_, value)| std::cmp::Reverse(size(value)));
    }
    entries.into_iter().take(STATISTICS_ENTRIES)
}

impl PredicateIndex {
    fn is_empty(&self) -> bool {
        [self.quads, self.indexed_quads, self.in_lists] == [0; 3]
            && self.subjects.is_empty()
            && self.by_vertex.is_empty()
            && self.by_literal.is_empty()
    }

    fn set_object(&mut self, object: ObjectKey, subject: Id, present: bool) {
        match object {
            ObjectKey::Vertex(id) => {
                let subjects = self.by_vertex.entry(id).or_default();
                set(subjects, subject, present);
                if subjects.is_empty() {
                    self.by_vertex.remove(&id);
                }
            }
            ObjectKey::Literal(hash) => match self.by_literal.entry(hash) {
                Entry::Vacant(entry) if present => _ = entry.insert(Subjects::One(bit(subject))),
                Entry::Vacant(_) => {}
                Entry::Occupied(mut entry) => {
                    if !entry.get_mut().set(subject, present) {
                        entry.remove();
                    }
                }
            },
        }
    }

    fn collect(&self, object: Option<ObjectKey>, found: &mut RoaringBitmap) {
        match object {
            None => *found |= &self.subjects,
            Some(ObjectKey::Vertex(id)) => {
                self.by_vertex.get(&id).into_iter().for_each(|subjects| *found |= subjects)
            }
            Some(ObjectKey::Literal(hash)) => match self.by_literal.get(&hash) {
                Some(Subjects::One(subject)) => _ = found.insert(*subject),
                Some(Subjects::Many(subjects)) => *found |= &**subjects,
                None => {}
            },
        }
    }

    fn statistics(&self) -> PredicateStatistics {
        PredicateStatistics {
            quads: count(self.quads),
            subjects: self.subjects.len(),
            objects: count(self.in_lists) + (self.by_vertex.len() + self.by_literal.len()) as u64,
            indexed_quads: count(self.indexed_quads),
        }
    }
}

impl Subjects {
    /// Adds or removes a subject, and returns whether any is left.
    fn set(&mut self, subject: Id, present: bool) -> bool {
        match self {
            Self::One(only) if *only == bit(subject) => return present,
            Self::One(only) if present => *self = Self::Many(Box::new([*only, bit(subject)].into())),
            Self::One(_) => {}
            Self::Many(subjects) => {
                set(subjects, subject, present);
                return !subjects.is_empty();
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_table_announces_its_doubling() {
        let mut index = Index::default();
        let mut grow_to = |len| {
            for id in index.by_name.len() as u64..len {
                index.apply(IndexChange::Vertex { id: Id(id), name_hash: id, present: true });
            }
            index.imminent_bytes()
        };
        // It is full at 57,344.
        assert_eq!([14_000, 40_000, 57_000, 58_000].map(&mut grow_to), [0, 0, 131_072 * 17, 0]);
    }
}
