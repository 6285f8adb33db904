#!/bin/bash
# Makes a source tarball that holds its Rust crates, and so installs offline.
# Usage: tools/release.sh [FOLDER [OPTION...]], where the options are those of R CMD build.
mkdir -p "${1:-.}"
destination=$(cd "${1:-.}" && pwd)
# shellcheck source=tools/common.sh
. "$(dirname "$0")/common.sh"

apt_install pandoc qpdf
set_up Imports Suggests
copy_sources "$work/undercount"
cargo vendor --quiet --locked --respect-source-config --manifest-path src/rust/Cargo.toml "$work/vendor" >/dev/null
tar -C "$work" -cf - vendor | xz -9 >"$work/undercount/src/rust/vendor.tar.xz"
build_tarball "$work/undercount" "${@:2}"

tarball=$(basename "$work"/undercount_*.tar.gz)
bytes=$(wc -c <"$work/$tarball")
[ "$bytes" -lt 10000000 ] || fail "The tarball has $bytes bytes, which is over CRAN's limit of 10 MB."
mv "$work/$tarball" "$destination"
echo "$destination/$tarball: $bytes bytes"
