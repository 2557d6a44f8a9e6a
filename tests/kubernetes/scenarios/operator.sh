#!/usr/bin/env bash
# The operator itself: its Lease, its namespaces, its calls to Kubernetes, and its chart's upgrade and removal.
readonly CLUSTER=demo
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"

readonly OTHER=$NAMESPACE-other UNWATCHED=$NAMESPACE-unwatched OPERATORS=app.kubernetes.io/name=shoal-operator
readonly SMALL='{shards: 1, storage: {size: 1Gi}}' ACCOUNT=system:serviceaccount:$NAMESPACE:shoal-operator

# chart VERB FOLDER OPTION...
chart() {
  helm "$1" shoal "$2" --namespace "$NAMESPACE" --wait --timeout "${PATIENCE}s" "${@:3}" --values - >/dev/null <<END
image: {repository: "${IMAGE%:*}", tag: "${IMAGE##*:}"}
replicas: 2
watchNamespaces: [$NAMESPACE, $OTHER]
podSecurityContext: {runAsUser: 1000650000}
END
}

create_in() { kubectl create --namespace "$1" --filename - <<<"---"$'\n'"$(manifest "$2" "$3")"; }
leader() { k get lease shoal-operator --output 'jsonpath={.spec.holderIdentity}' | grep .; }
operators() { k get pods --selector "$OPERATORS" --output json | jq -r '.items[].metadata | select(.deletionTimestamp | not).name'; }
standby() { operators | grep -vxF "$(leader)"; }
metric() { kubectl get --raw "/api/v1/namespaces/$NAMESPACE/pods/$1:8080/proxy/metrics" | awk -v s="$2" '$1 == s { print $2 }' | grep .; }
passes() { metric "$1" 'shoal_reconcile_duration_seconds_count{kind="GraphCluster"}'; }
passes_reach() { (($(passes "$(leader)") >= $1)); }
await_passes() { await passes_reach $(($(passes "$(leader)") + $1)); }
leads() { [[ $(metric "$(leader)" shoal_operator_leader) == 1 ]]; }
logs() { k logs "${@:2}" | jq --slurp --exit-status "$1"; }
was_deposed() { logs "any(.level == \"ERROR\" and (.message | contains(\"$2\")))" "$1" --previous; }

# The API server's own count of the operator's requests that match a FlowSchema.
requests() {
  kubectl get --raw /metrics | awk -v schema="flow_schema=\"$NAMESPACE-$1\"" '
    /^apiserver_flowcontrol_dispatched_requests_total/ && index($0, schema) { sum += $2 } END { print sum + 0 }'
}

# count_requests NAME PRECEDENCE RULE
count_requests() {
  kubectl create --filename - <<END
apiVersion: flowcontrol.apiserver.k8s.io/v1
kind: FlowSchema
metadata: {name: $NAMESPACE-$1}
spec:
  matchingPrecedence: $2
  priorityLevelConfiguration: {name: workload-low}
  rules:
    - subjects: [{kind: User, user: {name: "$ACCOUNT"}}]
      resourceRules: [{resources: ["*"], $3}]
END
}

remove_extras() {
  local outcome=$?
  kubectl delete --ignore-not-found --wait=false namespace/{"$OTHER","$UNWATCHED"} \
    "flowschema/$NAMESPACE"-{cluster-wide,lease,writes,lists} || true
  [[ -z ${older:-} ]] || rm -rf "$older"
  set +e
  (exit "$outcome")
  clean_up
}

acts() {
  k delete service demo-pods
  await k get service demo-pods
}

an_older_chart_installs_for_two_namespaces() {
  kubectl create namespace "$OTHER"
  kubectl create namespace "$UNWATCHED"
  count_requests cluster-wide 500 'verbs: ["*"], apiGroups: ["*"], clusterScope: true'
  count_requests lease 501 'verbs: ["*"], apiGroups: [coordination.k8s.io], namespaces: ["*"]'
  count_requests writes 502 'verbs: [create, update, patch, delete, deletecollection], apiGroups: ["*"], namespaces: ["*"]'
  count_requests lists 503 'verbs: [list], apiGroups: ["*"], namespaces: ["*"]'
  older=$(mktemp -d)
  cp -rL charts/shoal/. "$older"
  sed -i 's/name: Planner$/name: Older/' "$older/definitions/graphplans.yaml"
  chart install "$older"
  create demo "$SMALL"
  create_in "$OTHER" second "$SMALL"
  create_in "$UNWATCHED" ignored "$SMALL"
  await has_reason demo Ready
  kubectl wait --namespace "$OTHER" --for condition=Ready --timeout "${PATIENCE}s" graphcluster/second
}

it_keeps_to_its_namespaces() {
  none_left clusterroles,clusterrolebindings --selector "$OPERATORS" || fail "the chart made a ClusterRole"
  [[ -z $(kubectl get --namespace "$UNWATCHED" graphcluster ignored --output 'jsonpath={.status}') ]] ||
    fail "the operator acted in a namespace that is not in its list"
  (($(requests cluster-wide) == 0)) || fail "the operator made a cluster-wide call"
  kubectl get graphclusters --all-namespaces --as "$ACCOUNT" 2>/dev/null && fail "it may list all namespaces"
  (($(requests cluster-wide) > 0)) || fail "cluster-wide calls are not counted"
  logs 'all(.message + (.error // "") | contains("forbidden") | not)' "$(leader)"
}

