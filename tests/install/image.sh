#!/usr/bin/env bash
# Builds the Dockerfile from the checkout with buildah, and runs the demo in the image. It needs no registry:
# Debian comes from debootstrap, and this machine's Rust and its fetched crates stand in for the builder's.
set -euo pipefail
cd "$(dirname "$0")/../.."
cluster=tests/kubernetes/cluster.sh
BASE=localhost/base:bookworm BUILDER=localhost/builder:test IMAGE=localhost/shoal:compiled

recipes=$(mktemp -d)
trap 'rm -rf "$recipes"' EXIT
cat >"$recipes/builder" <<END
FROM $BASE
RUN apt-get -qq update && DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends build-essential
ENV CARGO_HOME=/cargo CARGO_NET_OFFLINE=true PATH=/rust/bin:\$PATH
END
cat >"$recipes/demo" <<END
FROM $IMAGE
COPY . /scripts
RUN shoal-operator --version && DEMO_PHASE=4s /scripts/demo.sh
END

$cluster install
$cluster base
cargo fetch --locked
$cluster build $BUILDER --quiet --file "$recipes/builder" "$recipes"
$cluster build $IMAGE --build-arg BASE=$BASE --build-arg BUILDER=$BUILDER \
  --volume "$(rustc --print sysroot):/rust:ro" --volume "${CARGO_HOME:-$HOME/.cargo}/registry:/cargo/registry" .
$cluster build localhost/shoal:demo --no-cache --file "$recipes/demo" scripts
echo "The image passed"
