#!/bin/bash
# Makes the release tarball and checks it as CRAN would, with its tests and vignettes. See docs/publishing.md.
# shellcheck source=tools/common.sh
. "$(dirname "$0")/common.sh"

# CRAN's allowance for a check, in CPU seconds. It does not count compiling.
limit=600
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/src/rust/target} OPENBLAS_NUM_THREADS=1
unset NOT_CRAN UNDERCOUNT_SHARED CI

set_up_r_check
tools/release.sh "$work"
set_up_rust
cd "$work"

# As on CRAN, the package is installed first, and the check reads the log of that.
mkdir library
_R_SHLIB_BUILD_OBJECTS_SYMBOL_TABLES_=true R CMD INSTALL --library=library undercount_*.tar.gz 2>&1 | tee install.log

TIMEFORMAT='%0U + %0S'
{ time check_as_cran --library="$work/library" --install="check:$work/install.log" 2>&3; } 3>&2 2>cpu.txt
seconds=$(($(cat cpu.txt)))
echo "The check took $seconds CPU seconds, without compiling."
[ "$seconds" -lt $limit ] || fail "CRAN allows $limit."
