# shellcheck shell=sh
# Finds a Rust that is new enough. Sourced by `configure` and by the other scripts.

# R started from a desktop does not read the shell profile that puts rustup's tools on the path.
PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"
if [ -n "${USERPROFILE:-}" ] && command -v cygpath >/dev/null; then
  PATH="$PATH:$(cygpath "$USERPROFILE")/.cargo/bin"
fi

# rust_needed DESCRIPTION
rust_needed() {
  sed -n 's/.*rustc (>= *\([0-9.]*\)).*/\1/p' "$1"
}

# has_rust VERSION: whether both cargo and rustc run and are at least that version.
has_rust() {
  for tool in cargo rustc; do
    "$tool" --version 2>/dev/null | awk -v needed="$1" '
      { split($2, has, "."); split(needed, needs, "."); ok = has[1] * 1000 + has[2] >= needs[1] * 1000 + needs[2] }
      END { exit !ok }' || return 1
  done
}

# prefer_rust VERSION: an old Rust from the system must not hide a newer one from rustup.
prefer_rust() {
  has_rust "$1" || PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
  has_rust "$1"
}

# require_rust DESCRIPTION
require_rust() {
  needed=$(rust_needed "$1")
  if prefer_rust "$needed"; then
    echo "using $(cargo --version)"
    echo "using $(rustc --version)"
    return
  fi
  cat >&2 <<MESSAGE

undercount needs Rust $needed or later to compile its sampler. Found:
  $(cargo --version 2>/dev/null || echo "no cargo")
  $(rustc --version 2>/dev/null || echo "no rustc")
Install Rust from https://rustup.rs or, if you have rustup, run: rustup update stable
On Windows, also run: rustup target add x86_64-pc-windows-gnu
Then install the package again.

MESSAGE
  exit 1
}
