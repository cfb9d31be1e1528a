name: Test
on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 1 * *" # monthly, on the newest dependencies
  workflow_dispatch:
    inputs:
      newest:
        description: Use the newest dependencies instead of the lock
        type: boolean
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: requirements.lock
      - if: github.event_name == 'schedule' || inputs.newest
        run: python tasks.py lock --upgrade
      - run: bash .ci/run
