#!/usr/bin/env bash
# The steps of "Upgrading from 0.1.0" in docs/kubernetes.md, on running clusters of that release.
readonly CLUSTER=demo
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"

readonly RELEASE=a710809 RELEASED_IMAGE=${SHOAL_TEST_RELEASED_IMAGE:?set SHOAL_TEST_RELEASED to the shoal of 0.1.0}

# plain CLUSTER COMMAND...: runs it as a client of that cluster that knows nothing of TLS.
plain() {
  k exec --stdin=false client -- \
    env -u SHOAL_CA_FILE "SHOAL_TOKEN=$(token write "$1")" "SHOAL_ENDPOINT=http://$1:7700" "${@:2}"
}
contents() { plain "$1" bash -o pipefail -c 'shoal dump | sort | sha256sum'; }
has_same_contents() { [[ $(contents "$1") == "$loaded" ]]; }
resume() { edit '{"paused": false, "security": {"allowPlainHttp": true}}' "$1"; }

is_upgraded() {
  has_reason "$1" Ready && k get pods --selector "app.kubernetes.io/instance=$1" --output json |
    jq --exit-status --arg image "$IMAGE" 'all(.items[].spec.containers[]; .image == $image)'
}

# finish CLUSTER: waits for the end of its roll, and checks that it has lost nothing and takes writes.
finish() {
  await_within $((4 * PATIENCE)) is_upgraded "$1"
  await has_same_contents "$1"
  plain "$1" shoal bench --clients 2 data/workload-0.jsonl >/dev/null
  plain "$1" shoal query 'INSERT DATA { <urn:a> <urn:p> <urn:b> }'
  plain "$1" shoal check
}

two_clusters_of_the_release_have_adapted() {
  local folder cluster
  folder=$(mktemp -d)
  git archive "$RELEASE" charts/shoal | tar --extract --directory "$folder"
  deploy_chart install "$folder/charts/shoal" "$RELEASED_IMAGE"
  rm -r "$folder"
  create demo '{shards: 2, replicas: 2, storage: {size: 1Gi}, adaptation: {mode: Auto, interval: 2s}}'
  create lone '{shards: 2, storage: {size: 1Gi}}'
  start_client
  for cluster in demo lone; do
    await has_reason $cluster Ready
    await plain $cluster shoal query 'ASK {}'
    plain $cluster shoal load data/graph.nt
  done
  plain demo shoal bench --clients 4 --duration 15s data/workload-0.jsonl >/dev/null
  await moved_more_than 0
  loaded=$(contents demo)
}

paused_clusters_serve_under_the_new_operator() {
  local cluster
  for cluster in demo lone; do edit '{"paused": true}' $cluster; done
  deploy_chart upgrade charts/shoal "$IMAGE"
  for cluster in demo lone; do has_same_contents $cluster || fail "$cluster has changed"; done
}

a_roll_ends_by_itself() {
  resume demo
  finish demo
}

deleting_the_pods_together_loses_nothing() {
  resume lone
  await has_reason lone Updating
  k delete pod --selector app.kubernetes.io/instance=lone,app.kubernetes.io/component=shard
  finish lone
  the_role_has_sufficed
}

set_up
step two_clusters_of_the_release_have_adapted
step paused_clusters_serve_under_the_new_operator
step a_roll_ends_by_itself
step deleting_the_pods_together_loses_nothing
echo "[${SECONDS}s] passed"
