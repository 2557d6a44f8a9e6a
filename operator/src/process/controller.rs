//! What the operator watches, and the passes that follow from it.

use std::{convert::Infallible, fmt::Debug, hash::Hash, panic::AssertUnwindSafe, sync::Arc, time::Duration};

use futures::{
    FutureExt, StreamExt,
    channel::mpsc,
    future::{BoxFuture, join_all},
};
use kube::{
    Resource, ResourceExt,
    api::DynamicObject,
    runtime::{
        Controller,
        controller::{self, Action},
        reflector::Store,
        watcher,
    },
};
use serde::de::DeserializeOwned;
use tokio::time::Instant;

use crate::{
    backups,
    cache::{ChildCache, Watches},
    cluster::reconcile::{Context, reconcile, retry},
    kubernetes::{cluster_resource, scope::Scope},
    process::metrics::Metrics,
};

/// Children change in bursts, and this delay lets one pass handle a whole burst.
const DEBOUNCE: Duration = Duration::from_millis(200);
const AFTER_PANIC: Duration = Duration::from_secs(60);
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

/// The controllers of every scope. They make no call until they are run.
pub struct Controllers {
    context: Arc<Context>,
    metrics: Arc<Metrics>,
    tasks: Vec<BoxFuture<'static, ()>>,
    clusters: Clusters,
    caches: Vec<Arc<ChildCache>>,
}

/// The clusters that the watches have seen.
#[derive(Clone, Default)]
pub struct Clusters(Vec<Store<DynamicObject>>);

#[derive(Debug, thiserror::Error)]
enum Failed<E> {
    #[error(transparent)]
    Pass(E),
    #[error("the pass panicked")]
    Panicked,
}

impl Controllers {
    pub fn new(scopes: &[Scope], context: Arc<Context>, metrics: Arc<Metrics>) -> Self {
        let mut controllers =
            Self { context, metrics, tasks: Vec::new(), clusters: Clusters::default(), caches: Vec::new() };
        scopes.iter().for_each(|scope| controllers.watch(scope));
        controllers
    }

    fn watch(&mut self, scope: &Scope) {
        let graph_backups = backups::controller(scope.api(), scope.api());
        let (changed_clusters, triggers) = mpsc::unbounded();
        let mut watches = Watches { changed_clusters, metrics: self.metrics.clone(), tasks: Vec::new() };
        let cache = Arc::new(ChildCache::new(scope, graph_backups.store(), &mut watches));
        let clusters = Controller::new_with(scope.clusters(), watcher::Config::default(), cluster_resource())
            .reconcile_on(triggers);
        self.tasks.extend(watches.tasks);
        self.caches.push(cache.clone());
        self.clusters.0.push(clusters.store());
        self.add(
            "GraphCluster",
            clusters,
            move |cluster, context| reconcile(cluster, context, cache.clone()),
            retry,
        );
        self.add("GraphBackup", graph_backups, backups::reconcile, backups::retry);
    }

    /// Each object has one pass at a time. There is no overall limit, because stuck passes could use it up.
    fn add<K, E, F>(
        &mut self,
        kind: &'static str,
        controller: Controller<K>,
        pass: impl Fn(Arc<K>, Arc<Context>) -> F + Send + 'static,
        retry: fn(Arc<K>, &E, Arc<Context>) -> Action,
    ) where
        K: Resource + Clone + Debug + DeserializeOwned + Send + Sync + 'static,
        K::DynamicType: Clone + Debug + Eq + Hash + Unpin + Send + Sync,
        E: std::error::Error + Send + 'static,
        F: Future<Output = Result<Action, E>> + Send + 'static,
    {
        self.metrics.register_kind(kind);
        let metrics = self.metrics.clone();
        let pass = move |object, context| guarded(kind, pass(object, context), metrics.clone());
        let retry = move |object, failed: &Failed<E>, context| match failed {
            Failed::Pass(error) => retry(object, error, context),
            Failed::Panicked => Action::requeue(AFTER_PANIC),
        };
        let metrics = self.metrics.clone();
        let passes = controller
            .with_config(controller::Config::default().debounce(DEBOUNCE))
            .run(pass, retry, self.context.clone())
            .for_each(move |result| {
                if let Err(controller::Error::QueueError(error)) = result {
                    metrics.count_watch_error(kind);
                    tracing::warn!(kind, %error, "a watch failed, and will be started again");
                }
                std::future::ready(())
            });
        self.tasks.push(passes.boxed());
    }

    pub fn clusters(&self) -> Clusters {
        self.clusters.clone()
    }

    /// Dropping the future cancels the passes that are under way.
    pub async fn run(self) {
        tokio::select! {
            _ = join_all(self.tasks) => {}
            never = forget_deleted(&self.clusters, &self.caches, &self.context) => match never {},
        }
    }
}

impl Clusters {
    pub fn all(&self) -> Vec<Arc<DynamicObject>> {
        self.0.iter().flat_map(Store::state).collect()
    }
}

/// Measures a pass and catches a panic in it, so that one object cannot end the passes of all.
async fn guarded<E>(
    kind: &str,
    pass: impl Future<Output = Result<Action, E>>,
    metrics: Arc<Metrics>,
) -> Result<Action, Failed<E>> {
    let started = Instant::now();
    let outcome = AssertUnwindSafe(pass).catch_unwind().await;
    let outcome = outcome.map_or(Err(Failed::Panicked), |outcome| outcome.map_err(Failed::Pass));
    metrics.count_pass(kind, started.elapsed(), outcome.is_err());
    outcome
}

/// Drops the state of deleted clusters, which get no last pass. A finalizer would give them one, but would block
/// deletion whenever the operator is down.
async fn forget_deleted(clusters: &Clusters, caches: &[Arc<ChildCache>], context: &Context) -> Infallible {
    loop {
        tokio::time::sleep(SWEEP_INTERVAL).await;
        let uids = clusters.all().iter().filter_map(|cluster| cluster.uid()).collect();
        context.loops.retain(&uids);
        context.backoff.retain(&uids);
        context.upgrades.retain(&uids);
        caches.iter().for_each(|cache| cache.retain(&uids));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_pass_that_panics_is_a_counted_failure() {
        let metrics = Arc::new(Metrics::new().unwrap());
        let outcome = guarded::<Infallible>("Kind", async { unreachable!("a bug") }, metrics.clone()).await;
        assert!(matches!(outcome, Err(Failed::Panicked)));
        assert!(metrics.render([]).unwrap().contains(r#"shoal_reconcile_errors_total{kind="Kind"} 1"#));
    }
}
