CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR
SHOAL := $(CARGO_TARGET_DIR)/release/shoal
# Where the tests' Python packages, SPARQL clients and chart tools are installed.
SHOAL_TEST_TOOLS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/shoal/tools
export SHOAL_TEST_TOOLS
CHART_BIN := $(SHOAL_TEST_TOOLS)/chart/bin
PYTHON_BIN := $(SHOAL_TEST_TOOLS)/python/bin
export PATH := $(PATH):$(SHOAL_TEST_TOOLS)/nextest/bin
# Always with --workspace: other selections would choose other features, and compile the dependencies again.
TESTS := cargo nextest run --workspace
IGNORED_TESTS := $(TESTS) --profile long --run-ignored only
# The program as the tests' profile builds it.
TEST_SHOAL := $(CARGO_TARGET_DIR)/debug/shoal
# The demo uses the release build if there is one, and otherwise one that compiles sooner.
DEMO_PROFILE ?= $(if $(wildcard $(SHOAL)),release,demo)
WITH_RELEASE = SHOAL_TEST_BINARY="$${SHOAL_TEST_BINARY:-$(abspath $(SHOAL))}"
WITH_DATA = SHOAL_TEST_DATA="$$(cd "$(DATA)" && pwd)"

.PHONY: build build-all help demo dist image kind reference lint fuzz bench bench-details bench-planners redis data
.PHONY: nextest test-build test-sim test-planted test-privileged
.PHONY: test test-data test-clients test-console test-chart test-s3 test-valkey test-faults test-soak test-memory
.PHONY: test-kubernetes test-install test-install-cargo test-install-archive test-image test-long
.PHONY: python-tools oxigraph-tools node-tools chart-tools s3-tools valkey-tools console-tools

## Build the program, as target/release/shoal. Every target honours CARGO_TARGET_DIR.
build:
	cargo build --release -p shoal

## Build shoal and shoal-operator.
build-all:
	cargo build --release -p shoal -p shoal-operator

## List these targets.
help:
	@awk '/^## / { text[lines++] = substr($$0, 4); next } \
	  { for (i = 0; i < lines; i++) printf "%-22s%s\n", i ? "" : substr($$1, 1, length($$1) - 1), text[i]; lines = 0 }' Makefile

## Watch four shards adapt to a workload, and again when it shifts. DEMO_PHASE=5s shortens it.
demo: redis
	cargo build --profile $(DEMO_PROFILE) -p shoal
	@scripts/demo.sh "$(CARGO_TARGET_DIR)/$(DEMO_PROFILE)/shoal"
	@test $(DEMO_PROFILE) = release || echo "That program is only partly optimized. For full speed: make build"

## Write the release archive, the packaged chart and their checksums into dist/. It needs Helm.
dist: build-all
	@PATH="$$PATH:$(CHART_BIN)" scripts/dist.sh "$(SHOAL)" dist

## Build the image with Docker or Podman, as localhost/shoal:VERSION or as IMAGE.
image:
	@scripts/image.sh $(IMAGE)

## Build the image and run a cluster in kind, or roll that cluster to a new build. KIND_CLUSTER is shoal.
kind:
	@scripts/kind.sh $(KIND_CLUSTER)

## Generate the gRPC code, the resources' definitions and the reference pages.
reference: redis nextest
	UPDATE_EXPECT=1 $(TESTS) published

## The unit tests, the simulation and the system tests. To choose: make test ONLY=differential
test: redis nextest
	$(TESTS) $(ONLY)

## Build the tests, and both programs in their profile.
test-build:
	cargo build --profile test --workspace --bins --tests

## Ten minutes of faults in the simulation. docs/faults.md has the settings.
test-sim: nextest
	$(IGNORED_TESTS) --no-capture -E 'binary(sim) & test(a_long_run)'

## Plant bugs in the protocol, one at a time, for the simulation to catch.
test-planted:
	tests/sim/planted/run.sh "$(CARGO_TARGET_DIR)/planted"

## The tests that need root: full disks, other users and network namespaces.
test-privileged: redis nextest
	$(IGNORED_TESTS) privileged

## Known answers on outside data sets: make test-data DATA=FOLDER
test-data: data redis nextest python-tools
	$(WITH_DATA) $(IGNORED_TESTS) outside_data

## rdflib, SPARQLWrapper, Comunica and curl against a running cluster.
test-clients: redis nextest python-tools node-tools
	$(IGNORED_TESTS) real_clients

## The console in headless Chromium, against a running cluster. It needs Node.js 20 and Chromium.
test-console: redis test-build console-tools
	SHOAL="$$(cd "$(CARGO_TARGET_DIR)" && pwd)/debug/shoal" npm test --prefix console

## The chart, its alerts and its health checks, and `make kind` on stand-in programs, without a cluster.
test-chart: chart-tools
	tests/chart/check.sh
	tests/install/kind.sh

## Backups against a real S3 server.
test-s3: redis nextest s3-tools
	$(IGNORED_TESTS) backups::s3

## What `make test` runs, on Valkey in place of Redis.
test-valkey: nextest valkey-tools
	PATH="$(SHOAL_TEST_TOOLS)/valkey/bin:$$PATH" $(TESTS)

FUZZ_SECONDS ?= 600
## Fuzz every parser and decoder of our own. To choose: make fuzz FUZZ_TARGETS=csv FUZZ_SECONDS=60
fuzz:
	@scripts/fuzz.sh "$(CARGO_TARGET_DIR)/fuzz" $(FUZZ_SECONDS) $(FUZZ_TARGETS)

