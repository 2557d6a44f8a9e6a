//! One atomic change to a shard's Redis.

use bytes::Bytes;
use redis::Pipeline;
use shoal_model::{
    Catalog, CatalogChange, Corrupt, FORMAT_VERSION, Id, Page, Position, Record, Slot,
    hash::{HashMap, HashSet},
    wire,
};

use crate::{
    kept_frames,
    layout::{Digest, FORMAT, Key, Place},
};

/// A value before and after a transaction. `None` is a value that is absent.
pub struct Replacement<T> {
    pub old: Option<T>,
    pub new: Option<T>,
}

/// Only puts and deletes, all worked out beforehand, since `MULTI` does not roll back.
pub struct Transaction {
    commands: Pipeline,
    digest: Digest,
    /// The key of the last command, if that is an `HSET`, to which further fields can be added.
    open_hash: Option<Key>,
}

impl Transaction {
    /// `digest` is that of the data before.
    pub fn new(digest: Digest) -> Self {
        let mut commands = redis::pipe();
        commands.atomic();
        Self { commands, digest, open_hash: None }
    }

    pub fn commands(&self) -> &Pipeline {
        &self.commands
    }

    /// That of the data after the changes so far.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    fn command(&mut self, name: &str) -> &mut Pipeline {
        self.open_hash = None;
        self.commands.cmd(name)
    }

    pub fn delete_all(&mut self) {
        self.command("FLUSHDB").arg("ASYNC");
    }

    pub fn delete_key(&mut self, key: Key) {
        self.command("DEL").arg(key);
    }

    pub fn set_format(&mut self) {
        self.command("SET").arg(FORMAT).arg(FORMAT_VERSION);
    }

    /// For the values that describe the data, and so are not in its digest.
    pub fn set_metadata(&mut self, place: Place<'_>, value: &impl serde::Serialize) -> Result<(), Corrupt> {
        self.put(place, &place.with_checksum(&wire::encode(value)?));
        Ok(())
    }

    fn put(&mut self, place: Place<'_>, stored: &[u8]) {
        let key = place.key();
        let Some(field) = place.field() else {
            self.command("SET").arg(key).arg(stored);
            return;
        };
        if self.open_hash != Some(key) {
            self.command("HSET").arg(key);
            self.open_hash = Some(key);
        }
        self.commands.arg(field).arg(stored);
    }

    /// `old` has to be what is stored, or the digest goes wrong.
    fn replace(&mut self, place: Place<'_>, old: Option<&[u8]>, new: Option<&[u8]>) {
        if old == new {
            return;
        }
        if let Some(old) = old {
            self.digest.remove(place.checksum(old));
        }
        match (new, place.field()) {
            (Some(new), _) => {
                let checksum = place.checksum(new);
                self.digest.add(checksum);
                self.put(place, &[new, &checksum.suffix()].concat());
            }
            (None, Some(field)) => _ = self.command("HDEL").arg(place.key()).arg(field),
            (None, None) => self.delete_key(place.key()),
        }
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
            self.replace(Place::Placement(number as u64), old.as_deref(), new.as_deref());
        }
        for key in changes.into_iter().flat_map(|change| change.keys()).collect::<HashSet<_>>() {
            let stored = |catalog: &Catalog| catalog.part(key).map(|part| wire::encode(&part)).transpose();
            self.replace(
                Place::Catalog(&wire::encode(&key)?),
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
            self.replace(Place::Name(&name), stored(old)?.as_deref(), stored(new)?.as_deref());
        }
        Ok(())
    }

    pub fn add_names(&mut self, names: Vec<(String, Id)>) -> Result<(), Corrupt> {
        let added = names.into_iter().map(|(name, id)| (name, Replacement { old: None, new: Some(id) }));
        self.replace_names(added.collect::<HashMap<_, _>>())
    }

    pub fn replace_records(&mut self, records: &HashMap<Id, Replacement<Record>>) {
        let mut records: Vec<_> = records.iter().collect();
        // Neighbours share a bucket, and so a command.
        records.sort_unstable_by_key(|(id, _)| **id);
        for (id, Replacement { old, new }) in &records {
            let [old, new] = [old, new].map(|record| record.as_ref().map_or(&[][..], Record::pages));
            self.replace_pages(**id, old, new);
        }
        for (id, Replacement { old, new }) in records {
            let [old, new] = [old, new].map(|record| record.as_ref().map(|record| &record.head()[..]));
            self.replace(Place::Head(*id), old, new);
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
                self.replace(Place::Page(id, page.number), old.map(|old| &old.run[..]), Some(&page.run));
            }
        }
        for (number, page) in stale {
            self.replace(Place::Page(id, number), Some(&page.run), None);
        }
    }

    pub fn keep_frames(&mut self, frames: &[(Position, Bytes)]) {
        for (position, frame) in frames {
            self.command("XADD")
                .arg(kept_frames::KEY)
                .arg(format!("{position}-0"))
                .arg("frame")
                .arg(&frame[..]);
        }
    }
}
