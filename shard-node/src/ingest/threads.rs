//! Bounds the threads that read RDF/XML, JSON-LD and tables.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// A request also takes one of the runtime's blocking threads while it waits for its reader. This is far
/// fewer than there are of those, since queries need them too.
pub const MAX_THREADS: usize = 64;

/// A pod has one, which all its requests share.
#[derive(Clone)]
pub struct ReaderThreads(Arc<Semaphore>);

impl Default for ReaderThreads {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(MAX_THREADS)))
    }
}

impl ReaderThreads {
    pub(super) fn try_reserve(&self) -> Option<OwnedSemaphorePermit> {
        Arc::clone(&self.0).try_acquire_owned().ok()
    }
}
