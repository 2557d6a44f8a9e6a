#!/usr/bin/env bash
# What each planner gains, and what the loop costs where there is nothing to gain. docs/performance.md has the method.
# Usage: planners.sh SHOAL DATA [PART]...
set -euo pipefail
shoal=$1 data=$2
# shellcheck source=../local-cluster.sh
source "$(dirname "$0")/../local-cluster.sh"

PARTS=(lubm watdiv gnutella complementary steady overhead memory)
LUBM=(--data "$data/lubm/lubm10.nt.xz")
SELECTIVE=$data/lubm/queries-selective.jsonl
WATDIV=(--data "$data/watdiv/watdiv10.nt.xz" --queries "$data/watdiv/queries-basic.jsonl" --templates "L,S,F")
GNUTELLA=$data/real/p2p-Gnutella08.txt.gz

compare() { "$shoal" compare --clients 4 "$@" 2>"$work/compare.log" || { cat "$work/compare.log" >&2; exit 1; }; }

manifest() {
  echo "{apiVersion: shoalgraph.io/v1alpha1, kind: GraphCluster, metadata: {name: bench}, spec: {shards: 4, adaptation: {$1}}}" \
    >"$work/cluster.yaml"
  echo "$work/cluster.yaml"
}

# walks VERTICES COUNT: three-step walks from uniform starts.
walks() {
  awk -v vertices="$1" -v count="$2" 'BEGIN { srand(1); for (i = 0; i < count; i++)
    printf "{\"traverse\": {\"kind\": \"walk\", \"start\": \"urn:shoal:v/%d\", \"hops\": 3, \"direction\": \"both\", \"seed\": %d}}\n", rand() * vertices, i }'
}

lubm() {
  compare "${LUBM[@]}" --queries "$SELECTIVE" --planners hash,wasp,sedge,metis,border,awapart,all
  echo "TAPER, for at most 8 iterations:"
  compare "${LUBM[@]}" --queries "$SELECTIVE" --planners taper --plans 8
  echo "METIS without a workload, scored by a query that follows every edge once:"
  printf '{"query": "SELECT (COUNT(*) AS ?%s) { ?s ?p ?o FILTER(?s != ?o) }"}\n' a b >"$work/edges.jsonl"
  compare "${LUBM[@]}" --queries "$work/edges.jsonl" --planners metis --cold
}

watdiv() {
  compare "${WATDIV[@]}" --planners hash,wasp,sedge,metis,border,metis+border,taper,awapart,all
  echo "With the F templates joining later:"
  compare "${WATDIV[@]}" --planners awapart --later F
}

gnutella() {
  start_cluster --mode disabled
  quietly "$shoal" load "$GNUTELLA"
  quietly "$shoal" generate traversals --templates one-hop,two-hop,walk --hot-spots 1 --out "$work/gnutella"
  stop_jobs
  compare --data "$GNUTELLA" --queries "$work/gnutella/workload-0.jsonl"
}

# by_partitionings EDGES VERTICES
by_partitionings() {
  local count
  walks "$2" 8000 >"$work/walks.jsonl"
  for count in 1 2 3 4 5; do
    compare --data "$1" --queries "$work/walks.jsonl" --planners metis --cold --score 1ms --json \
      -f "$(manifest "interval: 200ms, copyBudget: 400%, metis: {partitionings: $count}")"
  done | jq --slurp --raw-output '[.. | objects | select(has("run")) | 1 - .oneShardShare] | .[0] as $first | to_entries[]
    | "\(.key + 1): \(.value * 1000 | round / 10)% of the walks cross shards, fewer by a factor of \($first / ([.value, 1e-9] | max) * 10 | round / 10)"'
}

complementary() {
  quietly "$shoal" generate power-law --vertices 20000 --out "$work/communities"
  echo "Partitionings of a graph with communities:"
  by_partitionings "$work/communities/edges.txt" 20000
  echo "Of Gnutella:"
  by_partitionings "$GNUTELLA" 6301
}

