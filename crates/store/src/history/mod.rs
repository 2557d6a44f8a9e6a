//! The versions that the storage has overwritten, kept for readers at earlier positions.
//!
//! History is a sequence of layers, one for each entry. When it is full, it first drops the positions that no reader
//! holds, by merging neighbouring layers. A long reader then costs one old version of each record that has changed
//! since it began, however many writes there were.

use std::{collections::VecDeque, sync::Arc};

use shoal_model::{Catalog, Id, LogPoint, Position, Record, hash::HashMap};

use crate::{StoreError, counts::Counts};

/// The memory of a version beyond its record's bytes.
const VERSION_OVERHEAD: usize = 192;
/// The newest positions keep `1 / RECENT_SHARE` of the history, since their readers may not have been
/// reported yet.
const RECENT_SHARE: usize = 8;

/// The shard at one position. A clone of its `Arc` pins that position.
#[derive(Debug)]
pub struct ShardVersion {
    pub point: LogPoint,
    pub catalog: Catalog,
    pub counts: Counts,
}

impl ShardVersion {
    /// Whether the id had been handed out by this position.
    fn knows(&self, id: Id) -> bool {
        id < self.catalog.placement().next_id()
    }
}

/// The shard's version after one entry, and the records and names that the entry replaced.
pub struct AppliedEntry {
    pub view: Arc<ShardVersion>,
    pub replaced: Vec<Replaced>,
    /// The names that have left this shard's dictionary.
    pub forgotten: HashMap<String, Id>,
    /// How many parts of the catalog, and how many counters, the entry changes.
    pub catalog_changes: usize,
    pub counter_changes: usize,
}

pub struct Replaced {
    pub id: Id,
    /// `None` if the shard had no such record.
    pub old: Option<Record>,
    /// The bytes of `old` that the new record does not share.
    pub bytes: usize,
}

struct Version {
    replaced_at: Position,
    record: Option<Record>,
    bytes: usize,
}

/// The changes that lead from the view of the layer before to this one's.
struct Layer {
    /// The position of the layer's first entry. If it has several, only the last one's position can be read.
    first: Position,
    view: Arc<ShardVersion>,
    /// The changed vertices. Each has exactly one version that was replaced within this layer.
    changed: Vec<Id>,
    catalog_changes: usize,
    counter_changes: usize,
    /// The memory of the layer's versions and forgotten names, and the memory of the view before it.
    data_bytes: usize,
    view_bytes: usize,
}

impl Layer {
    fn position(&self) -> Position {
        self.view.point.position
    }

    fn bytes(&self) -> usize {
        self.data_bytes + self.view_bytes
    }

    fn measure_view(&mut self, before: &ShardVersion) {
        self.view_bytes = size_of::<ShardVersion>()
            + 2 * size_of::<Self>()
            + before.catalog.bytes_not_shared_with(&self.view.catalog, self.catalog_changes)
            + before.counts.bytes_not_shared_with(&self.view.counts, self.counter_changes);
    }
}

pub struct History {
    /// The oldest position that can be read.
    base: Arc<ShardVersion>,
    layers: VecDeque<Layer>,
    /// The earlier versions of each changed record, the oldest first.
    versions: HashMap<Id, VecDeque<Version>>,
    /// The names that left the dictionary at each position. `names_lost_at` is the latest position whose names have
    /// been pruned, in whole or in part.
    forgotten: VecDeque<(Position, HashMap<String, Id>)>,
    names_lost_at: Position,
    /// The positions that readers on other pods hold, in ascending order.
    pinned_elsewhere: Vec<Position>,
    bytes: usize,
}

