//! The ids of the names that this pod has looked up.

use quick_cache::{
    Weighter,
    sync::{Cache, DefaultLifecycle},
};
use shoal_model::{Catalog, Id, hash::RandomState};

const CACHE_BYTES: u64 = 16 << 20;

#[derive(Clone)]
struct NameWeight;

impl Weighter<String, Id> for NameWeight {
    fn weight(&self, name: &String, _: &Id) -> u64 {
        name.len() as u64 + 64
    }
}

/// Only hits are kept: a name keeps its id while the catalog knows that id, but an unknown name may get one at any time.
pub struct NameCache(Cache<String, Id, NameWeight, RandomState>);

impl Default for NameCache {
    fn default() -> Self {
        Self(Cache::with(
            16_384,
            CACHE_BYTES,
            NameWeight,
            RandomState::default(),
            DefaultLifecycle::default(),
        ))
    }
}

impl NameCache {
    /// A cached id can be newer than the catalog, or forgotten by now, and is then not returned.
    pub fn get(&self, name: &str, catalog: &Catalog) -> Option<Id> {
        self.0.get(name).filter(|id| catalog.owner(*id).is_some())
    }

    pub fn insert(&self, name: String, id: Id) {
        self.0.insert(name, id);
    }
}