# settle WORKLOAD CLIENTS: replays it until 30 seconds have brought no new plan.
settle() {
  local plans=0 before=-1
  until ((plans == before)) && "$shoal" plans --json | jq --exit-status 'all(.state != "Applying")' >/dev/null; do
    quietly "$shoal" bench "$1" --clients "$2" --duration 30s
    before=$plans plans=$("$shoal" plans --json | jq 'map(.name | split("-")[1] | tonumber) | max // 0')
  done
}

steady() {
  local vertices
  start_cluster
  quietly "$shoal" load "${LUBM[1]}"
  vertices=$("$shoal" status --json | jq '[.shards[].vertices] | add')
  settle "$SELECTIVE" 1
  "$shoal" bench "$SELECTIVE" --clients 1 --duration 5m --json | jq --raw-output --argjson vertices "$vertices" \
    '"In five minutes after settling, \(.verticesMoved) of \($vertices) vertices moved, and \(.oneShardShare * 1000 | round / 10)% of the queries ran on one shard."'
  stop_jobs
}

# cpu_ticks PID: of `shoal up`, which runs the loop, and of all its children.
cpu_ticks() {
  local pid
  for pid in "$1" $(pgrep --parent "$1"); do cat "/proc/$pid/stat"; done | awk '{ ticks += $14 + $15 } END { print ticks }'
}

overhead() {
  local mode pair before queries
  local -A pids endpoints
  awk 'BEGIN { srand(1); for (i = 0; i < 400000; i++) print i % 50000, int(rand() * 50000) }' >"$work/random.txt"
  walks 50000 200000 >"$work/walks.jsonl"
  for mode in disabled auto; do
    CLUSTER_NAME=$mode start_cluster --mode "$mode"
    pids[$mode]=$! endpoints[$mode]=$SHOAL_ENDPOINT
    quietly "$shoal" load "$work/random.txt"
  done
  # Even a random graph has a better partitioning than hashing. Only after that is there nothing to gain.
  settle "$work/walks.jsonl" 4
  for pair in {1..10}; do
    shuf "$work/walks.jsonl" | sed -n 1,40000p >"$work/some.jsonl"
    for mode in disabled auto; do
      before=$(cpu_ticks "${pids[$mode]}")
      queries=$("$shoal" bench "$work/some.jsonl" --endpoint "${endpoints[$mode]}" --clients 4 --duration 10s --json | jq .queries)
      echo "$pair $mode $(($(cpu_ticks "${pids[$mode]}") - before)) $queries"
    done
  done | awk '{ ticks[$2] += $3; queries[$2] += $4; each = $3 / $4 }
    $2 == "disabled" { base = each } $2 == "auto" { printf "pair %d: %.3f\n", $1, each / base }
    END { printf "CPU time per query, Auto over Disabled: %.3f\n", ticks["auto"] / queries["auto"] / (ticks["disabled"] / queries["disabled"]) }'
  "$shoal" plans
  stop_jobs
}

# On a graph that passes every bound of the planners.
memory() {
  local up
  quietly "$shoal" generate power-law --vertices 1000000 --out "$work/large"
  walks 1000000 200000 >"$work/walks.jsonl"
  start_cluster -f "$(manifest "interval: 2s, movesPerSecond: 100000")"
  up=$!
  quietly "$shoal" load "$work/large/edges.txt"
  "$shoal" bench "$work/walks.jsonl" --clients 2 --duration "${MEMORY_DURATION:-4m}" --interval 30s
  "$shoal" plans
  awk '/VmHWM/ { printf "The loop peaked at %d MiB.\n", $2 / 1024 }' "/proc/$up/status"
  stop_jobs
}

(($# < 3)) || PARTS=("${@:3}")
for part in "${PARTS[@]}"; do
  printf '\n== %s\n' "$part"
  case $part in
    lubm) lubm ;;
    watdiv) watdiv ;;
    gnutella) gnutella ;;
    complementary) complementary ;;
    steady) steady ;;
    overhead) overhead ;;
    memory) memory ;;
    *) die "There is no part $part." ;;
  esac
done
