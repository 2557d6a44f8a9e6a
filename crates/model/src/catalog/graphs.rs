//! Which graphs exist, and under which ids their edges are stored.
//!
//! An edge carries a *storage id* in place of its graph's name, so dropping, clearing, renaming or
//! replacing a graph of any size is one small change here. A storage id is never used again:
//!
//! ```text
//! new ─▶ staged ─▶ bound to a name ─▶ retired, and its edges are swept away
//! ```

use serde::{Deserialize, Serialize};

use crate::{Id, SharedMap, shared_map::bytes_not_shared};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum GraphChange {
    /// The storage ids below this one have been handed out.
    Reserve(Id),
    /// Gives `storage` to a name that has no storage id. If `storage` had another name, it loses that.
    Bind {
        name: Id,
        storage: Id,
    },
    /// `writes` rises with each write to the staged graph, which shows that it has not been abandoned.
    Stage {
        storage: Id,
        writes: u64,
    },
    Retire(Id),
}

impl GraphChange {
    /// The storage id that the change is about.
    pub fn storage(self) -> Option<Id> {
        match self {
            Self::Reserve(_) => None,
            Self::Bind { storage, .. } | Self::Stage { storage, .. } | Self::Retire(storage) => Some(storage),
        }
    }
}

/// The graphs that exist, cheap to clone. The name [`Id::DEFAULT_GRAPH`] stands for the default graph.
#[derive(Clone, Debug, Default)]
pub struct Graphs {
    /// The default graph's storage id. It is kept outside the maps, since most look-ups are for it.
    default: Option<Id>,
    storage_ids: SharedMap<Id, Id>,
    names: SharedMap<Id, Id>,
    staged: SharedMap<Id, u64>,
    next: u64,
}

impl Graphs {
    /// The names of the named graphs, empty ones included, in no order.
    pub fn named(&self) -> impl Iterator<Item = Id> {
        self.storage_ids.keys().copied()
    }

    pub fn contains(&self, name: Id) -> bool {
        self.storage_id(name).is_some()
    }

    #[inline]
    pub fn storage_id(&self, name: Id) -> Option<Id> {
        if name == Id::DEFAULT_GRAPH { self.default } else { self.storage_ids.get(&name).copied() }
    }

    /// The name of the graph with this storage id. It is `None` for a staged or retired one, whose edges no reader
    /// may see.
    #[inline]
    pub fn name_of(&self, storage: Id) -> Option<Id> {
        if self.default == Some(storage) {
            Some(Id::DEFAULT_GRAPH)
        } else {
            self.names.get(&storage).copied()
        }
    }

    pub fn is_visible(&self, storage: Id) -> bool {
        self.name_of(storage).is_some()
    }

    pub fn is_retired(&self, storage: Id) -> bool {
        storage.0 < self.next && self.name_of(storage).is_none() && !self.staged.contains_key(&storage)
    }

    /// Each staged storage id, with the number of writes that it has had.
    pub fn staged(&self) -> impl ExactSizeIterator<Item = (Id, u64)> {
        self.staged.iter().map(|(storage, writes)| (*storage, *writes))
    }

    pub(crate) fn writes_staged(&self, storage: Id) -> Option<u64> {
        self.staged.get(&storage).copied()
    }

    pub(crate) fn next_storage_id(&self) -> Id {
        Id(self.next)
    }

    pub(crate) fn apply(&mut self, change: GraphChange) {
        if let Some(storage) = change.storage() {
            self.default.take_if(|default| *default == storage);
            self.names.remove(&storage).inspect(|name| _ = self.storage_ids.remove(name));
            self.staged.remove(&storage);
        }
        match change {
            GraphChange::Reserve(next) => self.next = next.0,
            GraphChange::Bind { name: Id::DEFAULT_GRAPH, storage } => self.default = Some(storage),
            GraphChange::Bind { name, storage } => {
                self.storage_ids.insert(name, storage);
                self.names.insert(storage, name);
            }
            GraphChange::Stage { storage, writes } => _ = self.staged.insert(storage, writes),
            GraphChange::Retire(_) => {}
        }
    }

    /// The change that gives a storage id its present state, unless it is retired or unused.
    pub(crate) fn state_of(&self, storage: Id) -> Option<GraphChange> {
        let bound = self.name_of(storage).map(|name| GraphChange::Bind { name, storage });
        bound.or_else(|| self.writes_staged(storage).map(|writes| GraphChange::Stage { storage, writes }))
    }

    pub(crate) fn bytes_not_shared_with(&self, newer: &Self, changes: usize) -> usize {
        bytes_not_shared(&self.storage_ids, &newer.storage_ids, changes)
            + bytes_not_shared(&self.names, &newer.names, changes)
            + bytes_not_shared(&self.staged, &newer.staged, changes)
    }

    /// Changes that lead from an empty list to this one, in any order.
    pub(crate) fn changes(&self) -> impl Iterator<Item = GraphChange> + Send {
        let named = self.storage_ids.iter().map(|(name, storage)| (*name, *storage));
        let bound = self.default.map(|storage| (Id::DEFAULT_GRAPH, storage)).into_iter().chain(named);
        bound
            .map(|(name, storage)| GraphChange::Bind { name, storage })
            .chain(self.staged().map(|(storage, writes)| GraphChange::Stage { storage, writes }))
            .chain([GraphChange::Reserve(Id(self.next))])
    }
}
