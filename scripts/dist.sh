#!/usr/bin/env bash
# Usage: dist.sh BINARY FOLDER
# Writes a release into FOLDER: the archive for this kind of machine, the packaged chart, and SHA256SUMS.
# BINARY is the built `shoal`, and `shoal-operator` must be beside it.
set -euo pipefail
usage="usage: dist.sh BINARY FOLDER"
shoal=${1:?$usage} folder=${2:?$usage}
source "$(dirname "$0")/packaging.sh"

operator=$(dirname "$shoal")/shoal-operator
for program in "$shoal" "$operator"; do
  [[ -f $program && -x $program ]] || die "$program is not built. Run make dist."
done
need_helm
name=shoal-$version-$(rustc -vV | sed -n 's/^host: //p')
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tree=$work/$name release=$work/release

gather() {
  mkdir -p "$tree"/{completions,scripts}
  install -m 755 "$shoal" "$tree/shoal"
  install -m 755 "$operator" "$tree/shoal-operator"
  local program found
  for program in "$shoal" "$operator"; do
    read -r _ found _ < <("$program" --version)
    [[ $found == "$version" ]] || die "$program is version $found, and Cargo.toml has $version. Run make dist."
  done
  # Under the names by which each shell looks for them.
  "$tree/shoal" completions bash >"$tree/completions/shoal.bash"
  "$tree/shoal" completions zsh >"$tree/completions/_shoal"
  "$tree/shoal" completions fish >"$tree/completions/shoal.fish"
  cp -R "$root"/{LICENSE,vendor/NOTICE,README.md,CHANGELOG.md,charts,crds,docs} "$tree"
  cp "$root"/scripts/{demo,install-redis,local-cluster}.sh "$tree/scripts"
  chmod -R u=rwX,go=rX "$tree"
}

# The builder's account, and on macOS the files' attributes, stay out of the archive.
archive() {
  local owner=(--uid 0 --gid 0 --no-xattrs)
  [[ $(tar --version) != *GNU* ]] || owner=(--owner 0 --group 0)
  COPYFILE_DISABLE=1 tar -czf "$release/$name.tar.gz" --numeric-owner "${owner[@]}" -C "$work" "$name"
}

checksums() { if have sha256sum; then sha256sum "$@"; else shasum -a 256 "$@"; fi; }

package_chart "$release"
gather
archive
(cd "$release" && checksums "$name.tar.gz" "shoal-$version.tgz" >SHA256SUMS)
mkdir -p "$folder"
mv "$release"/* "$folder"
printf 'Wrote %s\n' "$folder"/{"$name.tar.gz","shoal-$version.tgz",SHA256SUMS}
