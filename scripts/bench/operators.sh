#!/usr/bin/env bash
# Usage: operators.sh BINARY [DATA]
# On four shards with hash placement: the rounds of selective queries as their rows grow, and what
# ORDER BY with LIMIT holds and sends. With DATA, the second is measured on DATA/lubm/lubm10.nt.xz.
set -euo pipefail
shoal=${1:?usage: operators.sh BINARY [DATA]} data=${2:-}
# shellcheck source=../local-cluster.sh
source "$(dirname "$0")/../local-cluster.sh"

# explain QUERY: what it did, as JSON.
explain() { "$shoal" query --explain --format json "PREFIX : <http://example.org/campus#> $1"; }

# first CLASS: the IRI of one of its members.
first() {
  "$shoal" query --format tsv "SELECT ?s { ?s a <http://example.org/campus#$1> } ORDER BY ?s LIMIT 1" | tail -1
}

# rounds TITLE PATTERN: the pattern continues from the students of a course, and then of a department.
rounds() {
  local start
  printf '%-10s' "$1"
  for start in "?s :takes $(first Course)" "?s :studiesIn $(first Department)"; do
    explain "SELECT * { $start . $2 }" | jq --join-output '" \(.rows) rows in \(.rounds) rounds;"'
  done
  echo
}

quietly "$shoal" generate --out "$work"
start_cluster --shards 4 --mode disabled
quietly "$shoal" load "$work/graph.nt"
rounds OPTIONAL 'OPTIONAL { ?s :takes ?c . ?c :name ?name }'
rounds EXISTS 'FILTER EXISTS { ?s :takes ?c . ?c :credits ?n FILTER(?n > 2) }'
rounds path '?s :studiesIn/:partOf+ ?whole'

graph=$work/graph.nt
[[ -z $data ]] || graph=$data/lubm/lubm10.nt.xz
cat >"$work/cluster.yaml" <<EOF
apiVersion: shoalgraph.io/v1alpha1
kind: GraphCluster
metadata: {name: top}
spec: {shards: 4, server: {queryMemory: 4Mi}, adaptation: {mode: Disabled}}
EOF
stop_jobs
start_cluster -f "$work/cluster.yaml"
quietly "$shoal" load "$graph"
echo "Every triple, with 4 MiB for a query's rows:"
for key in '?o' 'DESC(?s)'; do
  explain "SELECT * { ?s ?p ?o } ORDER BY $key LIMIT 10" | jq --raw-output --arg key "$key" '
    (.lines | map(select(.label == "Match"))[0].rows) as $kept
    | "  ORDER BY \($key) LIMIT 10 read \(.lines[-1].rows) rows, of which the shards kept \($kept)"'
done
echo "  Without the limit: $(explain 'SELECT * { ?s ?p ?o } ORDER BY ?o' 2>&1 | head -1 || true)"
