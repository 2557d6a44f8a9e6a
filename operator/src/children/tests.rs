use serde_json::json;

use super::{child::includes, *};
use crate::cluster::observed::fixtures::{admitted, names};

const EVERYTHING: &str = "{shards: 1, replicas: 2, storage: {className: fast}, imagePullPolicy: Always,
    imagePullSecrets: [{name: pull}], resources: {limits: {cpu: 2, memory: 1Gi}}, labels: {team: a},
    annotations: {note: b}, nodeSelector: {disk: ssd}, tolerations: [{operator: Exists}], priorityClassName: high,
    security: {tlsSecret: public, allowedClients: [{ipBlock: {cidr: 10.0.0.0/8}}]},
    service: {type: LoadBalancer, annotations: {only: here}, loadBalancerSourceRanges: [10.0.0.0/8]}}";

fn with_desired<T>(spec: &str, stateful_sets: &[StatefulSet], build: impl FnOnce(DesiredObjects) -> T) -> T {
    let spec = admitted(spec);
    build(DesiredObjects {
        names: &names(),
        spec: &spec,
        initial_shards: 2,
        pods: &vec![spec.replicas; spec.shards.into()],
        stateful_sets,
        owner: &OwnerReference { uid: "1".into(), ..OwnerReference::default() },
        default_image: "shoal:1",
    })
}

fn children(spec: &str) -> Vec<Child> {
    with_desired(spec, &[], |desired| desired.children())
}

fn manifest(spec: &str, kind: ChildKind, name: &str) -> Value {
    children(spec).into_iter().find(|child| child.kind == kind && child.name == name).unwrap().manifest
}

fn pod(spec: &str, set: &str) -> Value {
    manifest(spec, ChildKind::StatefulSet, set)["spec"]["template"].take()
}

fn claim(spec: &str) -> Value {
    with_desired(spec, &[], |desired| desired.claim(&PersistentVolumeClaim::default()).manifest)
}

#[test]
fn a_cluster_has_two_services_a_log_and_a_stateful_set_for_each_shard() {
    let names: Vec<_> = children("shards: 2").into_iter().map(|child| child.name).collect();
    assert_eq!(names, ["demo", "demo-pods", "demo-log", "demo-shard-0", "demo-shard-1"]);
}

#[test]
fn kubernetes_knows_every_field_of_every_manifest() {
    let policies = with_desired(EVERYTHING, &[], |desired| desired.network_policies("system"));
    for Child { kind, manifest, .. } in children(EVERYTHING).into_iter().chain(policies) {
        let known = match kind {
            ChildKind::Service => json!(serde_json::from_value::<Service>(manifest.clone()).unwrap()),
            ChildKind::StatefulSet => json!(serde_json::from_value::<StatefulSet>(manifest.clone()).unwrap()),
            ChildKind::PodDisruptionBudget => {
                json!(serde_json::from_value::<PodDisruptionBudget>(manifest.clone()).unwrap())
            }
            ChildKind::NetworkPolicy => {
                json!(serde_json::from_value::<NetworkPolicy>(manifest.clone()).unwrap())
            }
            ChildKind::PersistentVolumeClaim => unreachable!("StatefulSets make them"),
        };
        assert!(includes(&known, &manifest), "{manifest:#}");
    }
}

#[test]
fn the_client_service_selects_the_shards_and_not_the_log() {
    let children = children("shards: 2");
    let selector = &children[0].manifest["spec"]["selector"];
    let selected = |set: &Child| includes(&set.manifest["spec"]["template"]["metadata"]["labels"], selector);
    assert_eq!(children[2..].iter().map(selected).collect::<Vec<_>>(), [false, true, true]);
}

#[test]
fn clients_reach_the_shards_by_tls_over_either_ip_family() {
    let service = manifest("shards: 1", ChildKind::Service, "demo")["spec"].take();
    assert_eq!(
        [&service["ipFamilyPolicy"], &service["ports"][0]["appProtocol"]],
        ["PreferDualStack", "https"]
    );
    let arguments = pod("shards: 1", "demo-shard-0")["spec"]["containers"][0]["args"].take();
    for flag in ["--http=[::]:7700", "--grpc=[::]:7701", "--tls=/etc/shoal/tls"] {
        assert!(arguments.as_array().unwrap().contains(&json!(flag)), "{arguments}");
    }
}

