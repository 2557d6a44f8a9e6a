#!/usr/bin/env bash
# Under memory limits that no spec shows, a load that is too large is refused, and no process is killed.
readonly CLUSTER=demo
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"

readonly MIB=$((1 << 20)) SHARD=demo-shard-0-0
readonly INSERT='INSERT DATA { <urn:test:room> <urn:test:is> "back" }'
# Each is far more than the memory. Long literals fill Redis first, and many predicates or vertices the server.
readonly LITERALS='for (n = 0; n < 400000; n++) printf "<urn:v/%d> <urn:text> \"%04000d\" .\n", n, n'
readonly PREDICATES='for (n = 0; n < 1900000; n++) printf "<urn:v/%d> <urn:p/%0200d> \"%d\" .\n", n, n, n'
readonly VERTICES='for (n = 0; n < 19000000; n++) printf "<urn:v/%d> <urn:p> <urn:o/%d> .\n", n, n'

metric() { kubectl get --raw "/api/v1/namespaces/$NAMESPACE/pods/https:$SHARD:7700/proxy/metrics" | sed -n "s/^$1 //p"; }
redis_is_nearly_empty() { (($(metric shoal_redis_memory_bytes) < 8 * MIB)); }
on_one_machine() { k exec --stdin=false up -- "$@"; }

# overfill WHERE PROGRAM: through the function WHERE, loads what the awk PROGRAM prints, and then deletes it.
overfill() {
  # shellcheck disable=SC2016 # the pod's shell expands it
  refused "is near its memory limit" "$1" bash -c 'awk "BEGIN { $0 }" | shoal load --format ntriples -' "$2"
  "$1" shoal query --format json 'SELECT (COUNT(*) AS ?n) { ?s ?p ?o }' |
    jq --exit-status '.results.bindings[0].n.value | tonumber | ., . > 10000' || fail "it refused far too early"
  "$1" shoal query 'DELETE WHERE { <urn:v/0> ?p ?o }'
  "$1" shoal query 'DROP ALL'
  await "$1" shoal query "$INSERT"
}

nothing_was_killed() {
  k get pods --output json | jq --exit-status '[.items[].status | .. | .restartCount? | values] | add == 0' ||
    fail "a container was restarted"
}

a_limit_range_sets_the_sizes() {
  install_chart
  start_client
  k create --filename - <<<'---
{apiVersion: v1, kind: LimitRange, metadata: {name: small}, spec: {limits: [{type: Container, default: {memory: 192Mi}}]}}'
  create demo '{shards: 1, storage: {size: 1Gi}, adaptation: {mode: Disabled}}'
  await_ready
  (($(metric shoal_redis_memory_limit_bytes) == 192 * MIB)) || fail "the server does not know the limit of its Redis"
  (($(metric shoal_log_limit_bytes) == 64 * MIB)) || fail "the backlog does not follow from the limit of the log"
}

redis_stops_growing_in_time() {
  overfill client "$LITERALS"
  await redis_is_nearly_empty
  nothing_was_killed
}

the_server_stops_growing_in_time() {
  overfill client "$PREDICATES"
  await redis_is_nearly_empty
  overfill client "$VERTICES"
  nothing_was_killed
  k delete graphcluster demo
}

shoal_up_stops_growing_in_time() {
  k create --filename - <<END
apiVersion: v1
kind: Pod
metadata: {name: up}
spec:
  terminationGracePeriodSeconds: 0
  securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
  containers:
    - name: up
      image: "$IMAGE"
      args: [up, --shards=2, --dir=/tmp/data]
      resources: {limits: {memory: 512Mi}}
      securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
END
  await on_one_machine shoal query "$INSERT"
  local processes
  processes=$(on_one_machine cat /tmp/data/processes.json)
  overfill on_one_machine "$LITERALS"
  [[ $(on_one_machine cat /tmp/data/processes.json) == "$processes" ]] || fail "a process was restarted"
  nothing_was_killed
}

set_up
step a_limit_range_sets_the_sizes
step redis_stops_growing_in_time
step the_server_stops_growing_in_time
step shoal_up_stops_growing_in_time
echo "[${SECONDS}s] passed"
