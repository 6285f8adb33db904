#!/bin/bash
# Installs what it needs, then runs every linter and test. See docs/installing.md.
# Usage: tools/check.sh [STAGE...], from: rust cross lint generated cran scripts tests
# shellcheck source=tools/common.sh disable=SC2317,SC2016,SC2119
. "$(dirname "$0")/common.sh"

# Every build of the package below reuses the first one's Rust.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/src/rust/target}
export UNDERCOUNT_SHARED=${UNDERCOUNT_SHARED:-$(dirname "$root")/shared}
export R_LIBS=$work/library${R_LIBS:+:$R_LIBS}
export OPENBLAS_NUM_THREADS=1
mkdir "$work/library"

need_package() {
  [ -d "$work/library/undercount" ] || install_package --library="$work/library"
}

stage_rust() {
  if ! cargo fmt --version || ! cargo clippy --version; then rustup component add rustfmt clippy; fi
  cd src/rust
  cargo fmt --all --check
  cargo clippy --locked --workspace --all-targets -- -D warnings
  cargo test --locked
  use_oldest_rust
  RUSTFLAGS='-D warnings' cargo check --locked --workspace --all-targets
}

# Nothing here is linked or run. conda-forge lacks the GNU target for Windows, so the MSVC one stands in for it.
stage_cross() {
  local targets=(x86_64-pc-windows-msvc aarch64-apple-darwin)
  apt_install gcc-mingw-w64-x86-64-win32
  # shellcheck disable=SC2046
  x86_64-w64-mingw32-gcc -Wall -pedantic -Werror -O2 $(R CMD config --cppflags) -c src/entrypoint.c -o "$work/entrypoint.o"
  use_oldest_rust "${targets[@]}"
  cd src/rust
  RUSTFLAGS='-D warnings' cargo check --locked --workspace "${targets[@]/#/--target=}"
}

# Debian 12 has no actionlint.
lint_workflows() {
  PATH=$PATH:$kept/actionlint/bin
  if ! command -v actionlint >/dev/null && command -v micromamba >/dev/null; then
    conda_install "$kept/actionlint" --no-deps actionlint
  fi
  if command -v actionlint >/dev/null || [ -n "${CI:-}" ]; then
    actionlint .github/workflows/*.yaml
  else
    echo "The workflows are not linted: that needs actionlint or micromamba." | tee -a "$work/outcomes"
  fi
}

stage_lint() {
  apt_install shellcheck flake8
  shellcheck configure configure.win cleanup .ci/run tools/*.sh bench/*.sh
  lint_workflows
  flake8 --max-line-length 120 bench
  need_package
  Rscript tools/lint.R
}

stage_generated() {
  need_package
  copy_sources "$work/generated"
  cd "$work/generated"
  cp "$work"/library/undercount/libs/undercount.* src
  rm -f man/*.Rd
  Rscript -e 'roxygen2::roxygenise(load_code = function(path) pkgload::load_all(path, compile = FALSE)$env)' \
    >"$work/roxygen.log" 2>&1 || fail "$(cat "$work/roxygen.log")"
  Rscript tools/crate-licences.R
  Rscript tools/install-lists.R
  for path in NAMESPACE man inst/COPYRIGHTS README.md docs/installing.md; do
    diff -ru "$root/$path" "$path" ||
      fail "$path is out of date: run roxygen2::roxygenise(), tools/crate-licences.R and tools/install-lists.R."
  done
  Rscript tools/check-help.R
  Rscript tools/manual.R --check
}

stage_cran() {
  set_up_r_check
  copy_sources "$work/cran/undercount"
  build_tarball "$work/cran/undercount"
  (cd "$work/cran" && check_as_cran --no-tests)
  # Making the tarball ran every chapter of the manual.
  Rscript tools/manual.R --against "$work/cran/undercount.Rcheck/00_pkg_src/undercount/inst/doc"
}

stage_scripts() {
  need_package
  cd "$work"
  local scripts=library/undercount/scripts table=()
  [ ! -d "$UNDERCOUNT_SHARED/data/tb" ] || table=("$UNDERCOUNT_SHARED/data/tb")
  Rscript "$root/tools/demo.R"
  Rscript "$scripts/tuberculosis.R" "${table[@]}" tuberculosis --quick
  Rscript "$scripts/simulations.R" simulations --quick
}

stage_tests() {
  need_package
  # Away from the sources, as under R CMD check.
  cp -R tests "$work"
  cd "$work/tests"
  NOT_CRAN=true Rscript "$root/tools/run-tests.R" "$work/totals"
}

# A stage stops at its first failure, and the later stages still run.
run_stages() {
  local stage began code outcome
  for stage in "$@"; do
    echo "==== $stage"
    began=$SECONDS
    set +e
    (
      set -e
      "stage_$stage"
    )
    code=$?
    set -e
    if [ $code -eq 0 ]; then outcome=ok; else outcome=FAILED; fi
    echo "$stage: $outcome in $((SECONDS - began)) s" >>"$work/outcomes"
  done
}

for stage in "$@"; do
  declare -F "stage_$stage" >/dev/null || fail "No stage '$stage'. Choose from: rust cross lint generated cran scripts tests"
done
packages=(Imports Suggests lintr roxygen2 pkgload jsonlite yaml)
if [ $# -gt 0 ]; then
  set_up "${packages[@]}"
  run_stages "$@"
else
  # Most stages keep only one core busy, so two run at a time. The Rust is tested while R is set up.
  apt_install build-essential
  set_up_rust
  run_stages rust >"$work/rust.log" 2>&1 &
  set_up "${packages[@]}"
  need_package
  wait $!
  cat "$work/rust.log"
  run_stages tests >"$work/tests.log" 2>&1 &
  run_stages generated cran scripts lint cross
  wait $!
  cat "$work/tests.log"
fi
echo "===="
cat "$work/outcomes"
[ ! -f "$work/totals" ] || cat "$work/totals"
! grep -q FAILED "$work/outcomes"