its_network_policy_covers_its_connections() {
  local allowed port ports
  allowed=$(k get networkpolicy shoal-operator --output 'jsonpath={.spec.egress[*].ports[*].port}')
  # Established connections, but for those to its own port 8080.
  ports=$(k exec "$(leader)" -- cat /proc/net/tcp | awk '$4 == "01" && $2 !~ /:1F90$/ { sub(/.*:/, "", $3); print $3 }')
  [[ $ports == *1E15* ]] || fail "the leader has no connection to a shard"
  for port in $ports; do
    [[ " $allowed " == *" $((16#$port)) "* ]] || fail "the policy lacks port $((16#$port))"
  done
}

it_listens_on_both_ip_families() {
  local address
  for address in 127.0.0.1 ::1; do
    k exec "$(leader)" -- bash -c ": </dev/tcp/$address/8080" || fail "nothing listens on $address"
  done
}

the_standby_does_nothing() {
  leads || fail "the Lease's holder does not lead"
  [[ $(metric "$(standby)" shoal_operator_leader) == 0 && $(passes "$(standby)") == 0 ]] || fail "the standby acts"
}

nothing_is_written_or_listed_while_nothing_changes() {
  local before lists
  await status_has '.quads == 0 and (.adaptation | startswith("Idle"))'
  await_passes 4
  before=$(requests writes) lists=$(requests lists)
  ((before > 0)) || fail "writes are not counted"
  await_passes 8
  (($(requests writes) == before)) || fail "the idle operator wrote $(($(requests writes) - before)) times"
  (($(requests lists) == lists)) || fail "the idle operator listed $(($(requests lists) - lists)) times"
  acts
  (($(requests lists) > lists)) || fail "the operator made a change without listing first"
  (($(requests writes) > before)) || fail "writes are no longer counted"
}

broken_clusters_back_off_and_hold_up_no_other() {
  local number errors='shoal_reconcile_errors_total{kind="GraphCluster"}'
  kubectl create --namespace "$OTHER" quota no-services --hard services=0
  await kubectl get --namespace "$OTHER" quota no-services --output 'jsonpath={.status.used.services}' --allow-missing-template-keys=false
  for number in {1..20}; do create_in "$OTHER" "broken-$number" "$SMALL" >/dev/null; done
  edit '{"shards": 2}'
  await has_reason demo Ready
  await logs 'map(.retry_in) | contains(["1s", "2s", "4s", "8s"])' "$(leader)"
  (($(metric "$(leader)" "$errors") >= 20)) || fail "the errors are not counted"
  [[ $(metric "$(leader)" "shoal_cluster_ready{cluster=\"broken-1\",namespace=\"$OTHER\"}") == 0 ]] ||
    fail "a broken cluster counts as ready"
  kubectl delete --namespace "$OTHER" graphclusters --all >/dev/null
}

a_leader_that_is_stopped_hands_over() {
  local old log
  old=$(leader)
  log=$(k logs --follow "$old" | { read -r && k delete pod "$old" >/dev/null && cat; })
  [[ $log == *"released the Lease"* ]] || fail "the leader kept the Lease: $log"
  await leads
  acts
}

a_leader_whose_lease_is_taken_stops_and_a_silent_holder_is_replaced() {
  local old
  k rollout status "$OPERATOR" --timeout "${PATIENCE}s"
  old=$(leader)
  k patch lease shoal-operator --type merge --patch '{"spec": {"holderIdentity": "silent"}}'
  await was_deposed "$old" "now held by"
  await leads
  acts
}

a_leader_that_cannot_renew_stops() {
  local old binding
  old=$(leader)
  binding=$(k get rolebinding shoal-operator-lease --output json | jq 'del(.metadata.resourceVersion, .metadata.uid)')
  k delete rolebinding shoal-operator-lease
  await was_deposed "$old" "could not be renewed"
  k create --filename - <<<"$binding"
  await leads
  acts
}

an_upgrade_brings_new_definitions_and_restarts_no_cluster() {
  local before columns=(kubectl get customresourcedefinition graphplans.shoalgraph.io --output 'jsonpath={..additionalPrinterColumns[*].name}')
  before=$(k get pods --selector "$PODS" --output 'jsonpath={..uid}')
  [[ $("${columns[@]}") == *Older* ]] || fail "the older definition is not installed"
  chart upgrade charts/shoal --set podAnnotations.upgraded=once
  [[ $("${columns[@]}") == *Planner* ]] || fail "the definition was not upgraded"
  await leads
  acts
  [[ $(k get pods --selector "$PODS" --output 'jsonpath={..uid}') == "$before" ]] || fail "a pod was replaced"
}

the_cluster_outlives_the_release_and_a_new_one_takes_it_on() {
  helm uninstall shoal --namespace "$NAMESPACE" --wait
  await none_left pods --selector "$OPERATORS"
  kubectl get "${DEFINITIONS[@]}"
  k get graphcluster demo
  k wait --for condition=Ready --timeout 0 pods --selector "$PODS"
  install_chart
  acts
}

set_up
trap remove_extras EXIT
step an_older_chart_installs_for_two_namespaces
step it_keeps_to_its_namespaces
step its_network_policy_covers_its_connections
step it_listens_on_both_ip_families
step the_standby_does_nothing
step nothing_is_written_or_listed_while_nothing_changes
step broken_clusters_back_off_and_hold_up_no_other
step a_leader_that_is_stopped_hands_over
step a_leader_whose_lease_is_taken_stops_and_a_silent_holder_is_replaced
step a_leader_that_cannot_renew_stops
step an_upgrade_brings_new_definitions_and_restarts_no_cluster
step the_cluster_outlives_the_release_and_a_new_one_takes_it_on
echo "[${SECONDS}s] passed"