#[test]
fn a_shard_can_write_where_it_keeps_replies() {
    let shard = pod("shards: 1", "demo-shard-0")["spec"]["containers"][0].take();
    assert!(shard["args"].as_array().unwrap().contains(&json!("--data-dir=/var/lib/shoal/redis")));
    assert_eq!(shard["volumeMounts"][0], json!({"name": "data", "mountPath": "/var/lib/shoal"}));
}

/// Clusters that already run could not be updated if any of this changed.
#[test]
fn the_immutable_fields_of_a_shard_stay_as_released() {
    let spec = &children("{shards: 2, image: other, server: {cacheSize: 1Gi}}")[4].manifest["spec"];
    assert_eq!(spec["serviceName"], "demo-pods");
    assert_eq!(spec["podManagementPolicy"], "Parallel");
    assert_eq!(
        spec["selector"]["matchLabels"],
        json!({
            "app.kubernetes.io/name": "shoal",
            "app.kubernetes.io/managed-by": "shoal-operator",
            "app.kubernetes.io/instance": "demo",
            "app.kubernetes.io/component": "shard",
            "shoalgraph.io/shard": "1",
        })
    );
    assert_eq!(
        spec["volumeClaimTemplates"],
        json!([{
            "metadata": {"name": "data", "annotations": {
                "argocd.argoproj.io/compare-options": "IgnoreExtraneous",
                "argocd.argoproj.io/sync-options": "Prune=false,Delete=false",
            }},
            "spec": {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "10Gi"}}},
        }])
    );
}

/// A new hash restarts every cluster when the operator is upgraded, so it must change only on purpose.
#[test]
fn the_pod_templates_keep_their_hashes() {
    let hashes = |spec| {
        ["demo-log", "demo-shard-0"]
            .map(|set| pod(spec, set)["metadata"]["annotations"][TEMPLATE_HASH].take())
    };
    assert_eq!(hashes("shards: 1"), ["4f9873909aacfaa6", "3ba000226e4f037a"]);
    assert_eq!(hashes(EVERYTHING), ["bf86f6237cf51a01", "227aa085f7bfccce"]);
}

#[test]
fn changing_the_adaptation_mode_restarts_no_pod() {
    let disabled = children("{shards: 2, adaptation: {mode: Disabled}}");
    let auto = children("{shards: 2, adaptation: {mode: Auto}}");
    assert!(disabled.iter().zip(&auto).all(|(before, after)| after.is_satisfied_by(&before.manifest)));
}

#[test]
fn adding_shards_changes_none_of_the_others() {
    let (two, five) = (children("shards: 2"), children("shards: 5"));
    assert!(two.iter().zip(&five).all(|(before, after)| before.manifest == after.manifest));
}

#[test]
fn adding_replicas_restarts_no_pod_and_leaves_the_log_alone() {
    let (one, three) = (children("shards: 2"), children("{shards: 2, replicas: 3}"));
    for ((before, after), pods) in one[2..].iter().zip(&three[2..]).zip([1, 3, 3]) {
        assert_eq!(after.manifest["spec"]["replicas"], pods);
        assert_eq!(after.manifest["spec"]["template"], before.manifest["spec"]["template"]);
    }
}

#[test]
fn a_child_is_applied_again_after_an_edit_but_not_after_an_addition() {
    let shard = &children("shards: 1")[3];
    let mut live = shard.manifest.clone();
    live["spec"]["revisionHistoryLimit"] = json!(10);
    assert!(shard.is_satisfied_by(&live));
    live["spec"]["replicas"] = json!(0);
    assert!(!shard.is_satisfied_by(&live));
}

#[test]
fn only_a_shard_with_a_second_replica_has_a_disruption_budget() {
    let budgets = |spec| {
        let budgets = children(spec).into_iter().filter(|child| child.kind == ChildKind::PodDisruptionBudget);
        budgets
            .map(|child| (child.name, child.manifest["spec"]["maxUnavailable"].clone()))
            .collect::<Vec<_>>()
    };
    assert_eq!(budgets("shards: 1"), []);
    assert_eq!(budgets("{shards: 1, replicas: 2}"), [("demo-shard-0".into(), json!(1))]);
}

