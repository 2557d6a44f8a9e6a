#!/usr/bin/env bash
# A real Prometheus, set up from the chart's PodMonitors and rules, watches a default cluster and one with `tlsSecret`.
# It runs beside this script, and so needs a route to the pods.
readonly CLUSTER=demo
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"
# shellcheck source=tests/chart/tools.sh
source tests/chart/tools.sh

readonly DEMO="namespace=\"$NAMESPACE\", cluster=\"demo\""

ask() { curl --silent --show-error --fail-with-body "http://$prometheus_address/api/v1/$1" "${@:2}"; }
prometheus_listens() { ss -Hltnp | awk -v pid="pid=$prometheus," 'index($0, pid) { print $4 }' | grep .; }
answers() { ask query --data-urlencode "query=$1" | jq --exit-status '.data.result | length > 0 and all(.value[1] != "NaN")'; }
has_alert() { answers "ALERTS{alertname=\"$1\", $DEMO}"; }
health_of() { k get "$@" --output json | argo_health; }

targets_are() {
  ask targets | jq --exit-status --argjson expected "$1" '
    [.data.activeTargets[] | [.labels.job, .labels.cluster, .labels.shard, (.scrapeUrl | split(":")[0]), .health]] |
    ., sort == $expected'
}

stop_prometheus() {
  local outcome=$?
  set +e
  [[ -z ${prometheus:-} ]] || { kill "$prometheus" && wait "$prometheus"; }
  ((outcome == 0)) || tail "$scratch/log" >&2
  rm -rf "$scratch"
  (exit "$outcome")
  clean_up
}

the_chart_installs_without_the_prometheus_operator() {
  install_chart
  k create --filename - <<<'---
{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {name: backups},
 spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}'
  create demo '{shards: 2, storage: {size: 1Gi}, server: {slowQuery: 1ms, redisMemory: 1Gi},
    adaptation: {interval: 1s, planners: [wasp]}, backup: {schedule: "@monthly", destination: {volume: {claimName: backups}}}}'
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30 -subj /CN=secure \
    -addext subjectAltName=DNS:secure -addext basicConstraints=CA:FALSE -keyout "$scratch/key" -out "$scratch/certificate" 2>/dev/null
  k create secret tls secure-certificate --key "$scratch/key" --cert "$scratch/certificate"
  create secure '{shards: 1, storage: {size: 1Gi}, security: {tlsSecret: secure-certificate}}'
  start_client
  await_ready
  await has_reason secure Ready
}

prometheus_discovers_and_scrapes_every_pod() {
  render --namespace "$NAMESPACE" --set monitoring.podMonitor.interval=2s >"$scratch/chart.json"
  jq --arg kubeconfig "$KUBECONFIG" --from-file tests/chart/scrape-config.jq "$scratch/chart.json" >"$scratch/config.yaml"
  jq '.[] | select(.kind == "PrometheusRule").spec' "$scratch/chart.json" >"$scratch/rules.yaml"
  "$SHOAL_TEST_TOOLS/chart/bin/prometheus" --config.file "$scratch/config.yaml" --storage.tsdb.path "$scratch/data" \
    --web.listen-address 127.0.0.1:0 2>"$scratch/log" &
  prometheus=$!
  await prometheus_listens
  prometheus_address=$(prometheus_listens)
  await targets_are '[["shoal", "demo", "0", "https", "up"], ["shoal", "demo", "1", "https", "up"],
    ["shoal", "secure", "0", "https", "up"], ["shoal-operator", null, null, "http", "up"]]'
}

every_dashboard_query_returns_data() {
  local dashboard queries query
  client shoal load data/graph.nt
  start_load 0
  await answers "sum(rate(shoal_vertices_moved_total{$DEMO}[1m])) > 0"
  client shoal query 'INSERT DATA { <urn:a> <urn:b> <urn:c> }'
  dashboard=$(k get configmap shoal-dashboard --output 'jsonpath={.data.shoal\.json}')
  # Grafana would fill the variables in, and turn label_values(SERIES, LABEL) into a look-up.
  queries=$(jq --raw-output --arg namespace "$NAMESPACE" '
    (.templating.list[] | select(.type == "query").query | capture("^label_values\\((?<series>.*), (?<name>\\w+)\\)$") |
      "count(\(.series)) by (\(.name)) unless on (\(.name)) vector(1)"), .panels[].targets[].expr |
    gsub("\\$namespace"; $namespace) | gsub("\\$cluster"; "demo") | gsub("\\$__rate_interval"; "5m")' <<<"$dashboard")
  while read -r query; do await answers "$query"; done <<<"$queries"
  echo "$(wc -l <<<"$queries") queries, all with data"
  await answers "sum(shoal_plans{$DEMO}) > 0"
  stop_load
}

the_alerts_read_metrics_that_exist() {
  local names name
  k create --filename - <<<'---
{apiVersion: shoalgraph.io/v1alpha1, kind: GraphBackup, metadata: {name: first}, spec: {cluster: demo}}'
  k wait --for condition=Completed --timeout "${PATIENCE}s" graphbackup/first
  await answers "time() - shoal_backup_last_success_timestamp_seconds{$DEMO} < 3600 and shoal_backup_scheduled == 1"
  names=$(jq --raw-output '.groups[].rules[].expr' "$scratch/rules.yaml" | grep -o 'shoal_[a-z_]*' | sort -u)
  for name in $names; do await answers "$name"; done
}

logs_are_json_and_hold_slow_queries() {
  k logs demo-shard-0-0 --container shard | jq --slurp --exit-status '
    all(.timestamp and .level) and any(.message == "slow query" and (.text | contains("SELECT")))'
  operator_log | jq --slurp --exit-status 'any(.message == "leading")'
}

argo_cd_reads_real_objects() {
  [[ $(health_of graphcluster demo) == Healthy ]] || fail "a ready cluster is not Healthy"
  [[ $(health_of graphbackup first) == Healthy ]] || fail "a completed backup is not Healthy"
  await find_plan '.state == "Done"'
  [[ $(health_of graphplan "$(find_plan '.state == "Done"')") == Healthy ]] || fail "a plan that is done is not Healthy"
}

an_outage_raises_its_alerts() {
  has_alert ShoalLogDown >/dev/null && fail "the log counts as down"
  has_alert ShoalShardDown >/dev/null && fail "a shard counts as down"
  stop_operator
  k scale statefulset demo-log demo-shard-1 --replicas 0
  await has_alert ShoalLogDown
  await has_alert ShoalShardDown
  await answers 'ALERTS{alertname="ShoalOperatorDown"}'
  start_operator
  await_ready
  await answers 'absent(ALERTS{alertname=~"ShoalLogDown|ShoalShardDown|ShoalOperatorDown"})'
}

set_up
scratch=$(mktemp -d)
trap stop_prometheus EXIT
step the_chart_installs_without_the_prometheus_operator
step prometheus_discovers_and_scrapes_every_pod
step every_dashboard_query_returns_data
step the_alerts_read_metrics_that_exist
step logs_are_json_and_hold_slow_queries
step argo_cd_reads_real_objects
step an_outage_raises_its_alerts
echo "[${SECONDS}s] passed"
