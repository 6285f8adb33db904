# At a tag, builds the packages that install without Rust, and puts them in a draft release.
# This workflow has been linted, and has never been run. See docs/publishing.md.
name: binaries

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    name: ${{ matrix.system.os }}, R ${{ matrix.r }}
    runs-on: ${{ matrix.system.os }}
    strategy:
      fail-fast: false
      matrix:
        # A binary package suits one minor version of R.
        r: [release, oldrel-1]
        system:
          - { os: windows-latest, target: x86_64-pc-windows-gnu, ending: .zip }
          - { os: macos-15, target: aarch64-apple-darwin, ending: -arm64.tgz }
          - { os: macos-15-intel, target: x86_64-apple-darwin, ending: -x86_64.tgz }
    env:
      GITHUB_PAT: ${{ secrets.GITHUB_TOKEN }}
      # Without this, the library would need a macOS as new as the runner's.
      MACOSX_DEPLOYMENT_TARGET: "11.0"
    steps:
      - uses: actions/checkout@v4
      - uses: dtolnay/rust-toolchain@stable
        with:
          targets: ${{ matrix.system.target }}
      - uses: r-lib/actions/setup-r@v2
        with:
          r-version: ${{ matrix.r }}
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          dependencies: '"hard"'
      - name: Build the package, install the file that users will get, and run the demonstration
        run: Rscript tools/binary.R binaries "${{ matrix.system.ending }}"
        shell: bash
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system.target }}-${{ matrix.r }}
          path: binaries
          if-no-files-found: error

  release:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: binaries
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" binaries/* --draft --verify-tag --title "undercount $GITHUB_REF_NAME"
        env:
          GH_TOKEN: ${{ secrets.GITHUB_TOKEN }}
          GH_REPO: ${{ github.repository }}
