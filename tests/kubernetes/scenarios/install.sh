#!/usr/bin/env bash
# What `make kind` does once the image is loaded, with the packaged chart, and then the demo's steps.
readonly CLUSTER=demo
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"

deploy() { DEPLOY_TIMEOUT=$((3 * PATIENCE))s scripts/deploy.sh "$KUBECONFIG" "$CONTEXT" "$scratch"/shoal-*.tgz "$1"; }
pods() { kubectl --namespace default get pods --selector "$PODS" --output json; }
pod_ids() { pods | jq '[.items[].metadata.uid] | sort'; }
all_run() { pods | jq --exit-status --arg image "$1" '[.items[].spec | .containers[], .initContainers[]? | .image] | unique == [$image]'; }
is_stuck() { [[ $(pods) == *InvalidImageName* ]]; }
# printed TEXT: the command with TEXT that deploy.sh gave the user.
printed() { grep -F -- "$1" "$scratch/output"; }
# In the test's own pod, whose namespace has no tokens.
shoal() { client env "SHOAL_ENDPOINT=https://demo.default:7700" "SHOAL_TOKEN=$SHOAL_TOKEN" shoal "$@"; }
dumped() { shoal dump | sort | sha256sum; }

remove_deployment() {
  local outcome=$?
  set +e
  [[ -z ${forwarding:-} ]] || kill "$forwarding"
  kubectl --namespace default delete graphcluster demo --ignore-not-found
  kubectl --namespace default delete persistentvolumeclaims,secrets --selector "$PODS" --wait=false
  helm uninstall shoal --namespace shoal-system --ignore-not-found
  kubectl delete namespace shoal-system --ignore-not-found --wait=false
  rm -rf "$scratch"
  (exit "$outcome")
  clean_up
}

the_packaged_chart_is_deployed() {
  # shellcheck source=scripts/packaging.sh
  (source scripts/packaging.sh && package_chart "$scratch")
  deploy "$IMAGE" | tee "$scratch/output"
  all_run "$IMAGE" >/dev/null
}

the_printed_commands_connect() {
  eval "$(printed 'export SHOAL_TOKEN')"
  # On a free port, in case this machine has a cluster of its own.
  eval "exec $(printed port-forward | sed 's/ 7700$/ :7700/')" >"$scratch/forwarding" &
  forwarding=$!
  await grep -q 127.0.0.1 "$scratch/forwarding"
  local address get=(curl --disable --silent --show-error --fail --noproxy '*')
  address=$(grep -om1 '127\.0\.0\.1:[0-9]*' "$scratch/forwarding")
  "${get[@]}" --oauth2-bearer "$SHOAL_TOKEN" "http://$address/status" | jq --exit-status .ready
  [[ $("${get[@]}" --header 'Accept: text/html' "http://$address/") == *"<script"* ]] || fail "the console is not served"
}

the_steps_of_the_demo_run() {
  start_client
  believe demo default
  shoal load data/graph.nt
  shoal bench --clients 4 --duration 8s data/workload-0.jsonl
  shoal bench --clients 4 --duration 8s data/workload-1.jsonl
  shoal status
}

the_same_image_restarts_nothing() {
  local before
  before=$(pod_ids)
  deploy "$IMAGE" >/dev/null
  [[ $(pod_ids) == "$before" ]] || fail "a pod was restarted"
}

a_new_image_replaces_a_broken_one_and_keeps_the_data() {
  local before next
  before=$(dumped)
  kubectl --namespace default patch graphcluster demo --type merge --patch '{"spec": {"image": "Not/An/Image"}}'
  await is_stuck
  # Another name for the same image.
  next=$(k get pod client --output 'jsonpath={.status.containerStatuses[0].imageID}')
  deploy "$next" >/dev/null
  all_run "$next" >/dev/null || fail "a pod runs another image"
  await dumped
  [[ $(dumped) == "$before" ]] || fail "the graph has changed"
}

set_up
# Here deploy.sh chooses the namespaces, and what the test finds in them is not its to delete.
found=$(kubectl get namespace shoal-system --ignore-not-found --output name &&
  kubectl --namespace default get persistentvolumeclaims,secrets --selector "$PODS" --output name)
[[ -z $found ]] || fail "the test needs a cluster without these: $found"
CONTEXT=$(kubectl config current-context) scratch=$(mktemp -d)
trap remove_deployment EXIT
step the_packaged_chart_is_deployed
step the_printed_commands_connect
step the_steps_of_the_demo_run
step the_same_image_restarts_nothing
step a_new_image_replaces_a_broken_one_and_keeps_the_data
echo "[${SECONDS}s] passed"
