name: tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    # Debian has Chromium as a package. Ubuntu's is a snap.
    container: python:3.11-bookworm
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  elsewhere:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04-arm, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install . pytest pytest-xdist
      # The other tests need the ffmpeg program, X11 or POSIX signals.
      - run: python -m pytest -q tests/kernel -k "not process"
      - run: streamxfer grade sample_media/day.mp4 -o dusk.mp4 --like sample_media/dusk.jpg --speed ultrafast
      - run: streamxfer batch sample_media -o graded --preset day-for-night --speed ultrafast
      - run: streamxfer live sample_media/day.mp4 --preset call --no-window --frames 25 --record take.mkv
