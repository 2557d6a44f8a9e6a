#!/usr/bin/env bash
# The life of a cluster, as its users see it.
readonly CLUSTER=demo
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"

percent() { local text; text=$(field demo ".status.$1") && [[ $text == *% ]] && echo "${text%\%}"; }
degraded_more_than() { (($(events Degraded) > $1)); }

the_chart_installs_under_restricted_pod_security() {
  helm lint --strict charts/shoal
  install_chart
  k apply --dry-run=server --filename crds/samples
}

the_sample_becomes_ready() {
  k apply --filename crds/samples/demo.yaml
  start_client
  k wait --for condition=Ready --timeout "${PATIENCE}s" graphcluster/demo
  await has_event demo Normal Ready
}

a_graph_loads_through_the_service() {
  edit '{"adaptation": {"mode": "Disabled"}}'
  await_ready
  client shoal load data/graph.nt
  local quads
  quads=$(client bash -c 'sort -u data/graph.nt | wc -l')
  k wait --for "jsonpath={.status.quads}=$quads" --timeout "${PATIENCE}s" graphcluster/demo
}

clients_get_tls_by_every_name_and_plain_http_only_on_loopback() {
  local domain host
  domain=$(client grep -o ' svc\.[^ ]*' /etc/resolv.conf)
  for host in demo "demo.$NAMESPACE"{,.svc,".${domain# }"} "demo-shard-1-0.demo-pods.$NAMESPACE.svc"; do
    client shoal status --endpoint "https://$host:7700" >/dev/null
  done
  refused SHOAL_CA_FILE client env SHOAL_CA_FILE= shoal status
  refused allowPlainHttp client shoal status --endpoint http://demo:7700
  for host in 127.0.0.1 '[::1]'; do
    k exec demo-shard-0-0 --container shard -- env "SHOAL_TOKEN=$(token read)" shoal status --endpoint "http://$host:7700" >/dev/null
  done
}

# It is too large for memory, so the pod needs a place to keep it.
a_dump_over_http_1_0_arrives_whole() {
  # shellcheck disable=SC2016 # the pod's shell expands them
  client bash -c 'printf "GET /store HTTP/1.0\r\nHost: demo:7700\r\nAccept: application/n-quads\r\nAuthorization: Bearer %s\r\n\r\n" "$SHOAL_TOKEN" |
    openssl s_client -quiet -connect demo:7700 >reply 2>/dev/null
    sed "1,/^\r$/d" reply | sort | cmp - <(shoal dump | sort)' || fail "the reply begins: $(client head -c 600 reply)"
}

locality_has_risen() {
  bench 5s 0 >/dev/null || fail "the workload failed while vertices moved"
  (($(percent locality) >= $1 + 10 && $(percent cutTraversals) <= $2 - 20))
}

the_operator_moves_vertices_and_locality_rises() {
  bench 8s 0 >/dev/null
  await percent locality
  k get graphcluster
  local locality cut deadline=$((SECONDS + PATIENCE))
  locality=$(percent locality)
  cut=$(percent cutTraversals)
  (($(moved) == 0)) || fail "vertices moved while adaptation was disabled"

  edit '{"adaptation": {"mode": "Auto", "planners": ["wasp"]}}'
  until locality_has_risen "$locality" "$cut"; do
    ((SECONDS < deadline)) || fail "locality did not rise enough from $locality%, with $cut% of traversals cut"
  done
  k get graphcluster
  moved_more_than 0 || fail "the status counts no move"
  await find_plan '.action == "Move"'
}

# Inserts one triple after another until the file `stop` appears, and notes those that were acknowledged.
write_until_stopped() {
  # shellcheck disable=SC2016 # the pod's shell expands them
  client bash -c 'for ((i = 0; ; i++)); do
    [[ ! -e stop ]] || exit 0
    triple="<urn:test:$i> <urn:test:next> <urn:test:$((i + 1))> ."
    echo "$triple" >>attempted
    if shoal query "INSERT DATA { $triple }" &>/dev/null; then echo "$triple" >>acknowledged; fi
    sleep 0.1
  done'
}

nothing_is_lost_when_a_shard_and_the_operator_are_deleted_in_mid_run() {
  local before writer reader report
  before=$(moved)
  write_until_stopped &
  writer=$!
  # Queries may fail while a shard is away, but none may be answered wrongly.
  exec {report}< <(bench 20s 1 --json 2>/dev/null)
  reader=$!
  await client test -s acknowledged
  await moved_more_than "$before"
  k delete "$(k get pod --selector app.kubernetes.io/name=shoal-operator --output name)" pod/demo-shard-1-0
  await_ready
  jq --slurp --exit-status '.[0] | {queries, errors, wrong} | ., .wrong == 0 and .queries > .errors' \
    --compact-output <&"$report" || fail "a query was answered wrongly, or none was answered"
  wait "$reader" || true
  client touch stop
  wait "$writer"

  # shellcheck disable=SC2016 # the pod's shell expands them
  client bash -euo pipefail -c 'shoal dump | sort >dumped
    lost=$(sort -u data/graph.nt acknowledged | comm -23 - dumped | wc -l)
    invented=$(sort -u data/graph.nt attempted | comm -13 - dumped | wc -l)
    echo "$(wc -l <acknowledged) of $(wc -l <attempted) writes acknowledged; $lost quads lost, $invented invented"
    ((lost == 0 && invented == 0))' || fail "the dump is not what was written"
}

