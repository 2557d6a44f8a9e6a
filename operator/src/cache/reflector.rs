//! Keeps one kind's cache in step with a watch, and knows when it is not.

use std::{
    fmt::Debug,
    hash::Hash,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use futures::{FutureExt, StreamExt, channel::mpsc::UnboundedSender, future::BoxFuture};
use kube::{
    Api, Resource, ResourceExt,
    api::DynamicObject,
    runtime::{
        WatchStreamExt,
        reflector::{ObjectRef, Store, store::Writer},
        watcher::{self, Event},
    },
};
use serde::de::DeserializeOwned;
use tokio::time::{Instant, sleep};

use crate::{
    children::names::{INSTANCE, MANAGED, Names},
    kubernetes::cluster_resource,
    process::{
        backoff::{LONGEST_DELAY, delays},
        metrics::Metrics,
    },
};

/// The bounds that `kube` needs in order to watch a kind.
pub trait Watchable:
    Resource<DynamicType: Clone + Eq + Hash + Send + Sync>
    + Clone
    + Debug
    + DeserializeOwned
    + Send
    + Sync
    + 'static
{
}

impl<K> Watchable for K where
    K: Resource<DynamicType: Clone + Eq + Hash + Send + Sync>
        + Clone
        + Debug
        + DeserializeOwned
        + Send
        + Sync
        + 'static
{
}

/// The reading end of one kind's cache.
pub struct Reflector<K: Watchable> {
    store: Store<K>,
    is_synced: Arc<AtomicBool>,
}

/// The writing end of one kind's cache.
pub struct Updater<K: Watchable> {
    writer: Writer<K>,
    is_synced: Arc<AtomicBool>,
}

/// The watches of one scope. They make no call until their tasks are run.
pub struct Watches {
    /// Gets the cluster of each child that changes, after the cache shows the change.
    pub changed_clusters: UnboundedSender<ObjectRef<DynamicObject>>,
    pub metrics: Arc<Metrics>,
    pub tasks: Vec<BoxFuture<'static, ()>>,
}

pub fn reflector<K: Watchable>(kind: K::DynamicType) -> (Reflector<K>, Updater<K>) {
    let (writer, is_synced) = (Writer::new(kind), Arc::<AtomicBool>::default());
    (Reflector { store: writer.as_reader(), is_synced: is_synced.clone() }, Updater { writer, is_synced })
}

impl<K: Watchable> Reflector<K> {
    /// The cluster's objects in order of name, as a list has them, or `None` while the watch is down.
    pub fn of_cluster(&self, names: &Names) -> Option<Vec<K>> {
        if !self.is_synced.load(SeqCst) {
            return None;
        }
        let mut found = self.store.state_filter(|object| {
            object.meta().namespace.as_ref() == Some(&names.namespace)
                && object.labels().get(INSTANCE) == Some(&names.cluster)
        });
        found.sort_by(|a, b| a.meta().name.cmp(&b.meta().name));
        Some(found.iter().map(|object| K::clone(object)).collect())
    }
}

impl<K: Watchable> Updater<K> {
    pub fn apply(&mut self, event: &Event<K>) {
        self.writer.apply_watcher_event(event);
        if matches!(event, Event::InitDone) {
            self.is_synced.store(true, SeqCst);
        }
    }

    pub fn mark_down(&self) {
        self.is_synced.store(false, SeqCst);
    }
}

impl Watches {
    /// Watches the objects of one kind that have the operator's labels.
    pub fn add<K: Watchable>(&mut self, api: Api<K>, kind: K::DynamicType) -> Reflector<K> {
        let name = K::kind(&kind).into_owned();
        let (reflector, mut updater) = reflector(kind);
        let (changed_clusters, metrics) = (self.changed_clusters.clone(), self.metrics.clone());
        // A failed watch starts over with a list. `kube` would resume it, but gives no sign when that has succeeded.
        let task = async move {
            let mut backoff = delays();
            loop {
                let started = Instant::now();
                let outcome = follow(api.clone(), &mut updater, &changed_clusters).await;
                updater.mark_down();
                if let Err(error) = outcome {
                    metrics.count_watch_error(shoal_api::spec::KIND);
                    tracing::warn!(kind = name, %error, "a watch failed, and will be started again");
                }
                if started.elapsed() > LONGEST_DELAY {
                    backoff = delays();
                }
                sleep(backoff.next().unwrap_or(LONGEST_DELAY)).await;
            }
        };
        self.tasks.push(task.boxed());
        reflector
    }
}

/// Lists and then watches, until the first error.
async fn follow<K: Watchable>(
    api: Api<K>,
    updater: &mut Updater<K>,
    changed_clusters: &UnboundedSender<ObjectRef<DynamicObject>>,
) -> watcher::Result<()> {
    let events = watcher::watcher(api, watcher::Config::default().labels(MANAGED));
    // Managed fields are a large part of an object, and nothing here reads them.
    let mut events = pin!(events.modify(|object| object.meta_mut().managed_fields = None));
    while let Some(event) = events.next().await.transpose()? {
        updater.apply(&event);
        if let Event::Apply(child) | Event::Delete(child) = &event
            && let (Some(cluster), Some(namespace)) = (child.labels().get(INSTANCE), child.namespace())
        {
            // The receiver is dropped only when the controller has stopped.
            _ = changed_clusters
                .unbounded_send(ObjectRef::new_with(cluster, cluster_resource()).within(&namespace));
        }
    }
    Ok(())
}
