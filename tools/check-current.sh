#!/bin/bash
# Runs the tests on current R and current packages from conda-forge. It needs micromamba. See docs/installing.md.
# Usage: tools/check-current.sh [--quick | FILTER], where FILTER is a pattern for the names of test files.
# shellcheck source=tools/common.sh
. "$(dirname "$0")/common.sh"

# listed FIELD: the packages in that field of DESCRIPTION, one to a line.
listed() {
  awk -v field="$1:" '/^[^ ]/ { inside = $1 == field; next } inside { sub(/,/, ""); print $1 }' DESCRIPTION
}

# conda-forge's names for the packages on standard input, less those that are part of R.
conda_names() {
  grep -vxE 'grDevices|graphics|grid|methods|parallel|splines|stats|tools|utils' | tr '[:upper:]' '[:lower:]' |
    sed 's/^/r-/'
}

[ $# -le 1 ] || fail "Usage: tools/check-current.sh [--quick | FILTER]"
filter=${1:-} name=full suggested=$(listed Suggests)
if [ "$filter" = --quick ]; then
  # The tests of what has changed most in other packages, and what those tests need.
  filter='^(adjacency|check-posterior|core-call|core-threads|grid|method-loo|method-model-frame|plot|saved-fits|table-identifiers)'
  suggested=$(printf '%s\n' bayesplot bit64 callr emmeans future haven loo progressr rstantools sf sp spdep terra testthat units withr)
  name=quick
fi
mapfile -t packages < <({ listed Imports && echo "$suggested"; } | conda_names)

command -v micromamba >/dev/null || fail "Install micromamba (https://mamba.readthedocs.io) and run this again."
apt_install build-essential
set_up_rust

# R and the compiled Rust are kept for the next run. Rust's bindings depend on the version of R.
prefix=$kept/$name
conda_install "$prefix" 'r-base>=4.5' "${packages[@]}"
# conda-forge's PROJ would otherwise download grids when a map changes its datum.
current() { micromamba run --prefix "$prefix" env PROJ_NETWORK=OFF "$@"; }

# No library of the system's R may be seen.
mkdir "$work/library"
export R_LIBS=$work/library R_LIBS_USER=$work/library R_LIBS_SITE=$work/library
export UNDERCOUNT_SHARED=${UNDERCOUNT_SHARED:-$(dirname "$root")/shared} OPENBLAS_NUM_THREADS=1 NOT_CRAN=true
version=$(current Rscript -e 'cat(format(getRversion()))')
copy_sources "$work/undercount"
CARGO_TARGET_DIR=$kept/target-$version current R CMD INSTALL --library="$work/library" "$work/undercount"

status=0
cd "$work/undercount/tests"
current Rscript "$root/tools/run-tests.R" "$work/totals" ${filter:+"$filter"} || status=$?
echo "R $version: $(cat "$work/totals")"
exit $status