adaptation_resumes() {
  local before deadline=$((SECONDS + PATIENCE))
  before=$(moved)
  while ! moved_more_than "$before"; do
    ((SECONDS < deadline)) || fail "the new operator moved nothing"
    bench 5s 2 >/dev/null
  done
  k get graphcluster
  local log
  log=$(operator_log)
  [[ $log != *applied* ]] || fail "the new operator applied objects that had not changed: $log"
}

the_loss_of_the_log_pod_is_reported_and_outlived() {
  local before
  before=$(events Degraded)
  k delete pod demo-log-0
  await degraded_more_than "$before"
  await_ready
  await client shoal query 'INSERT DATA { <urn:test:log> <urn:test:is> "back" }'
}

the_cluster_serves_without_the_operator_which_then_repairs_it() {
  stop_operator
  client shoal query 'INSERT DATA { <urn:test:operator> <urn:test:is> "away" }'
  bench 1s 0 >/dev/null
  k delete service demo
  start_operator
  await_ready
}

impossible_edits_are_refused() {
  refused "spec.shards" edit '{"shards": 0}'
  refused "spec.replicas" edit '{"replicas": 0}'
  refused "cannot be lowered" edit '{"storage": {"size": "1Mi"}}'
  refused "spec.adaptation.interval" edit '{"adaptation": {"interval": "soon"}}'
  refused "at most 40" create a-name-that-leaves-no-room-for-the-names-of-pods '{shards: 1}'
  refused "unknown field" create misspelt '{shards: 1, adaptation: {mood: Auto}}'

  edit '{"podOverlay": {"spec": {"hostnames": "two"}}}'
  await has_reason demo InvalidSpec spec.hostnames
  await has_event demo Warning InvalidSpec
  k wait --for condition=Available --timeout 0 graphcluster/demo
  edit '{"podOverlay": null}'
  await_ready
}

a_broken_cluster_says_why_and_harms_nothing() {
  create unreadable '{shards: 1, server: {allowedHosts: ["example.org:port"]}}'
  k create service clusterip taken --tcp 80
  create taken '{shards: 1}'
  await has_reason unreadable InvalidSpec "not HOST or HOST:PORT"
  await has_reason taken NameTaken "Service taken"
  k delete graphcluster unreadable taken
  [[ $(k get service taken --output 'jsonpath={.spec.ports[*].port}{.metadata.ownerReferences}') == 80 ]] ||
    fail "the operator changed a Service that is not its own"
}

changed_settings_reach_the_shards() {
  local ask='ASK { <urn:test:in> <urn:test:a> "graph" }'
  client shoal query 'INSERT DATA { GRAPH <urn:test:graph> { <urn:test:in> <urn:test:a> "graph" } }'
  [[ $(client shoal query --format json "$ask" | jq .boolean) == false ]] || fail "the default graph is the union"
  edit '{"server": {"unionDefaultGraph": true, "refuseStaleReads": false, "queryTimeout": "30s",
    "cacheSize": "64Mi", "redisMemory": "1Gi", "maxRequestSize": "32Mi"}, "security": {"allowPlainHttp": true}}'
  await has_event demo Normal Updating
  await_ready
  [[ $(client shoal query --format json "$ask" | jq .boolean) == true ]] || fail "the default graph is not the union"
  client shoal status --endpoint http://demo:7700 >/dev/null
}

volumes_outlive_their_cluster() {
  local before
  before=$(fingerprint)
  k delete graphcluster demo
  await none_left statefulsets,services,pods,graphplans,configmaps --selector "$PODS"
  create demo '{shards: 3, storage: {size: 1Gi}}'
  await_ready
  [[ $(fingerprint) == "$before" ]] || fail "the new cluster does not hold the old one's graph"
}

uninstalling_the_chart_keeps_the_cluster() {
  the_role_has_sufficed
  helm uninstall shoal --namespace "$NAMESPACE" --wait
  k get graphcluster demo
  bench 1s 0 >/dev/null
}

set_up
step the_chart_installs_under_restricted_pod_security
step the_sample_becomes_ready
step a_graph_loads_through_the_service
step clients_get_tls_by_every_name_and_plain_http_only_on_loopback
step a_dump_over_http_1_0_arrives_whole
step the_operator_moves_vertices_and_locality_rises
step nothing_is_lost_when_a_shard_and_the_operator_are_deleted_in_mid_run
step adaptation_resumes
step the_loss_of_the_log_pod_is_reported_and_outlived
step the_cluster_serves_without_the_operator_which_then_repairs_it
step impossible_edits_are_refused
step a_broken_cluster_says_why_and_harms_nothing
step changed_settings_reach_the_shards
step volumes_outlive_their_cluster
step uninstalling_the_chart_keeps_the_cluster
echo "[${SECONDS}s] passed"
