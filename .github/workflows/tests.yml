# This workflow is untried: it has never been run on GitHub, and the package has been tested only on x86-64 Linux.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # The cases against R use its recorded output, so these runners need no R.
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e ".[test,release]"
      - run: python -m pytest -q -n 2
      - run: python -m scripts.distributions --quick

  live-r:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    defaults:
      run:
        # A login shell activates the environment.
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v5
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-file: environment.yml
      - run: pytest r_compat --require-r -q -n 2

  oldest:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m scripts.oldest -q -n 2

  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install -e ".[test,lint,docs]"
      - run: ruff check . && ruff format --check .
      - run: mypy && mypy --platform win32
      - run: lint-imports
      - run: mkdocs build --strict
