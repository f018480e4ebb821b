# Tests Dargon on the three systems, and builds a binary for each. A tag such as v1.2.0 drafts a release of those.
name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # The oldest image, since a binary needs the C library that it was built with, or a later one.
          - { os: ubuntu-22.04, name: linux-x86_64, program: dargon }
          - { os: macos-latest, name: macos-aarch64, program: dargon }
          - { os: windows-latest, name: windows-x86_64, program: dargon.exe }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup update stable --no-self-update && rustup default stable
      - name: Build
        run: cargo build --release --locked -p dargon-cli
      - name: Try the binary, and an executable that it makes
        run: |
          target/release/dargon compile examples/maze.dg --exe -o "maze-${{ matrix.program }}"
          diff <(target/release/dargon run examples/maze.dg) <("./maze-${{ matrix.program }}")
      - name: Check that executable's signature
        if: runner.os == 'macOS'
        run: codesign --verify --strict maze-dargon
      - name: Test
        run: cargo test --workspace --locked --no-fail-fast
      - name: Pack
        run: tar -czf "dargon-${{ matrix.name }}.tar.gz" LICENSE -C target/release "${{ matrix.program }}"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dargon-*.tar.gz

  release:
    if: startsWith(github.ref, 'refs/tags/')
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft dargon-*.tar.gz
        env:
          GH_TOKEN: ${{ github.token }}
