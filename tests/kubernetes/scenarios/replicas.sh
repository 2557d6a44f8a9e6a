#!/usr/bin/env bash
# A hot shard gains a pod and loses it again, and spec.replicas rises and falls.
readonly CLUSTER=hot
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"

readonly SHARDS=$PODS,app.kubernetes.io/component=shard

names() { k get "$1" --selector "$SHARDS" --output 'jsonpath={range .items[*]}{.metadata.name}{"\n"}{end}'; }
there_are() { (($(names pods | wc -l) == $1 && $(names persistentvolumeclaims | wc -l) == $1)); }
first_pods() {
  k get pods --selector "$SHARDS,apps.kubernetes.io/pod-index=0" \
    --output 'jsonpath={.items[*].metadata.uid} {.items[*].status.containerStatuses[*].restartCount}'
}

# A line for each pod, with the queries that it has run.
query_counts() {
  local pod
  for pod in $(names pods); do
    kubectl get --raw "/api/v1/namespaces/$NAMESPACE/pods/https:$pod:7700/proxy/metrics" |
      awk '/^shoal_queries_total/ { sum += $2 } END { print sum + 0 }'
  done
}

# The busiest pod's share of the queries of the next ten seconds, in percent.
busiest_share() {
  local before
  before=$(query_counts)
  sleep 10
  paste <(echo "$before") <(query_counts) |
    awk '{ ran = $2 - $1; all += ran; if (ran > most) most = ran } END { printf "%.0f\n", 100 * most / all }'
}

the_sample_starts_and_loads() {
  install_chart
  k apply --filename crds/samples/hot-shard.yaml
  edit '{"adaptation": {"extraReplicas": 0}}'
  start_client
  await_ready
  client shoal load data/graph.nt
  graph=$(fingerprint) pods=$(first_pods)
}

# Nine queries in ten start from one vertex, and no placement can spread those.
one_shard_gets_most_of_the_load() {
  # shellcheck disable=SC2016 # the pod's shell expands them
  client bash -c 'read -r _ commonest < <(sort data/workload-0.jsonl | uniq -c | sort -rn)
    head -200 data/workload-0.jsonl | while read -r other; do
      echo "$other"
      for _ in {1..9}; do echo "$commonest"; done
    done >data/workload-hot.jsonl'
  start_load hot
  await status_has '.shards | map(.queriesPerSecond) | max > add / 2'
  share_before=$(busiest_share)
  ((share_before > 50)) || fail "the busiest pod has only $share_before% of the queries"
  there_are 4 || fail "a pod was added beyond extraReplicas"
}

the_operator_adds_a_pod_that_takes_a_share() {
  local started=$SECONDS readied share
  readied=$(events Ready)
  k apply --filename crds/samples/hot-shard.yaml
  await status_has '.pods == "5/5"'
  echo "a fifth pod served after $((SECONDS - started)) s"
  share=$(busiest_share)
  echo "the busiest pod's share of the queries fell from $share_before% to $share%"
  ((3 * share <= 2 * share_before)) || fail "that is less than a third"
  await find_plan '.action == "Replicate" and .state == "Done"'
  status_has '.shards | max_by(.queriesPerSecond) | .pods == 2 and .readyPods == 2' >/dev/null ||
    fail "the status does not show the pod on the hot shard"
  (($(events Ready) == readied)) || fail "the cluster was not ready while the pod was seeded"
  k get graphclusters,graphplans --output wide
  field hot .status.shards | jq --compact-output '.[]'
}

the_pod_and_its_volume_go_after_the_load_does() {
  stop_load
  local started=$SECONDS
  await there_are 4
  echo "gone after $((SECONDS - started)) s"
  await find_plan '.action == "Retire"'
}

raising_replicas_seeds_a_pod_for_each_shard_under_load() {
  start_load 1
  edit '{"replicas": 2, "adaptation": {"extraReplicas": 0}}'
  await_ready
  status_has '.pods == "8/8"' >/dev/null || fail "the cluster is ready without its replicas"
  await has_event hot Normal Scaling
  stop_load
  [[ $(first_pods) == "$pods" ]] || fail "adding or removing a replica restarted another pod"
}

a_replica_serves_while_its_sibling_gets_a_new_volume() {
  local since
  since=$(field hot '.status.conditions[?(@.type=="Available")].lastTransitionTime')
  k delete persistentvolumeclaim/data-hot-shard-2-0 pod/hot-shard-2-0
  bench 3s 1 >/dev/null
  await has_event hot Warning Degraded
  await_ready
  [[ $(field hot '.status.conditions[?(@.type=="Available")].lastTransitionTime') == "$since" ]] ||
    fail "the cluster was reported as unavailable"
}

lowering_replicas_frees_the_volumes_and_keeps_the_graph() {
  edit '{"replicas": 1}'
  await there_are 4
  await_ready
  [[ $(fingerprint) == "$graph" ]] || fail "the graph has changed"
  the_role_has_sufficed
}

set_up
step the_sample_starts_and_loads
step one_shard_gets_most_of_the_load
step the_operator_adds_a_pod_that_takes_a_share
step the_pod_and_its_volume_go_after_the_load_does
step raising_replicas_seeds_a_pod_for_each_shard_under_load
step a_replica_serves_while_its_sibling_gets_a_new_volume
step lowering_replicas_frees_the_volumes_and_keeps_the_graph
echo "[${SECONDS}s] passed"