#[test]
fn shards_are_spread_unless_the_spec_says_how() {
    let spread = pod("shards: 1", "demo-shard-0")["spec"].take();
    assert_eq!(spread["topologySpreadConstraints"][0]["whenUnsatisfiable"], "ScheduleAnyway");
    let apart = &spread["affinity"]["podAntiAffinity"]["preferredDuringSchedulingIgnoredDuringExecution"];
    assert_eq!(apart[1]["podAffinityTerm"]["topologyKey"], "topology.kubernetes.io/zone");

    let on_some_nodes = pod("{shards: 1, affinity: {nodeAffinity: {}}}", "demo-shard-0")["spec"].take();
    assert_eq!(on_some_nodes["affinity"]["podAntiAffinity"], spread["affinity"]["podAntiAffinity"]);
    let anywhere =
        pod("{shards: 1, affinity: {podAntiAffinity: {}}, topologySpreadConstraints: []}", "demo-shard-0");
    assert_eq!(anywhere["spec"]["affinity"], json!({"podAntiAffinity": {}}));
    assert_eq!(anywhere["spec"]["topologySpreadConstraints"], json!([]));
}

#[test]
fn the_labels_and_annotations_of_the_spec_reach_everything() {
    let objects = children(EVERYTHING).into_iter().map(|child| child.manifest);
    let wanted = json!({"labels": {"team": "a"}, "annotations": {"note": "b"}});
    for object in
        objects.chain([pod(EVERYTHING, "demo-log"), pod(EVERYTHING, "demo-shard-0"), claim(EVERYTHING)])
    {
        assert!(includes(&object["metadata"], &wanted), "{object}");
        let is_for_clients = object["spec"]["type"] == "LoadBalancer";
        assert_eq!(object["metadata"]["annotations"]["only"] == "here", is_for_clients, "{object}");
    }
}

#[test]
fn a_volume_belongs_to_the_cluster_only_if_it_should_go_with_it() {
    assert_eq!(claim("shards: 1")["metadata"]["ownerReferences"], Value::Null);
    assert_eq!(
        claim("{shards: 1, storage: {whenDeleted: Delete}}")["metadata"]["ownerReferences"][0]["uid"],
        "1"
    );
}

#[test]
fn a_larger_size_leaves_existing_stateful_sets_alone_and_holds_for_new_ones() {
    let before = manifest("{shards: 1, storage: {size: 1.5Gi}}", ChildKind::StatefulSet, "demo-shard-0");
    let live = [serde_json::from_value(before.clone()).unwrap()];
    let after = with_desired("{shards: 2, storage: {size: 5Gi}}", &live, |desired| desired.children());
    let set =
        |name| after.iter().find(|child| child.kind == ChildKind::StatefulSet && child.name == name).unwrap();
    assert_eq!(set("demo-shard-0").manifest, before);
    assert_eq!(
        set("demo-shard-1").manifest["spec"]["volumeClaimTemplates"][0]["spec"]["resources"]["requests"]["storage"],
        "5Gi"
    );
}

#[test]
fn an_overlay_changes_its_own_pods_but_not_what_selects_them() {
    let spec = "{shards: 1, podOverlay: {metadata: {labels: {shoalgraph.io/shard: x}, annotations: null},
        spec: {containers: [{name: shard, workingDir: /tmp}]}}}";
    let shard = pod(spec, "demo-shard-0");
    assert_eq!(shard["metadata"]["labels"]["shoalgraph.io/shard"], "0");
    assert!(includes(&shard["spec"]["containers"], &json!([{"workingDir": "/tmp", "image": "shoal:1"}])));
    assert_eq!(pod(spec, "demo-log"), pod("shards: 1", "demo-log"));
}

#[test]
fn no_user_or_group_is_named_where_the_platform_assigns_them() {
    let text = pod("{shards: 1, securityContext: {}}", "demo-shard-0").to_string();
    assert!(
        text.contains("runAsNonRoot") && !text.contains("runAsUser") && !text.contains("65532"),
        "{text}"
    );
}

#[test]
fn a_pod_has_time_to_finish_its_longest_query() {
    let shard = pod("{shards: 1, server: {queryTimeout: 5m}}", "demo-shard-0");
    assert_eq!(shard["spec"]["terminationGracePeriodSeconds"], 330);
}
