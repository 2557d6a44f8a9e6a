#!/usr/bin/env bash
# Keeps a crate in vendor/ and its patch in step.
#   vendor.sh diff CRATE              writes vendor/CRATE.patch from the folder
#   vendor.sh update CRATE VERSION    makes the folder that version, with the patch applied
set -euo pipefail
[[ $* =~ ^(diff\ [^\ ]+|update\ [^\ ]+\ [^\ ]+)$ ]] || { echo "usage: $0 diff CRATE | update CRATE VERSION" >&2; exit 2; }
action=$1 crate=$2
cd "$(dirname "$0")/../vendor"
version=${3:-$(awk -F'"' '/^version = / { print $2; exit }' "$crate/Cargo.toml")}

# Inside the checkout, cargo would describe the patched crate and download nothing.
(cd / && cargo info --quiet "$crate@$version" >/dev/null)
unpacked=("${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$crate-$version")
published=${unpacked[0]}

if [[ $action == update ]]; then
  rm -r "$crate/src"
  cp -R "$published"/{Cargo.toml,README.md,src} "$crate/"
  patch -d "$crate" -p1 --no-backup-if-mismatch <"$crate.patch"
  cargo update --package "$crate"
else
  (cd "$crate" && find Cargo.toml src -type f | LC_ALL=C sort) | while read -r file; do
    diff -uN --label "a/$file" --label "b/$file" "$published/$file" "$crate/$file" || (($? == 1))
  done >"$crate.patch"
fi
