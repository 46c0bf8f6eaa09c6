PYTHON ?= python3
BIN := .venv/bin
# As an installed package is. Where Python may not write bytecode, each process would compile it all.
COMPILE := $(BIN)/python -m compileall -q labctl nodes switches
# Links to a Node.js and browsers, on a machine whose own will not do.
export PATH := $(CURDIR)/.venv/tools:$(PATH)
SUPPLY := $(BIN)/python -m scripts.tools
WITH_NAMESPACES := $(BIN)/python -m scripts.with_namespaces

.PHONY: install demo test test-site test-lowest test-platforms node lint bench storms mutants diagrams replays lock

install: .venv/.installed
	@scripts/system-packages.sh run

demo: install
	@$(WITH_NAMESPACES) $(BIN)/labctl demo lab.yaml

test: lint
	@scripts/system-packages.sh run test
	@$(SUPPLY) chromium
	$(COMPILE)
	$(WITH_NAMESPACES) $(BIN)/pytest -n 3

# Builds a site from an installed wheel, and does the lessons on it in Chromium and Firefox.
test-site: .venv/.installed-test node_modules/.installed
	@scripts/system-packages.sh run test firefox
	@$(SUPPLY) chromium firefox
	$(COMPILE)
	$(WITH_NAMESPACES) $(BIN)/pytest tests/site/browser

# Runs some tests on the lowest Python and libraries that we allow. ONLY has arguments for pytest.
test-lowest: .venv/.installed-test
	@scripts/system-packages.sh run test
	@$(WITH_NAMESPACES) $(BIN)/python -m scripts.lowest $(ONLY)

# Runs labs in the container, and on Debian's own kernel under QEMU. ONLY has `container`,
# scenarios, `all`, or arguments for pytest.
test-platforms: .venv/.installed-test
	@scripts/system-packages.sh platforms
	@$(BIN)/python -m scripts.platforms $(ONLY)

lint: .venv/.installed-test node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

$(BIN)/pip:
	@PYTHON="$(PYTHON)" scripts/system-packages.sh venv
	$(PYTHON) -m venv .venv

.venv/.installed: requirements.lock pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	@touch $@

.venv/.installed-test: requirements-test.lock .venv/.installed
	$(BIN)/pip install --quiet -r requirements-test.lock
	@touch $@

.venv/.installed-mutants: .venv/.installed-test
	$(BIN)/pip install --quiet -c requirements-test.lock --editable ".[mutants]"
	@touch $@

node: .venv/.installed-test
	@$(SUPPLY) node

node_modules/.installed: package.json package-lock.json | node
	npm ci --loglevel=error --ignore-scripts --no-audit --no-fund
	@touch $@

# BENCH names some of them. NETWORK is a GraphML file for the soak, and LARGE one to simulate.
# Run it on a quiet machine.
LARGE ?= $(wildcard ../shared/zoo/Kdl.graphml)
bench: install
	@scripts/system-packages.sh bench platforms
	$(COMPILE)
	$(BIN)/python -m benchmarks $(BENCH) $(if $(NETWORK),--network "$(NETWORK)") \
		$(if $(LARGE),--large "$(LARGE)")

STORMS ?= 200
storms: .venv/.installed
	$(BIN)/python -m tests.storms.run $(STORMS)

# PROTOCOLS names one or both. MUTANTS holds options, such as "--again" or "codec.py".
PROTOCOLS ?= ifmp lmp
mutants: .venv/.installed-mutants
	for each in $(PROTOCOLS); do $(BIN)/python -m scripts.mutants $$each $(MUTANTS) || exit; done

# Redraws the state diagrams in docs/ from the protocols' tables.
diagrams: .venv/.installed
	$(BIN)/python scripts/diagrams.py

replays: install
	@mkdir -p replays
	$(BIN)/labctl run --all --jobs 2 --report replays/catalogue.html

# Needs uv.
LOCK := uv pip compile --quiet --universal --python-version 3.10 --no-header --no-annotate pyproject.toml
lock:
	$(LOCK) -o requirements.lock
	$(LOCK) --extra test -c requirements.lock -o requirements-test.lock
	$(BIN)/python -m scripts.site_pins
