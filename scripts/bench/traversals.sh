#!/usr/bin/env bash
# Usage: traversals.sh BINARY
# Measures, on four shards, the network rounds of a two-hop neighbourhood and the time to add an edge to a hub.
# VERTICES (100000), DEGREE (1000000) and SAMPLES (200) may be set in the environment.
set -euo pipefail
export LC_ALL=C
shoal=${1:?usage: traversals.sh BINARY}
source "$(dirname "$0")/../local-cluster.sh"

VERTICES=${VERTICES:-100000} DEGREE=${DEGREE:-1000000} SAMPLES=${SAMPLES:-200}
SHARDS=4 SMALL_DEGREE=10

prepare() {
  local name
  for name in VERTICES DEGREE SAMPLES; do
    [[ ${!name} =~ ^[1-9][0-9]*$ ]] || die "$name must be a positive number."
  done
  for name in curl jq; do command -v $name >/dev/null || die "The benchmark needs $name."; done
}

# Placement stays by hash, where nearly every hop leaves its shard.
start_shards() { start_cluster --shards $SHARDS --mode disabled; }

measure_rounds() {
  local direction shard endpoints=()
  start_shards
  for ((shard = 0; shard < SHARDS; shard++)); do endpoints+=(--endpoint "http://127.0.0.1:$((port + shard))"); done
  quietly "$shoal" generate power-law --vertices "$VERTICES" --out "$work"
  quietly "$shoal" load "$work/edges.txt"
  for direction in out both; do
    quietly "$shoal" generate traversals --templates two-hop --direction $direction --out "$work"
    "$shoal" bench --json "${endpoints[@]}" "$work"/workload-*.jsonl >"$work/rounds-$direction.json"
  done
  stop_jobs
}

# A hub for each direction, and a small vertex for each sample, so that none grows past its size.
write_stars() {
  awk -v degree="$DEGREE" -v small=$SMALL_DEGREE -v samples="$SAMPLES" '
    function stars(name, edges, i) {
      printf "<urn:out-%s> <urn:star> \"yes\" .\n<urn:in-%s> <urn:star> \"yes\" .\n", name, name
      for (i = 0; i < edges; i++) {
        printf "<urn:out-%s> <urn:edge> <urn:leaf-%d> .\n", name, i
        printf "<urn:leaf-%d> <urn:edge> <urn:in-%s> .\n", i, name
      }
    }
    BEGIN { stars("hub", degree); for (n = 0; n < samples; n++) stars("small-" n, small) }'
}

# edge DIRECTION VERTEX OTHER_END
edge() {
  if [[ $1 == out ]]; then echo "<urn:out-$2> <urn:edge> $3"; else echo "$3 <urn:edge> <urn:in-$2>"; fi
}

# check_degree DIRECTION EDGES
check_degree() {
  local found
  found=$("$shoal" query --format json "SELECT (COUNT(*) AS ?n) { $(edge "$1" hub '?other') }" |
    jq -r '.results.bindings[0].n.value')
  [[ $found == "$2" ]] || die "The hub has $found $1-edges, not $2."
}

# request PORT FIELD=TEXT SERIES: one request in curl's configuration, which prints its answer and its time.
request() {
  cat <<END
url = "http://127.0.0.1:$1/sparql"
noproxy = "*"
fail
data-urlencode = "$2"
write-out = "{\"series\": \"$3\", \"seconds\": %{time_total}}"
END
}

# The shards take turns, and so does the order of hub and small vertex. One curl keeps its connections.
# The read also asks for a literal of the vertex, so that it waits for that vertex's shard to apply the write.
write_requests() {
  local sample direction vertex vertices triple separator=""
  for ((sample = 0; sample < SAMPLES; sample++)); do
    if ((sample / SHARDS % 2)); then vertices=(hub "small-$sample"); else vertices=("small-$sample" hub); fi
    for direction in out in; do
      for vertex in "${vertices[@]}"; do
        triple=$(edge $direction "$vertex" "<urn:new-$direction-$vertex-$sample>")
        echo "$separator"
        request $((port + sample % SHARDS)) "update=INSERT DATA { $triple }" "$direction-${vertex%-*}"
        printf 'output = "/dev/null"\nnext\n'
        request $((port + sample % SHARDS)) "query=ASK { $triple . <urn:$direction-$vertex> <urn:star> ?yes }" "$direction-${vertex%-*}"
        separator=next
      done
    done
  done
}

measure_writes() {
  local direction
  start_shards
  write_stars >"$work/stars.nt"
  quietly "$shoal" load "$work/stars.nt"
  for direction in out in; do check_degree $direction "$DEGREE"; done
  write_requests >"$work/requests"
  curl --disable --silent --show-error --fail-early --config "$work/requests" >"$work/replies"
  # A sample is three values: the write's time, the read's answer and the read's time.
  jq -s '[range(0; length; 3) as $i | .[$i:$i + 3]
    | if .[1].boolean then {series: .[0].series, ms: ((.[0].seconds + .[2].seconds) * 1000)}
      else error("a read missed the write before it") end]' "$work/replies" >"$work/writes.json"
  for direction in out in; do check_degree $direction $((DEGREE + SAMPLES)); done
  stop_jobs
}

median_ms() {
  jq --arg series "$1" 'map(select(.series == $series).ms) | sort
    | (.[(length - 1) / 2 | floor] + .[length / 2 | floor]) / 2' "$work/writes.json"
}

report() {
  local direction figures hub small
  printf '\nTwo-hop neighbourhoods in a power-law graph of %s vertices; %s shards\n' "$VERTICES" $SHARDS
  printf '%-12s %12s %12s %12s\n' direction traversals "mean rounds" "max rounds"
  for direction in out both; do
    read -ra figures < <(jq -r '[.queries, .meanRounds, .maxRounds] | @tsv' "$work/rounds-$direction.json")
    printf '%-12s %12d %12.2f %12d\n' $direction "${figures[@]}"
  done
  printf '\nAdding one edge until a read sees it, ms; %s shards; %s cores; medians of %s\n' \
    $SHARDS "$(getconf _NPROCESSORS_ONLN)" "$SAMPLES"
  printf '%-12s %16s %16s %8s\n' direction "$DEGREE edges" "$SMALL_DEGREE edges" ratio
  for direction in out in; do
    hub=$(median_ms $direction-hub) small=$(median_ms $direction-small)
    printf '%-12s %16.3f %16.3f %8.2f\n' $direction "$hub" "$small" "$(jq -n "$hub / $small")"
  done
}

prepare
echo "Counting rounds"
measure_rounds
echo "Timing writes"
measure_writes
report
