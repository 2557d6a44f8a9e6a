#!/usr/bin/env bash
# How soon Sedge regains its one-shard share when a generated hot spot shifts, with a full copy budget.
# Usage: shifts.sh SHOAL [COPY_BUDGET [SEED]]
set -euo pipefail
shoal=$1 budget=${2:-2%} seed=${3:-0}
# shellcheck source=../local-cluster.sh
source "$(dirname "$0")/../local-cluster.sh"

cat >"$work/cluster.yaml" <<EOF
apiVersion: shoalgraph.io/v1alpha1
kind: GraphCluster
metadata: {name: shifts}
spec: {shards: 4, adaptation: {interval: 1s, planners: [sedge], copyBudget: "$budget"}}
EOF
quietly "$shoal" generate --universities 8 --hot-spots 4 --seed "$seed" --out "$work/data"
start_cluster -f "$work/cluster.yaml"
quietly "$shoal" load "$work/data/graph.nt"

for spot in 0 1 2 3; do
  "$shoal" bench "$work/data/workload-$spot.jsonl" --clients 4 --duration 20s --interval 1s --json >"$work/run.json"
  # The level is the first hot spot's share over its last five seconds.
  level=${level:-$(jq '[.timeline[-5:][].oneShardShare // empty] | add / length' "$work/run.json")}
  replacing=$("$shoal" plans --json | jq '[.[] | select(.action == "Replace") | .name | split("-")[1] | tonumber]')
  jq -r --argjson level "$level" --argjson replacing "$replacing" --argjson seen "${seen:-[]}" --arg spot "$spot" '
    def percent: "\(. * 100 | round)%";
    ([.timeline[] | select(.oneShardShare >= 0.9 * $level) | .seconds | round][0] // "never") as $regained
    | "Hot spot \($spot): nine tenths of \($level | percent) at \($regained) s,"
    + " \([.timeline[-5:][].oneShardShare // empty] | add / length | percent) at the end,"
    + " \($replacing - $seen | length) plans replaced sets"' "$work/run.json"
  seen=$replacing
done
