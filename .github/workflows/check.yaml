name: check

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.os }}, R ${{ matrix.r }}, Rust ${{ matrix.rust }}
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, r: release, rust: stable }
          - { os: macos-latest, r: release, rust: stable }
          - { os: windows-latest, r: release, rust: stable, target: x86_64-pc-windows-gnu }
          # The oldest versions that DESCRIPTION allows.
          - { os: ubuntu-latest, r: "4.2", rust: "1.85" }
    env:
      GITHUB_PAT: ${{ secrets.GITHUB_TOKEN }}
      CARGO_TARGET_DIR: ${{ github.workspace }}/../target
      # rjags needs JAGS, which only the Linux jobs get.
      _R_CHECK_FORCE_SUGGESTS_: false
    steps:
      - uses: actions/checkout@v4
      - uses: dtolnay/rust-toolchain@master
        with:
          toolchain: ${{ matrix.rust }}
          targets: ${{ matrix.target }}
      - uses: r-lib/actions/setup-pandoc@v2
      - uses: r-lib/actions/setup-r@v2
        with:
          r-version: ${{ matrix.r }}
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::rcmdcheck ${{ runner.os != 'Linux' && ', rjags=?ignore' || '' }}
          needs: check
      - run: cargo test --locked
        working-directory: src/rust
      # The real data are not public, so the tests that read them skip.
      - uses: r-lib/actions/check-r-package@v2
