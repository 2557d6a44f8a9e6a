# The make targets of .ci/run, but for test-data, whose data sets are not in the repository, and test-privileged.
name: Checks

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
  tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    container:
      image: rust:1.95-bookworm
      # Tests kill processes, and something must reap the children that those leave.
      options: --init
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Install the system's packages
        run: |
          apt-get -qq update
          DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends \
            chromium fonts-dejavu-core jq patch python3-venv shellcheck
          rustup component add clippy rustfmt
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - uses: actions/cache@v4
        with:
          path: |
            /usr/local/cargo/registry
            target
          key: cargo-1.95-${{ hashFiles('Cargo.lock') }}
          restore-keys: cargo-1.95-
      - run: make lint
      - run: make test
      - run: make test-clients
      - run: make test-console
      - run: make test-s3
      - run: make dist

  # The tests' own Kubernetes needs cgroup v1, so this uses the runner's Docker, kind, kubectl and Helm.
  kubernetes:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    env:
      SHOAL_TEST_IMAGE: localhost/shoal:test
      SHOAL_TEST_KUBECONFIG: /tmp/test.kubeconfig
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: make image IMAGE="$SHOAL_TEST_IMAGE"
      - name: Make a cluster without Shoal
        run: |
          kind create cluster --name test --kubeconfig "$SHOAL_TEST_KUBECONFIG" --wait 5m
          kind load docker-image --name test "$SHOAL_TEST_IMAGE"
      - run: make test-kubernetes
      - run: kind delete cluster --name test --kubeconfig "$SHOAL_TEST_KUBECONFIG"
      - run: make kind
