//! One atomic change to a shard's storage.

use bytes::Bytes;
use shoal_model::{
    Catalog, CatalogChange, Corrupt, FORMAT_VERSION, Id, Page, Position, Record, Slot,
    hash::{HashMap, HashSet},
    wire,
};

use crate::{
    format::layout::{Digest, FORMAT, Item},
    storage::{Key, Write},
};

/// A value before and after a transaction. `None` is a value that is absent.
pub struct Replacement<T> {
    pub old: Option<T>,
    pub new: Option<T>,
}

/// Holds only puts and deletes, all computed beforehand, since Redis does not roll a transaction back.
pub struct Transaction {
    writes: Vec<Write>,
    digest: Digest,
}

impl Transaction {
    /// `digest` is the digest of the data before the transaction.
    pub fn new(digest: Digest) -> Self {
        Self { writes: Vec::new(), digest }
    }

    pub fn into_writes(self) -> Vec<Write> {
        self.writes
    }

    /// The digest of the data after the changes so far.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    pub fn delete_all(&mut self) {
        self.writes.push(Write::DeleteAll);
    }

    pub fn delete_key(&mut self, key: Key) {
        self.writes.push(Write::Delete(key.into()));
    }

    pub fn set_format(&mut self) {
        self.writes.push(Write::Put(FORMAT.into(), FORMAT_VERSION.to_string().into()));
    }

    /// Writes a value that describes the data, and so is not part of the digest.
    pub fn set_metadata(&mut self, item: Item<'_>, value: &impl serde::Serialize) -> Result<(), Corrupt> {
        self.writes.push(Write::Put(item.cell(), item.with_checksum(&wire::encode(value)?)));
        Ok(())
    }

    /// `old` has to be what is stored, or the digest goes wrong.
    fn replace(&mut self, item: Item<'_>, old: Option<&[u8]>, new: Option<&[u8]>) {
        if old == new {
            return;
        }
        if let Some(old) = old {
            self.digest.remove(item.checksum(old));
        }
        let Some(new) = new else { return self.writes.push(Write::Delete(item.cell())) };
        let checksum = item.checksum(new);
        self.digest.add(checksum);
        self.writes.push(Write::Put(item.cell(), [new, &checksum.suffix()].concat()));
    }

    /// `changes` are those that lead from `before` to `after`.
    pub fn replace_catalog(
        &mut self,
        before: &Catalog,
        after: &Catalog,
        changes: impl IntoIterator<Item = CatalogChange>,
    ) -> Result<(), Corrupt> {
        for number in after.placement().pages_not_shared_with(before.placement()) {
            let [old, new] = [before, after].map(|catalog| catalog.placement().stored_page(number));
            self.replace(Item::Placement(number as u64), old.as_deref(), new.as_deref());
        }
        for key in changes.into_iter().flat_map(|change| change.keys()).collect::<HashSet<_>>() {
            let stored = |catalog: &Catalog| catalog.part(key).map(|part| wire::encode(&part)).transpose();
            self.replace(
                Item::Catalog(&wire::encode(&key)?),
                stored(before)?.as_deref(),
                stored(after)?.as_deref(),
            );
        }
        Ok(())
    }

    pub fn replace_names(
        &mut self,
        names: impl IntoIterator<Item = (String, Replacement<Id>)>,
    ) -> Result<(), Corrupt> {
        let mut names: Vec<_> = names.into_iter().map(|(name, ids)| (Slot::of(&name), name, ids)).collect();
        names.sort_unstable_by_key(|(slot, ..)| *slot);
        for (_, name, Replacement { old, new }) in names {
            let stored = |id: Option<Id>| id.map(|id| wire::encode(&id)).transpose();
            self.replace(Item::Name(&name), stored(old)?.as_deref(), stored(new)?.as_deref());
        }
        Ok(())
    }

    pub fn add_names(&mut self, names: Vec<(String, Id)>) -> Result<(), Corrupt> {
        let added = names.into_iter().map(|(name, id)| (name, Replacement { old: None, new: Some(id) }));
        self.replace_names(added.collect::<HashMap<_, _>>())
    }

    pub fn replace_records(&mut self, records: &HashMap<Id, Replacement<Record>>) {
        let mut records: Vec<_> = records.iter().collect();
        // Consecutive ids share a bucket, and so one Redis command.
        records.sort_unstable_by_key(|(id, _)| **id);
        for (id, Replacement { old, new }) in &records {
            let [old, new] = [old, new].map(|record| record.as_ref().map_or(&[][..], Record::pages));
            self.replace_pages(**id, old, new);
        }
        for (id, Replacement { old, new }) in records {
            let [old, new] = [old, new].map(|record| record.as_ref().map(|record| &record.head()[..]));
            self.replace(Item::Head(*id), old, new);
        }
    }

    pub fn add_records(&mut self, records: Vec<(Id, Record)>) {
        let added =
            records.into_iter().map(|(id, record)| (id, Replacement { old: None, new: Some(record) }));
        self.replace_records(&added.collect());
    }

    fn replace_pages(&mut self, id: Id, old: &[Page], new: &[Page]) {
        // Pages that an edit left alone are the very same buffers.
        let untouched =
            |(old, new): &(&Page, &Page)| old.number == new.number && std::ptr::eq(&*old.run, &*new.run);
        let leading = old.iter().zip(new).take_while(untouched).count();
        let (old, new) = (&old[leading..], &new[leading..]);
        let trailing = old.iter().rev().zip(new.iter().rev()).take_while(untouched).count();
        let mut stale: HashMap<_, _> =
            old[..old.len() - trailing].iter().map(|page| (page.number, page)).collect();
        for page in &new[..new.len() - trailing] {
            let old = stale.remove(&page.number);
            if !old.is_some_and(|old| untouched(&(old, page))) {
                self.replace(Item::Page(id, page.number), old.map(|old| &old.run[..]), Some(&page.run));
            }
        }
        for (number, page) in stale {
            self.replace(Item::Page(id, number), Some(&page.run), None);
        }
    }

    pub fn keep_frames(&mut self, frames: &[(Position, Bytes)]) {
        self.writes.extend(frames.iter().map(|(position, frame)| Write::KeepFrame(*position, frame.clone())));
    }
}
