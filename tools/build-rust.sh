#!/bin/sh
# Compiles the Rust into src/rust-build/libundercount.a. Makevars runs this from src/,
# with a target triple on Windows, and removes src/rust-build after linking.
set -e
# shellcheck source=tools/find-rust.sh
. ../tools/find-rust.sh
prefer_rust "$(rust_needed ../DESCRIPTION)"

# Cargo puts the library in a folder named for the target, if it is given one. So it always is.
windows_triple=${1:-}
triple=${windows_triple:-${CARGO_BUILD_TARGET:-$(rustc -vV | sed -n 's/^host: //p')}}
build=$(pwd)/rust-build
target=${CARGO_TARGET_DIR:-$build/target}
mkdir -p "$build"
set -- --release --locked --package undercount --manifest-path rust/Cargo.toml --target "$triple" --target-dir "$target"

# CRAN allows two cores.
if [ -f rust/vendor.tar.xz ] || [ -n "${_R_CHECK_LIMIT_CORES_:-}${_R_CHECK_PACKAGE_NAME_:-}" ]; then
  export CARGO_BUILD_JOBS="${CARGO_BUILD_JOBS:-2}"
fi

# A release brings its crates, and writes nothing in the user's home. Any other build keeps the
# user's cargo configuration, which may name a mirror.
if [ -f rust/vendor.tar.xz ]; then
  (cd "$build" && tar -xJf ../rust/vendor.tar.xz)
  export CARGO_HOME="$build/home"
  set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' \
    --config 'source.vendored.directory="rust-build/vendor"'
fi

# Rust's GNU target links libgcc_eh, which Rtools leaves out. An empty one will do.
if [ -n "$windows_triple" ]; then
  : >"$build/libgcc_eh.a"
  LIBRARY_PATH="$(cygpath -m "$build");${LIBRARY_PATH:-}"
  export LIBRARY_PATH
  export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=x86_64-w64-mingw32.static.posix-gcc.exe
fi

echo "cargo build $*"
cargo build "$@"
cp "$target/$triple/release/libundercount.a" "$build"