impl History {
    pub fn starting_at(base: Arc<ShardVersion>) -> Self {
        Self {
            base,
            layers: VecDeque::new(),
            versions: HashMap::default(),
            forgotten: VecDeque::new(),
            names_lost_at: 0,
            pinned_elsewhere: Vec::new(),
            bytes: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn push(&mut self, step: AppliedEntry) {
        let AppliedEntry { view, replaced, forgotten, catalog_changes, counter_changes } = step;
        let (before, position) = (self.view_before(self.layers.len()).clone(), view.point.position);
        let (mut changed, mut data_bytes) = (Vec::new(), name_bytes(&forgotten));
        // No earlier reader asks for a vertex that is new.
        for Replaced { id, old, bytes } in replaced.into_iter().filter(|replaced| before.knows(replaced.id)) {
            let version = Version { replaced_at: position, record: old, bytes: bytes + VERSION_OVERHEAD };
            data_bytes += version.bytes;
            self.versions.entry(id).or_insert_with(|| VecDeque::with_capacity(1)).push_back(version);
            changed.push(id);
        }
        if !forgotten.is_empty() {
            self.forgotten.push_back((position, forgotten));
        }
        let mut layer = Layer {
            first: position,
            view,
            changed,
            catalog_changes,
            counter_changes,
            data_bytes,
            view_bytes: 0,
        };
        layer.measure_view(&before);
        self.bytes += layer.bytes();
        self.layers.push_back(layer);
    }

    pub fn check_readable(&self, position: Position) -> Result<(), StoreError> {
        let oldest = match self.layers.get(self.layers_up_to(position)) {
            Some(next) if next.first <= position => next.position(),
            _ => self.base.point.position,
        };
        if position < oldest { Err(StoreError::TooOld { wanted: position, oldest }) } else { Ok(()) }
    }

    pub fn view_at(&self, position: Position) -> Result<Arc<ShardVersion>, StoreError> {
        self.check_readable(position)?;
        Ok(self.view_before(self.layers_up_to(position)).clone())
    }

    fn view_before(&self, layer: usize) -> &Arc<ShardVersion> {
        layer.checked_sub(1).map_or(&self.base, |index| &self.layers[index].view)
    }

    fn layers_up_to(&self, position: Position) -> usize {
        self.layers.partition_point(|layer| layer.position() <= position)
    }

    pub fn has_changes_after(&self, position: Position) -> bool {
        self.layers.back().is_some_and(|layer| layer.position() > position)
    }

    /// A superset of the vertices that existed at this position and have changed since.
    pub fn changed_after(&self, position: Position) -> impl Iterator<Item = Id> {
        self.layers.range(self.layers_up_to(position)..).flat_map(|layer| layer.changed.iter().copied())
    }

    /// The record as of `view`, if the storage may have a newer one by now. `Some(None)` means that it had no record.
    pub fn overwritten(&self, id: Id, view: &ShardVersion) -> Option<Option<&Record>> {
        if !view.knows(id) {
            return Some(None);
        }
        let versions = self.versions.get(&id)?;
        let version =
            versions.get(versions.partition_point(|version| version.replaced_at <= view.point.position))?;
        Some(version.record.as_ref())
    }

    /// The names that have left this shard's dictionary since `position`.
    pub fn forgotten_after(&self, position: Position) -> Result<Vec<&HashMap<String, Id>>, StoreError> {
        if position < self.names_lost_at {
            self.check_readable(position)?;
        }
        Ok(self.forgotten.iter().filter(|(at, _)| *at > position).map(|(_, names)| names).collect())
    }

    /// The oldest position that a snapshot holds. The store itself holds the newest applied one.
    pub fn oldest_pin(&self) -> Position {
        let mut views = std::iter::once(&self.base).chain(self.layers.iter().map(|layer| &layer.view));
        views.find(|view| Arc::strong_count(view) > 1).unwrap_or(&self.base).point.position
    }

    pub fn set_pinned_elsewhere(&mut self, mut positions: Vec<Position>) {
        positions.sort_unstable();
        self.pinned_elsewhere = positions;
    }

    fn is_pinned(&self, view: &Arc<ShardVersion>) -> bool {
        Arc::strong_count(view) > 1 || self.pinned_elsewhere.binary_search(&view.point.position).is_ok()
    }

    /// Drops what only readers before `needed` could want. While more than `max_bytes` are left, it drops more, up to
    /// `applied`: first the positions that no reader holds, and then the oldest.
    pub fn prune(&mut self, needed: Position, applied: Position, max_bytes: usize) {
        while let Some(oldest) = self.layers.front().map(Layer::position).filter(|oldest| *oldest <= applied)
        {
            if oldest <= needed {
                self.drop_oldest();
            } else if self.bytes <= max_bytes {
                break;
            } else if let Some(layer) = self.first_to_merge(applied, max_bytes / RECENT_SHARE) {
                self.merge_with_next(layer);
            } else {
                self.drop_oldest();
            }
        }
        if self.layers.is_empty() {
            self.versions.shrink_to_fit();
            self.layers.shrink_to(1024);
        }
    }

    fn drop_oldest(&mut self) {
        let Some(layer) = self.layers.pop_front() else { return };
        layer.changed.iter().for_each(|id| _ = self.remove_version(*id, 0));
        while let Some((at, _)) = self.forgotten.pop_front_if(|(at, _)| *at <= layer.position()) {
            self.names_lost_at = self.names_lost_at.max(at);
        }
        self.bytes -= layer.bytes();
        self.base = layer.view;
    }

    /// The oldest layer whose position no reader holds, and which over `recent_bytes` of history follow. Merging is
    /// of use only if a reader holds the oldest position of all, so otherwise this is `None`.
    fn first_to_merge(&self, applied: Position, recent_bytes: usize) -> Option<usize> {
        if !self.is_pinned(&self.base) {
            return None;
        }
        let mut newer_bytes = self.bytes;
        let pairs = self.layers.iter().zip(self.layers.iter().skip(1));
        let mut candidates = pairs.take_while(|(layer, next)| {
            newer_bytes -= layer.bytes();
            newer_bytes > recent_bytes && next.position() <= applied
        });
        candidates.position(|(layer, _)| !self.is_pinned(&layer.view))
    }

    /// Drops a layer's position, and keeps of the next layer only what readers before both can need.
    fn merge_with_next(&mut self, index: usize) {
        let (Some(next), Some(mut layer)) = (self.layers.remove(index + 1), self.layers.remove(index)) else {
            return;
        };
        let (before, given_up) = (self.view_before(index).clone(), layer.position());
        self.bytes -= layer.bytes() + next.bytes();
        layer.data_bytes += next.data_bytes;
        for id in next.changed {
            let Some(versions) = self.versions.get(&id) else { continue };
            let at = versions.partition_point(|version| version.replaced_at <= given_up);
            let earlier = at.checked_sub(1).filter(|earlier| versions[*earlier].replaced_at >= layer.first);
            if earlier.is_none() && before.knows(id) {
                layer.changed.push(id);
                continue;
            }
            let freed = self.remove_version(id, at);
            layer.data_bytes -= freed;
            // The earlier version may have shared pages with the one that is gone, and now holds them alone.
            if let Some(earlier) = earlier.and_then(|earlier| self.versions.get_mut(&id)?.get_mut(earlier)) {
                let whole = VERSION_OVERHEAD + earlier.record.as_ref().map_or(0, Record::size);
                let inherited = whole.saturating_sub(earlier.bytes).min(freed);
                earlier.bytes += inherited;
                layer.data_bytes += inherited;
            }
        }
        let later_names = self.forgotten.partition_point(|(at, _)| *at <= given_up);
        for (at, names) in
            self.forgotten.range_mut(later_names..).take_while(|(at, _)| *at <= next.view.point.position)
        {
            layer.data_bytes -= name_bytes(names);
            names.retain(|_, id| before.knows(*id));
            names.shrink_to_fit();
            layer.data_bytes += name_bytes(names);
            self.names_lost_at = self.names_lost_at.max(*at);
        }
        while self.forgotten.get(later_names).is_some_and(|(_, names)| names.is_empty()) {
            self.forgotten.remove(later_names);
        }
        layer.catalog_changes += next.catalog_changes;
        layer.counter_changes += next.counter_changes;
        layer.view = next.view;
        layer.measure_view(&before);
        self.bytes += layer.bytes();
        self.layers.insert(index, layer);
    }

    /// Returns the memory that the version was counted with.
    fn remove_version(&mut self, id: Id, index: usize) -> usize {
        let Some(versions) = self.versions.get_mut(&id) else { return 0 };
        let removed = versions.remove(index);
        if versions.is_empty() {
            self.versions.remove(&id);
        } else if versions.len() < versions.capacity() / 4 {
            versions.shrink_to(2 * versions.len());
        }
        removed.map_or(0, |version| version.bytes)
    }
}

fn name_bytes(names: &HashMap<String, Id>) -> usize {
    names.keys().map(|name| 2 * size_of::<(String, Id)>() + name.len()).sum()
}

#[cfg(test)]
mod tests;
