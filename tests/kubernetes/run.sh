#!/usr/bin/env bash
# Usage: run.sh BINARY SCENARIO...
# Runs the named files of scenarios/ on a disposable one-node Kubernetes, with an image made from the `shoal` BINARY
# and the `shoal-operator` beside it.
# The scenario `upgrade` starts from the `shoal` of 0.1.0 that SHOAL_TEST_RELEASED names.
# To use another cluster, name its kubeconfig in SHOAL_TEST_KUBECONFIG, and in SHOAL_TEST_IMAGE an
# image (REPOSITORY:TAG) that it can pull. The current context is never used.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
cluster=$here/cluster.sh

die() { echo "run.sh: $*" >&2; exit 1; }

(($# >= 2)) || die "usage: run.sh BINARY SCENARIO..."
binary=$1 scenarios=("${@:2}")
for scenario in "${scenarios[@]}"; do
  [[ -x $here/scenarios/$scenario.sh ]] ||
    die "there is no scenario $scenario; choose from: $(basename -s .sh "$here"/scenarios/*.sh | xargs)"
done

# run_scenarios IMAGE [COMMAND...]: each through COMMAND, if there is one.
run_scenarios() {
  for scenario in "${scenarios[@]}"; do
    echo "--- $scenario"
    "${@:2}" "$here/scenarios/$scenario.sh" "$1"
  done
}

# build_image TAG: from the programs in $context.
build_image() {
  "$cluster" build "$1" --quiet --file "$here/../../Dockerfile" \
    --build-arg BASE=localhost/base:bookworm --build-arg BINARY=prebuilt "$context"
}

if [[ -n ${SHOAL_TEST_KUBECONFIG:-} ]]; then
  [[ -f $SHOAL_TEST_KUBECONFIG && -s $SHOAL_TEST_KUBECONFIG ]] ||
    die "SHOAL_TEST_KUBECONFIG is not a kubeconfig file: $SHOAL_TEST_KUBECONFIG"
  [[ ${SHOAL_TEST_IMAGE:-} =~ :[^/]+$ ]] || die "set SHOAL_TEST_IMAGE to a REPOSITORY:TAG that the cluster can pull"
  run_scenarios "$SHOAL_TEST_IMAGE" env "KUBECONFIG=$(realpath "$SHOAL_TEST_KUBECONFIG")"
  exit
fi

[[ -f $binary && -x $binary ]] || die "$binary is not a built shoal"
operator=$(dirname "$binary")/shoal-operator
[[ -f $operator && -x $operator ]] || die "$operator is missing: build the package shoal-operator too"
((EUID == 0)) || die "the disposable cluster needs root; or set SHOAL_TEST_KUBECONFIG and SHOAL_TEST_IMAGE"
"$cluster" install
"$cluster" base
if "$cluster" exec true 2>/dev/null; then
  die "a test cluster is already up: wait for its run, or end it with $cluster down"
fi

context=$(mktemp -d)
trap '"$cluster" down; rm -rf "$context"' EXIT
trap 'exit 130' INT TERM
install -m755 "$binary" "$context/shoal"
install -m755 "$operator" "$context/shoal-operator"
image=localhost/shoal:test
"$cluster" up
build_image "$image"
if [[ -n ${SHOAL_TEST_RELEASED:-} ]]; then
  install -m755 "$SHOAL_TEST_RELEASED" "$context/shoal"
  export SHOAL_TEST_RELEASED_IMAGE=localhost/shoal:released
  build_image "$SHOAL_TEST_RELEASED_IMAGE"
fi
run_scenarios "$image" "$cluster" exec
