use kube::{
    ResourceExt,
    runtime::{reflector::store, watcher::Event},
};
use serde_json::json;

use super::{
    reflector::{Updater, Watchable, reflector},
    *,
};
use crate::cluster::observed::fixtures::names;

const UID: &str = "1";

fn synced<K: Watchable<DynamicType = ()>>() -> (Reflector<K>, Updater<K>) {
    let (reflector, mut updater) = reflector(());
    updater.apply(&Event::InitDone);
    (reflector, updater)
}

/// A cache with nothing in it, and the end through which a watch feeds it pods.
fn cache() -> (ChildCache, Updater<Pod>) {
    let (pods, updater) = synced();
    let cache = ChildCache {
        stateless: Vec::new(),
        stateful_sets: synced().0,
        pods,
        claims: synced().0,
        plans: synced().0,
        backups: store().0,
        caught_up: Mutex::default(),
    };
    (cache, updater)
}

fn pod(names: &Names, version: u32) -> Pod {
    let name = format!("{}-log-0", names.cluster);
    let metadata = json!({"name": name, "uid": name, "namespace": names.namespace, "labels": names.labels(), "resourceVersion": version.to_string()});
    serde_json::from_value(json!({"metadata": metadata})).unwrap()
}

/// What a pass does after it has listed these pods. Returns the versions that the next pass gets from the cache.
fn after_listing(cache: &ChildCache, pods: Vec<Pod>) -> Option<Vec<String>> {
    cache.compare(UID, &names(), &Observed { pods, ..Observed::default() });
    Some(cache.children(UID, &names())?.pods.iter().filter_map(ResourceExt::resource_version).collect())
}

#[test]
fn after_a_write_the_cache_is_not_used_until_it_shows_what_a_list_does() {
    let (cache, mut watch) = cache();
    watch.apply(&Event::Apply(pod(&names(), 1)));
    assert!(cache.children(UID, &names()).is_none(), "a cluster's first pass lists");
    assert_eq!(after_listing(&cache, vec![pod(&names(), 1)]).unwrap(), ["1"]);

    cache.invalidate(UID);
    assert!(cache.children(UID, &names()).is_none());
    assert_eq!(after_listing(&cache, vec![pod(&names(), 2)]), None);
    watch.apply(&Event::Apply(pod(&names(), 2)));
    assert_eq!(after_listing(&cache, vec![pod(&names(), 2)]).unwrap(), ["2"]);

    assert_eq!(after_listing(&cache, Vec::new()), None, "the cache still has a pod that is gone");
}

#[test]
fn a_cache_whose_watch_has_failed_is_not_used_until_it_has_been_listed_again() {
    let (cache, mut watch) = cache();
    assert!(after_listing(&cache, Vec::new()).is_some());
    watch.mark_down();
    for event in [Event::Init, Event::InitApply(pod(&names(), 7)), Event::InitDone] {
        assert!(cache.children(UID, &names()).is_none());
        watch.apply(&event);
    }
    assert_eq!(cache.children(UID, &names()).unwrap().pods.len(), 1);
}

#[test]
fn a_cluster_sees_neither_its_neighbours_children_nor_its_namesakes() {
    let (cache, mut watch) = cache();
    for other in
        [Names { cluster: "other".into(), ..names() }, Names { namespace: "other".into(), ..names() }]
    {
        watch.apply(&Event::Apply(pod(&other, 1)));
    }
    assert_eq!(after_listing(&cache, Vec::new()), Some(Vec::new()));
}
