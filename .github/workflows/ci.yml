name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # .ci/installs clones the checkout, and pip installs from it
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"  # .ci/lowest needs 3.12 at most
      - run: .ci/run
