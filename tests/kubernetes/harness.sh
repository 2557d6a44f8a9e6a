# shellcheck shell=bash
# What a scenario needs in order to drive the GraphCluster named $CLUSTER, and to leave Kubernetes as it was.
set -euo pipefail
readonly IMAGE=${1:?start this through run.sh}
: "${KUBECONFIG:?start this through run.sh}"
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

readonly NAMESPACE=shoal-test-$$ OPERATOR=deployment/shoal-operator PODS=app.kubernetes.io/instance=$CLUSTER
readonly DEFINITIONS=(customresourcedefinition/graph{clusters,plans,backups}.shoalgraph.io)
# For reads that should go on while the log is away.
# shellcheck disable=SC2034 # scenarios use it
readonly EVEN_IF_STALE="--endpoint=https://$CLUSTER:7700/sparql?stale=true"
readonly PATIENCE=${SHOAL_TEST_PATIENCE:-120}

fail() { echo "FAILED: $*" >&2; exit 1; }
k() { kubectl --namespace "$NAMESPACE" "$@"; }
token() { k get secret "${2:-$CLUSTER}-tokens" --ignore-not-found --output "jsonpath={.data.$1}" | base64 --decode; }
client() { k exec --stdin=false client -- env "SHOAL_TOKEN=$(token write)" "$@"; }
field() { k get graphcluster "$1" --output "jsonpath={$2}"; }
edit() { k patch graphcluster "${2:-$CLUSTER}" --type merge --patch "{\"spec\": $1}"; }
manifest() { echo "{apiVersion: shoalgraph.io/v1alpha1, kind: GraphCluster, metadata: {name: $1}, spec: $2}"; }
create() { k create --filename - <<<"---"$'\n'"$(manifest "$1" "$2")"; }
moved() { field "$CLUSTER" .status.verticesMoved; }
moved_more_than() { (($(moved) > $1)); }
bench() { client shoal bench --clients 4 --duration "$1" "data/workload-$2.jsonl" "${@:3}"; }
fingerprint() { client bash -o pipefail -c 'shoal dump | sort | sha256sum'; }
serves() { client shoal status --json | jq --exit-status .ready; }
status_has() { k get graphcluster "$CLUSTER" --output json | jq --exit-status ".status | $1"; }
events() { k get events --field-selector "involvedObject.name=$CLUSTER,reason=$1" --output name | wc -l; }
operator_log() { k logs "$OPERATOR"; }

step() {
  echo "[${SECONDS}s] ${1//_/ }"
  "$1"
}

await() { await_within "$PATIENCE" "$@"; }

# await_within SECONDS COMMAND...: runs it until it succeeds.
await_within() {
  local deadline=$((SECONDS + $1)) output
  shift
  until output=$("$@" 2>&1); do
    ((SECONDS < deadline)) || fail "gave up waiting for: $*"$'\n'"$output"
    sleep 0.5
  done
}

# refused TEXT COMMAND...: the command fails, and says TEXT.
refused() {
  local output
  if output=$("${@:2}" 2>&1); then fail "this should have been refused: ${*:2}"; fi
  [[ $output == *"$1"* ]] || fail "expected \"$1\" in: $output"
}

# has_reason CLUSTER REASON [TEXT]: so says the Ready condition, of the latest spec.
has_reason() {
  k get graphcluster "$1" --output json | jq --exit-status --arg reason "$2" --arg text "${3:-}" '
    .metadata.generation as $generation | .status.observedGeneration == $generation and
    any(.status.conditions[]; .type == "Ready" and .reason == $reason and (.message | contains($text)))'
}

has_event() { [[ -n $(k get events --field-selector "involvedObject.name=$1,type=$2,reason=$3" --output name) ]]; }
none_left() { local left; left=$(k get "$@" --output name) && [[ -z $left ]]; }

# believe CLUSTER [NAMESPACE]: has the client trust the authority that the cluster publishes.
believe() {
  local authority
  authority=$(kubectl --namespace "${2:-$NAMESPACE}" get configmap "$1-ca" --output 'jsonpath={.data.ca\.crt}')
  # shellcheck disable=SC2016 # the pod's shell expands them
  client bash -c 'touch believed.crt; [[ $(<believed.crt) == *"$0"* ]] || echo "$0" >>believed.crt' "$authority"
}

