#!/usr/bin/env bash
# Usage: program.sh cargo | program.sh archive FOLDER
# Installs Shoal as a user would, from the last commit or from the release in FOLDER, and runs it outside the checkout.
set -euo pipefail
usage="usage: program.sh cargo | program.sh archive FOLDER"
source "$(dirname "$0")/../../scripts/packaging.sh"

export DEMO_PHASE=${DEMO_PHASE:-4s}
home=$(mktemp -d)
trap 'rm -rf "$home"' EXIT
trap 'exit 130' INT TERM

# A shared CARGO_TARGET_DIR saves compiling most dependencies. Cargo then takes the binary that is there, so it is put back.
cargo_install() (
  local built=${CARGO_TARGET_DIR:-}/release/shoal
  if [[ -n ${CARGO_TARGET_DIR:-} && -f $built ]]; then
    cp -p "$built" "$home/built"
    trap 'mv -f "$home/built" "$built"' EXIT
  fi
  cargo install --locked --git "file://$root" --root "$home/cargo" shoal
)

from_cargo() {
  cargo_install
  mkdir "$home/scripts"
  cp "$root"/scripts/{demo,local-cluster}.sh "$home/scripts"
  cd "$home"
  PATH=$home/cargo/bin:$PATH shoal=$home/cargo/bin/shoal
}

from_archive() {
  local archive file
  (cd "$1" && shasum -a 256 --check SHA256SUMS)
  archive=$(awk '/\.tar\.gz$/ { print $2 }' "$1/SHA256SUMS")
  tar -xzf "$1/$archive" -C "$home"
  cd "$home/${archive%.tar.gz}"
  for file in LICENSE NOTICE README.md docs/installing.md crds/samples/demo.yaml \
    charts/shoal/definitions/graphclusters.yaml completions/{shoal.bash,_shoal,shoal.fish}; do
    [[ -s $file ]] || die "FAILED: the archive lacks $file"
  done
  bash -euc 'source completions/shoal.bash && complete -p shoal' >/dev/null
  [[ $(./shoal-operator --version) == "shoal-operator $version"* ]] || die "FAILED: the operator is not version $version"
  shoal=$PWD/shoal
}

the_console_is_served() (
  # shellcheck source=../../scripts/local-cluster.sh
  source scripts/local-cluster.sh
  start_cluster --shards 1
  curl --disable --silent --show-error --fail --noproxy '*' --header 'Accept: text/html' --output "$work/page" "$SHOAL_ENDPOINT/"
  grep -qi '<script' "$work/page" || die "FAILED: the program does not serve the console"
)

case ${1:-} in
cargo) from_cargo ;;
archive) from_archive "${2:?$usage}" ;;
*) die "$usage" ;;
esac
[[ $("$shoal" --version) == "shoal $version"* ]] || die "FAILED: the program is not version $version"
scripts/demo.sh
the_console_is_served
echo "Installing from $1 passed"
