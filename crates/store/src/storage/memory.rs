//! Storage in memory, for simulations and tests. A test in `shoal-redis` checks that both behave alike.

use std::{collections::BTreeMap, sync::Arc};

use async_trait::async_trait;
use bytes::Bytes;
use parking_lot::{Mutex, MutexGuard};
use shoal_memory::BackendUsage;
use shoal_model::Position;

use super::{Cell, Connection, Field, KEPT_FRAME_BYTES, Key, RawHash, Storage, StorageError, Write};

/// Clones share one volume.
#[derive(Clone, Default)]
pub struct MemoryStorage(Arc<Mutex<Volume>>);

#[derive(Clone, Default)]
struct Volume {
    /// A key that is not a hash has its value under the field `None`.
    values: BTreeMap<Key, BTreeMap<Option<Vec<u8>>, Vec<u8>>>,
    value_bytes: usize,
    frames: BTreeMap<Position, Bytes>,
    /// Rises to close all connections: each is valid only in the generation that it was opened in.
    generation: u64,
}

struct MemoryConnection {
    storage: MemoryStorage,
    generation: u64,
}

impl MemoryStorage {
    /// An independent copy, as a snapshot of the volume would be.
    pub fn duplicate(&self) -> Self {
        Self(Arc::new(Mutex::new(self.0.lock().clone())))
    }

    /// Breaks every connection, as a restart of the server would.
    pub fn disconnect_all(&self) {
        self.0.lock().generation += 1;
    }

    fn connect(&self) -> Box<dyn Connection> {
        Box::new(MemoryConnection { storage: self.clone(), generation: self.0.lock().generation })
    }
}

#[async_trait]
impl Storage for MemoryStorage {
    async fn connect_exclusively(&self) -> Result<Box<dyn Connection>, StorageError> {
        self.disconnect_all();
        Ok(self.connect())
    }

    async fn connect_shared(&self) -> Result<Box<dyn Connection>, StorageError> {
        Ok(self.connect())
    }
}

fn stored_name(field: Field) -> Vec<u8> {
    match field {
        Field::Number(number) => number.to_string().into_bytes(),
        Field::Bytes(bytes) => bytes,
    }
}

impl Volume {
    fn apply(&mut self, write: Write) {
        match write {
            Write::Put(Cell { key, field }, value) => {
                self.value_bytes += value.len();
                let old = self.values.entry(key).or_default().insert(field.map(stored_name), value);
                self.value_bytes -= old.map_or(0, |old| old.len());
            }
            Write::Delete(Cell { key, field: None }) => {
                let old = self.values.remove(&key).unwrap_or_default();
                self.value_bytes -= old.values().map(Vec::len).sum::<usize>();
            }
            Write::Delete(Cell { key, field }) => {
                let old = self.values.get_mut(&key).and_then(|hash| hash.remove(&field.map(stored_name)));
                self.value_bytes -= old.map_or(0, |old| old.len());
            }
            Write::DeleteAll => *self = Self { generation: self.generation, ..Self::default() },
            Write::KeepFrame(position, frame) => _ = self.frames.insert(position, frame),
        }
    }

    fn frame_bytes(&self) -> usize {
        self.frames.values().map(Bytes::len).sum()
    }
}

impl MemoryConnection {
    fn volume(&self) -> Result<MutexGuard<'_, Volume>, StorageError> {
        let volume = self.storage.0.lock();
        if volume.generation != self.generation {
            return Err(StorageError("the connection to the storage was closed".into()));
        }
        Ok(volume)
    }
}

#[async_trait]
impl Connection for MemoryConnection {
    async fn get(&self, cells: Vec<Cell>) -> Result<Vec<Option<Vec<u8>>>, StorageError> {
        let volume = self.volume()?;
        let value = |Cell { key, field }| volume.values.get(&key)?.get(&field.map(stored_name)).cloned();
        Ok(cells.into_iter().map(value).collect())
    }

    async fn hashes(&self, keys: Vec<Key>) -> Result<Vec<RawHash>, StorageError> {
        let volume = self.volume()?;
        let hash = |key| {
            let fields = volume.values.get(key).into_iter().flatten();
            fields.filter_map(|(field, value)| Some((field.clone()?, value.clone()))).collect()
        };
        Ok(keys.iter().map(hash).collect())
    }

    /// The result is always empty, since no write makes a set.
    async fn set_members(&self, _: Key) -> Result<Vec<Vec<u8>>, StorageError> {
        self.volume().map(|_| Vec::new())
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StorageError> {
        let mut volume = self.volume()?;
        writes.into_iter().for_each(|write| volume.apply(write));
        Ok(())
    }

    async fn frames_after(&self, position: Position) -> Result<Vec<Bytes>, StorageError> {
        Ok(self.volume()?.frames.range(position + 1..).map(|(_, frame)| frame.clone()).collect())
    }

    async fn trim_frames(&self, applied_by_all: Position) -> Result<(), StorageError> {
        let mut volume = self.volume()?;
        volume.frames = volume.frames.split_off(&(applied_by_all + 1));
        if volume.frame_bytes() > KEPT_FRAME_BYTES {
            (0..volume.frames.len().div_ceil(2)).for_each(|_| _ = volume.frames.pop_first());
        }
        Ok(())
    }

    async fn usage(&self) -> Result<BackendUsage, StorageError> {
        let volume = self.volume()?;
        Ok(BackendUsage {
            used_bytes: (volume.value_bytes + volume.frame_bytes()) as u64,
            ..BackendUsage::default()
        })
    }
}