## At least 500 faults and 100,000 writes on real processes. It needs root. docs/faults.md has the settings.
test-faults: redis nextest build
	$(WITH_RELEASE) $(IGNORED_TESTS) --no-capture -E 'binary(system) & test(a_long_run)'

## Half an hour of steady load.
test-soak: redis nextest build
	$(WITH_RELEASE) $(IGNORED_TESTS) --no-capture faults::soak

## Heavy queries and 1,000 clients under a memory cap of 1 GiB.
test-memory: redis nextest build
	$(WITH_RELEASE) $(IGNORED_TESTS) --no-capture limits::under_a_cap

## The life of a cluster, with real pods. docs/developing.md says what it needs.
test-kubernetes: $(if $(SHOAL_TEST_KUBECONFIG),,test-build)
	tests/kubernetes/run.sh "$(TEST_SHOAL)" lifecycle

## Both of the next two.
test-install: test-install-archive test-install-cargo

## The demo from the unpacked release archive, outside the checkout.
test-install-archive: redis chart-tools dist
	tests/install/program.sh archive dist

## The demo after `cargo install --git` of the last commit, outside the checkout.
test-install-cargo: redis
	tests/install/program.sh cargo

## The whole Dockerfile under buildah, and the demo in its image. It needs root on Debian 12, and no registry.
test-image:
	tests/install/image.sh

SCENARIOS ?= install replicas plans planners scaling rolling spec security backups memory operator monitoring
## The long fault tests, the planted bugs, the memory cap, installing, fuzzing, and the slower Kubernetes scenarios.
## To choose: make test-long SCENARIOS=plans
test-long: test-sim test-planted test-faults test-memory test-install chart-tools \
  $(if $(filter backups,$(SCENARIOS)),s3-tools) build-all fuzz
	tests/kubernetes/run.sh "$(SHOAL)" $(SCENARIOS)

## Against Oxigraph and Virtuoso, against hash placement, and at ten times the size. It rewrites the figures in the docs.
## To choose: make bench DATA=FOLDER PARTS=peers ROUNDS=5
bench: $(if $(DATA),data) redis build oxigraph-tools
	@scripts/install-bench-tools.sh
	@python3 -B bench/run.py --shoal "$(SHOAL)" --oxigraph "$(SHOAL_TEST_TOOLS)/oxigraph/bin/oxigraph" --docs docs \
	  $(if $(DATA),--data "$(DATA)") $(if $(PARTS),--parts $(PARTS)) $(if $(ROUNDS),--rounds $(ROUNDS))

## Traversals, hubs, shifting hot spots and the cost of operators.
bench-details: $(if $(DATA),data) redis build
	@scripts/bench/traversals.sh "$(SHOAL)"
	@scripts/bench/shifts.sh "$(SHOAL)"
	@scripts/bench/operators.sh "$(SHOAL)" $(if $(DATA),"$(DATA)")

## What each planner gains, and what the loop costs once there is nothing to gain. It takes about half an hour.
## To choose: make bench-planners DATA=FOLDER PARTS=watdiv
bench-planners: data redis build
	@scripts/bench/planners.sh "$(SHOAL)" "$(DATA)" $(PARTS)

## Every formatter and linter, and test-chart.
lint: python-tools console-tools test-chart
	cargo fmt --check
	cargo clippy --all-targets -- -D warnings
	cargo fmt --check --manifest-path fuzz/Cargo.toml
	cargo clippy --manifest-path fuzz/Cargo.toml -- -D warnings
	shellcheck --external-sources --source-path=SCRIPTDIR .ci/run scripts/*.sh scripts/bench/*.sh tests/kubernetes/*.sh \
	  tests/kubernetes/scenarios/*.sh tests/chart/*.sh tests/install/*.sh tests/s3/*.sh tests/sim/planted/*.sh
	for bug in tests/sim/planted/*.patch; do patch --dry-run --quiet --strip 1 <"$$bug" || exit 1; done
	"$(CHART_BIN)/actionlint" .github/workflows/*.yaml
	npm run --prefix console lint
	"$(PYTHON_BIN)/ruff" format --no-cache --check tests bench
	"$(PYTHON_BIN)/ruff" check --no-cache tests bench
	"$(PYTHON_BIN)/mypy" --strict --cache-dir "$(SHOAL_TEST_TOOLS)/mypy" tests/w3c tests/clients bench

python-tools oxigraph-tools node-tools chart-tools s3-tools valkey-tools:
	@scripts/install-test-tools.sh $(@:-tools=) "$(SHOAL_TEST_TOOLS)"

console-tools:
	@command -v npm >/dev/null || { echo "This check needs Node.js 20 and npm." >&2; exit 1; }
	@cmp -s console/package-lock.json console/node_modules/.installed || { \
	  npm ci --prefix console --ignore-scripts --no-audit --no-fund && \
	  cp console/package-lock.json console/node_modules/.installed; }

nextest:
	@scripts/install-nextest.sh "$(SHOAL_TEST_TOOLS)/nextest"

redis:
	@scripts/install-redis.sh

data:
	@test -d "$(DATA)" || { echo "Name the folder that holds the data sets: make $(MAKECMDGOALS) DATA=FOLDER" >&2; exit 1; }