await_ready() {
  await has_reason "$CLUSTER" Ready
  believe "$CLUSTER"
  await serves
}

# find_plan CONDITION: prints the name of the newest GraphPlan whose status meets it.
find_plan() {
  k get graphplans --selector "$PODS" --output json | jq --exit-status --raw-output "
    .items | map(select(.status // empty | $1)) | max_by(.status.created) | .metadata.name // empty"
}

# deploy_chart install|upgrade CHART IMAGE
deploy_chart() {
  helm "$1" shoal "$2" --namespace "$NAMESPACE" --wait --timeout "${PATIENCE}s" \
    --set-string "image.repository=${3%:*},image.tag=${3##*:}" >/dev/null
}

install_chart() { deploy_chart install charts/shoal "$IMAGE"; }

start_operator() { k scale "$OPERATOR" --replicas 1; }

stop_operator() {
  k scale "$OPERATOR" --replicas 0
  await none_left pods --selector app.kubernetes.io/name=shoal-operator
}

the_role_has_sufficed() {
  local log
  log=$(operator_log)
  [[ $log != *"is forbidden: User"* ]] || fail "the operator's role lacks something: $log"
}

# start_load WORKLOAD [OPTION...]: replays it in the background, until stop_load.
start_load() {
  client rm -f stop-load reports
  # shellcheck disable=SC2016 # the pod's shell expands it
  client bash -c 'until [[ -e stop-load ]]; do shoal bench --clients 4 --duration 2s --json "$0" "$@" >>reports || exit; done' \
    "data/workload-$1.jsonl" "${@:2}" &
  load=$!
}

# Fails unless every query since start_load was answered, with the right number of rows.
stop_load() {
  client touch stop-load
  wait "$load" || fail "a query failed, or was answered wrongly"
  client cat reports | jq --slurp --exit-status --raw-output '
    select(all(.unchecked == 0)) | "\(map(.queries) | add) queries, all answered rightly"'
}

# A pod with a generated graph and its workloads in data/. It trusts the certificates in believed.crt.
start_client() {
  k create --filename - <<END
apiVersion: v1
kind: Pod
metadata: {name: client}
spec:
  terminationGracePeriodSeconds: 0
  securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
  volumes: [{name: work, emptyDir: {}}]
  containers:
    - name: client
      image: "$IMAGE"
      command: [sleep, infinity]
      workingDir: /work
      env:
        - {name: SHOAL_ENDPOINT, value: "https://$CLUSTER:7700"}
        - {name: SHOAL_CA_FILE, value: believed.crt}
      volumeMounts: [{name: work, mountPath: /work}]
      securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
END
  k wait --for condition=Ready --timeout "${PATIENCE}s" pod/client
  client shoal generate --universities 2 --seed 1 --out data
}

show_state() {
  k get graphclusters,graphplans,graphbackups,statefulsets,pods,persistentvolumeclaims --output wide
  k get graphclusters --output 'jsonpath={range .items[*]}{.status}{"\n"}{end}'
  k get events --field-selector type=Warning
  k logs --selector app.kubernetes.io/name --all-containers --prefix --tail 20
}

clean_up() {
  local outcome=$?
  set +e
  ((outcome == 0)) || show_state >&2
  helm uninstall shoal --namespace "$NAMESPACE" --ignore-not-found
  kubectl delete --ignore-not-found --wait=false "namespace/$NAMESPACE"
  # The next scenario installs them again.
  kubectl delete --ignore-not-found --timeout "${PATIENCE}s" "${DEFINITIONS[@]}"
  exit "$outcome"
}

set_up() {
  local program found
  for program in kubectl helm jq; do command -v "$program" >/dev/null || fail "$program is not on PATH"; done
  # The test's operator would take over real clusters, and its clean-up would delete them.
  found=$(kubectl get --ignore-not-found --output name "${DEFINITIONS[@]}")
  [[ -z $found ]] || fail "Shoal is already installed in this cluster; the test needs one without it"
  kubectl create namespace "$NAMESPACE"
  trap clean_up EXIT
  trap 'exit 130' INT TERM
  kubectl label namespace "$NAMESPACE" pod-security.kubernetes.io/enforce=restricted
}
