#!/usr/bin/env bash
# Usage: install-nextest.sh FOLDER
# Installs cargo-nextest in FOLDER/bin, unless it is on the PATH.
set -euo pipefail
folder=${1:?usage: install-nextest.sh FOLDER}
command -v cargo-nextest >/dev/null && exit 0

echo "The tests need cargo-nextest, which is missing. Installing it in $folder"
if command -v micromamba >/dev/null; then
  micromamba create --quiet --yes --prefix "$folder" --channel conda-forge cargo-nextest
else
  cargo install --locked --root "$folder" cargo-nextest
fi
