#!/usr/bin/env bash
# Changes that restart pods: of settings, of the image, and of the operator.
readonly CLUSTER=demo
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"

readonly SMALL='{shards: 1, storage: {size: 1Gi}, adaptation: {mode: Disabled}}'

pod_ids() { k get pods --selector "app.kubernetes.io/instance=$1" --output 'jsonpath={.items[*].metadata.uid}'; }
kept_pods() { comm -12 <(tr ' ' '\n' <<<"$1" | sort) <(pod_ids "$2" | tr ' ' '\n' | sort) | wc -l; }
images() { k get pods --selector "app.kubernetes.io/instance=$1" --output json | jq -r '[.items[].spec.containers[].image] | unique[]'; }
runs_image() { [[ $(images "$1") == "$2" ]] && has_reason "$1" Ready; }
either_waits() { has_reason one Ready "/two has been upgraded" || has_reason two Ready "/one has been upgraded"; }
evict() {
  k create --raw "/api/v1/namespaces/$NAMESPACE/pods/$1/eviction" --filename - \
    <<<"{\"apiVersion\": \"policy/v1\", \"kind\": \"Eviction\", \"metadata\": {\"name\": \"$1\"}}" >/dev/null
}
pods_down() {
  k get pods --selector "$PODS" --output json | jq --argjson all "$1" '$all - ([.items[] |
    select(.metadata.deletionTimestamp == null and any(.status.conditions[]?; .type == "Ready" and .status == "True"))] | length)'
}

# upgrade_operator IMAGE: the operator runs what it ran, and gives its clusters IMAGE.
upgrade_operator() {
  k get "$OPERATOR" --output json |
    jq --arg old "$default_image" --arg new "$1" '.spec.template.spec.containers[0].args |= map(split($old) | join($new))' |
    k replace --filename -
  default_image=$1
  k rollout status "$OPERATOR" --timeout "${PATIENCE}s"
}

a_cluster_with_two_replicas_is_read() {
  install_chart
  create demo '{shards: 2, replicas: 2, storage: {size: 1Gi}, adaptation: {mode: Disabled}}'
  start_client
  await_ready
  client shoal load data/graph.nt
  start_load 0 "$EVEN_IF_STALE"
}

new_resources_reach_one_pod_at_a_time() {
  local before deadline=$((SECONDS + 3 * PATIENCE))
  before=$(pod_ids demo)
  edit '{"resources": {"limits": {"memory": "2Gi"}}, "log": {"resources": {"limits": {"memory": "1Gi"}}}}'
  until has_reason demo Ready >/dev/null; do
    (($(pods_down 5) <= 1)) || fail "two pods were down at once"
    ((SECONDS < deadline)) || fail "the roll did not end"
    sleep 0.5
  done
  (($(kept_pods "$before" demo) == 0)) || fail "a pod was not restarted"
  [[ $(k get pod demo-shard-0-0 --output 'jsonpath={.spec.containers[0].args}') == *--memory-limit=1073741824* ]] ||
    fail "the limit of Redis does not follow from the pod's"
}

a_bad_image_stops_at_one_pod_until_it_is_corrected() {
  local before
  before=$(pod_ids demo)
  edit '{"image": "localhost/shoal:absent", "imagePullPolicy": "Never"}'
  await has_reason demo Updating ErrImageNeverPull
  k wait --for condition=Available --timeout 0 graphcluster/demo
  refused "disruption budget" evict demo-shard-1-0
  edit '{"image": null, "imagePullPolicy": null}'
  await_ready
  (($(kept_pods "$before" demo) == 4)) || fail "the bad image has reached more than one pod"
}

shards_stay_ready_while_the_log_is_evicted() {
  k create quota no-new-pods --hard pods=0
  evict demo-log-0
  await has_reason demo Degraded "demo-log-0 (does not exist)"
  refused 503 client shoal query 'ASK { ?s ?p ?o }'
  bench 10s 0 "$EVEN_IF_STALE" >/dev/null
  (($(pods_down 5) == 1)) || fail "a shard became unready without the log"
  k delete quota no-new-pods
  await_ready
}

no_read_has_failed() {
  stop_load
}

a_lone_replica_does_not_block_a_drain() {
  edit '{"replicas": 1}'
  await none_left poddisruptionbudgets
  evict demo-shard-0-0
  k delete graphcluster demo
}

a_bad_operator_upgrade_stops_at_the_first_cluster() {
  create one "$SMALL"
  create two "$SMALL"
  create pinned "${SMALL%\}}, image: '$IMAGE'}"
  for cluster in one two pinned; do await has_reason $cluster Ready; done
  pinned_pods=$(pod_ids pinned)
  default_image=$IMAGE
  upgrade_operator Not/An/Image
  await either_waits
  first=one second=two
  if has_reason one Ready >/dev/null; then first=two second=one; fi
  await has_reason "$first" Updating InvalidImageName
  k rollout restart "$OPERATOR"
  k rollout status "$OPERATOR" --timeout "${PATIENCE}s"
  await has_reason "$second" Ready "/$first has been upgraded"
  runs_image "$second" "$IMAGE" >/dev/null || fail "the second cluster did not wait"
}

a_good_one_reaches_all_but_the_pinned_cluster() {
  # Another name for the same image.
  local next
  next=$(k get pod client --output 'jsonpath={.status.containerStatuses[0].imageID}')
  upgrade_operator "$next"
  await runs_image "$first" "$next"
  await runs_image "$second" "$next"
  [[ $(pod_ids pinned) == "$pinned_pods" ]] || fail "the pinned cluster was restarted"
  the_role_has_sufficed
}

set_up
step a_cluster_with_two_replicas_is_read
step new_resources_reach_one_pod_at_a_time
step a_bad_image_stops_at_one_pod_until_it_is_corrected
step shards_stay_ready_while_the_log_is_evicted
step no_read_has_failed
step a_lone_replica_does_not_block_a_drain
step a_bad_operator_upgrade_stops_at_the_first_cluster
step a_good_one_reaches_all_but_the_pinned_cluster
echo "[${SECONDS}s] passed"
