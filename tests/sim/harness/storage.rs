//! A pod's storage, as a process of its own that can die or hang.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use shoal_memory::BackendUsage;
use shoal_model::{PodId, Position};
use shoal_store::storage::{Cell, Connection, Key, RawHash, Storage, StorageError, Write};

use super::{ProcessId, World, network::Incarnation};

/// As for Redis.
const REPLY_TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Clone)]
pub struct RemoteStorage {
    pub world: Arc<World>,
    pub caller: Incarnation,
    pub pod: PodId,
}

struct RemoteConnection {
    storage: RemoteStorage,
    connection: Arc<dyn Connection>,
}

impl RemoteStorage {
    async fn call<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T, StorageError>> + Send + 'static,
    ) -> Result<T, StorageError> {
        let outcome =
            self.world.network.call(&self.caller, ProcessId::Storage(self.pod), REPLY_TIMEOUT, work).await;
        outcome.map_err(|error| StorageError(format!("Redis: {error}")))?
    }

    fn over_network(&self, connection: Box<dyn Connection>) -> Box<dyn Connection> {
        Box::new(RemoteConnection { storage: self.clone(), connection: connection.into() })
    }
}

#[async_trait]
impl Storage for RemoteStorage {
    async fn connect_exclusively(&self) -> Result<Box<dyn Connection>, StorageError> {
        let volume = self.world.volume(self.pod);
        Ok(self.over_network(self.call(async move { volume.connect_exclusively().await }).await?))
    }

    async fn connect_shared(&self) -> Result<Box<dyn Connection>, StorageError> {
        let volume = self.world.volume(self.pod);
        Ok(self.over_network(self.call(async move { volume.connect_shared().await }).await?))
    }
}

impl RemoteConnection {
    async fn call<T: Send + 'static, F: Future<Output = Result<T, StorageError>> + Send + 'static>(
        &self,
        work: impl FnOnce(Arc<dyn Connection>) -> F,
    ) -> Result<T, StorageError> {
        self.storage.call(work(self.connection.clone())).await
    }
}

#[async_trait]
impl Connection for RemoteConnection {
    async fn get(&self, cells: Vec<Cell>) -> Result<Vec<Option<Vec<u8>>>, StorageError> {
        self.call(|to| async move { to.get(cells).await }).await
    }

    async fn hashes(&self, keys: Vec<Key>) -> Result<Vec<RawHash>, StorageError> {
        self.call(|to| async move { to.hashes(keys).await }).await
    }

    async fn set_members(&self, key: Key) -> Result<Vec<Vec<u8>>, StorageError> {
        self.call(|to| async move { to.set_members(key).await }).await
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StorageError> {
        self.call(|to| async move { to.commit(writes).await }).await
    }

    async fn frames_after(&self, position: Position) -> Result<Vec<Bytes>, StorageError> {
        self.call(|to| async move { to.frames_after(position).await }).await
    }

    async fn trim_frames(&self, applied_by_all: Position) -> Result<(), StorageError> {
        self.call(|to| async move { to.trim_frames(applied_by_all).await }).await
    }

    async fn usage(&self) -> Result<BackendUsage, StorageError> {
        self.call(|to| async move { to.usage().await }).await
    }
}
