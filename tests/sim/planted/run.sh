#!/usr/bin/env bash
# Usage: run.sh FOLDER [NAME]...
# Plants each bug, one at a time, in a copy of the workspace inside FOLDER. The simulation has to catch every one.
set -euo pipefail
mkdir -p "${1:?usage: run.sh FOLDER [NAME]...}/source"
folder=$(cd "$1" && pwd) here=$(cd "$(dirname "$0")" && pwd)
shift
export CARGO_TARGET_DIR=$folder/target SHOAL_SIM_SEED=0 SHOAL_SIM_SECONDS=${SHOAL_SIM_SECONDS:-300}

git -C "$here/../../.." ls-files -z | tar --directory "$here/../../.." --null --files-from - --create |
  tar --directory "$folder/source" --extract --touch
cd "$folder/source"

patches=("$here"/*.patch)
(($# == 0)) || { patches=("${@/#/$here/}") && patches=("${patches[@]/%/.patch}"); }
missed=0
for patch in "${patches[@]}"; do
  name=$(basename "$patch" .patch)
  patch --quiet --strip 1 <"$patch"
  cargo test --quiet --workspace --test sim --no-run 2>"$folder/$name.log" || { cat "$folder/$name.log" >&2 && exit 1; }
  started=$SECONDS
  if cargo test --quiet --workspace --test sim -- --ignored faults::a_long_run >"$folder/$name.log" 2>&1; then
    echo "$name: MISSED"
    missed=$((missed + 1))
  else
    reason=$(grep --max-count 1 --after-context 1 'panicked at' "$folder/$name.log" | tail -n 1 | cut -c 1-100)
    echo "$name: caught after $((SECONDS - started)) s, with $(grep --max-count 1 -o 'SHOAL_SIM_SEED=[0-9]*' "$folder/$name.log"): $reason"
  fi
  patch --quiet --strip 1 --reverse <"$patch"
done
((missed == 0))
