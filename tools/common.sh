# shellcheck shell=bash
# Set-up and staging for the scripts that are run from a checkout. Sourcing it moves to the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
# What conda-forge supplies is kept here for the next run.
kept=${UNDERCOUNT_CURRENT:-${XDG_CACHE_HOME:-$HOME/.cache}/undercount}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# shellcheck source=tools/find-rust.sh
. tools/find-rust.sh

fail() {
  echo "$*" >&2
  exit 1
}

# apt_install PACKAGE...: installs those that are missing. Elsewhere than Debian and Ubuntu, names them.
apt_install() {
  local package missing=() as_root=()
  if ! command -v apt-get >/dev/null; then
    [ $# -eq 0 ] || echo "There is no apt-get here. This needs your system's equivalents of: $*" >&2
    return 0
  fi
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" -eq 0 ] || as_root=(sudo)
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

set_up_r() {
  apt_install build-essential xz-utils
  command -v Rscript >/dev/null || apt_install r-base-core r-base-dev
  command -v Rscript >/dev/null || fail "Install R from https://www.r-project.org and run this again."
  Rscript -e 'quit(status = getRversion() < "4.2")' ||
    fail "undercount needs R 4.2 or later, as in Debian 12 and Ubuntu 24.04. See docs/installing.md."
}

# set_up_r_packages NAME...: each name is an R package, or a field of DESCRIPTION that lists some.
set_up_r_packages() {
  local missing
  missing=$(Rscript tools/missing-packages.R "$@")
  [ -n "$missing" ] || return 0
  command -v apt-get >/dev/null || fail "Install these R packages with install.packages(): $missing"
  # shellcheck disable=SC2046
  apt_install $(for package in $missing; do echo "r-cran-$package"; done | tr '[:upper:]' '[:lower:]')
}

# The Rust in Debian 12 and Ubuntu 24.04 is too old, so a missing one comes from rustup.
set_up_rust() {
  if prefer_rust "$(rust_needed DESCRIPTION)"; then return; fi
  if command -v rustup >/dev/null; then
    rustup toolchain install stable --profile minimal
  else
    apt_install curl ca-certificates
    curl --proto '=https' --tlsv1.2 -fsS https://sh.rustup.rs | sh -s -- -y --profile minimal --no-modify-path
  fi
  export RUSTUP_TOOLCHAIN=stable
  require_rust DESCRIPTION
}

# conda_install PREFIX ARGUMENT...: installs packages from conda-forge into an environment, which it makes if need be.
conda_install() {
  local action=create
  [ ! -d "$1/conda-meta" ] || action=install
  micromamba "$action" --yes --quiet --override-channels --channel conda-forge --prefix "$@"
}

# use_oldest_rust [TARGET...]: puts the oldest Rust that DESCRIPTION allows first on the path, with the standard
# libraries of any further targets. It comes from conda-forge where micromamba is installed, or else from rustup.
# What it compiles goes to a folder of its own, inside CARGO_TARGET_DIR.
use_oldest_rust() {
  local version prefix target
  version=$(rust_needed "$root/DESCRIPTION")
  export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/src/rust/target}/rust-$version
  if command -v micromamba >/dev/null; then
    prefix=$kept/rust-$version
    for target in "$(rustc -vV | sed -n 's/^host: //p')" "$@"; do
      # Its dependencies would add a C compiler, and the system's own links just as well.
      [ -d "$prefix/lib/rustlib/$target/lib" ] ||
        conda_install "$prefix" --no-deps "rust=$version" "rust-std-$target=$version"
    done
  else
    command -v rustup >/dev/null || fail "Install rustup or micromamba, to fetch Rust $version."
    rustup toolchain install "$version" --profile minimal --no-self-update "${@/#/--target=}"
    prefix=$(rustup run "$version" rustc --print sysroot)
  fi
  PATH=$prefix/bin:$PATH
  rustc --version | grep "^rustc $version\." || fail "Rust $version was installed, but does not run."
}

# set_up NAME...: R, the R packages named, and Rust.
set_up() {
  set_up_r
  set_up_r_packages "$@"
  set_up_rust
}

# copy_sources FOLDER: building from a copy leaves the checkout as it was.
copy_sources() {
  mkdir -p "$1"
  tar -C "$root" --exclude=./.git --exclude=./src/rust/target --exclude='./*.tar.gz' --exclude='./*.Rcheck' \
    --exclude=./bench/results --exclude=./bench/faer/target -cf - . | tar -C "$1" -xf -
  (cd "$1" && sh cleanup)
}

# install_package OPTION...: the options are those of R CMD INSTALL.
install_package() {
  copy_sources "$work/install/undercount"
  R CMD INSTALL "$@" "$work/install/undercount"
}

# build_tarball SOURCES [OPTION...]: leaves the tarball beside the folder SOURCES.
build_tarball() {
  # R builds the vignettes afresh, and warns of any built copy that it replaces.
  if [[ " $* " != *" --no-build-vignettes "* ]]; then
    for source in "$1"/vignettes/*.Rmd; do rm -f "$1/inst/doc/$(basename "$source" .Rmd)".{Rmd,html}; done
  fi
  (cd "$1/.." && R CMD build "${@:2}" "$1")
}

set_up_r_check() {
  apt_install pandoc qpdf tidy devscripts texinfo texlive-latex-base texlive-latex-recommended texlive-fonts-recommended
}

# check_as_cran OPTION...: checks the tarball in the current folder, and fails on any warning or note.
check_as_cran() {
  # An empty local repository stands in for CRAN, so that the result does not depend on the network.
  mkdir -p repository/src/contrib repository/web/packages
  touch repository/src/contrib/PACKAGES
  Rscript -e 'saveRDS(data.frame(Package = character(), Maintainer = character()), "repository/web/packages/packages.rds")'
  echo "options(repos = sapply(c('CRAN', 'BioCsoft', 'BioCann', 'BioCexp'), \(x) 'file://$PWD/repository'))" >profile.R
  # An installed size above 5 MB is a note only before R 4.5, and CRAN's limit for a tarball is 10 MB.
  R_PROFILE_USER=$PWD/profile.R R_CRAN_WEB=file://$PWD/repository R_RD4PDF=times,hyper \
    _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
    _R_CHECK_PKG_SIZES_=false _R_CHECK_CRAN_INCOMING_TARBALL_THRESHOLD_=1e7 \
    R CMD check --as-cran "$@" undercount_*.tar.gz || fail "$(cat undercount.Rcheck/00install.out)"
  grep -qx 'Status: OK' undercount.Rcheck/00check.log || fail "R CMD check gave a warning or a note."
}
