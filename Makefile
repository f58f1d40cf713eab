# Each target makes the environment that it needs in .venv. Only Python 3.11 or later has to be there.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
# The tests whose outcome depends on the server: Lua, streams, transport, faults and the stored formats.
SERVER_TESTS := tests/release/test_service.py $(patsubst %,tests/service/test_%.py,\
	commands connection intake main_job outages quote_queue replanning replica_faults soak solver_faults stalls \
	stored_state upgrade)

# The tests start hundreds of processes, and each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo install test test-system test-redis lint bench constraints
.PRECIOUS: $(VENV)/installed-%

help:
	@grep -E '^[a-z-]+:.*## ' Makefile | sed -E 's/:.*## /: /; s/^/make /'

demo: $(VENV)/installed-demo ## run the passenger example through a real service
	@mkdir -p build
	$(BIN)/trackwindow demo --example passenger --html build/demo.html

install: $(VENV)/installed-dev ## make the environment for the tests and the checks

test: $(VENV)/installed-dev ## run the tests that need nothing but Python; ARGS go to pytest
	$(PYTEST) -m "not system" $(ARGS)

test-system: $(VENV)/installed-dev $(VENV)/installed-browser ## run the tests that need the tools which .ci/run installs
	$(PYTEST) -m system $(ARGS)

test-redis: $(VENV)/installed-dev ## run the tests that depend on the server on redis-server, in place of the embedded Valkey
	TRACKWINDOW_TEST_SERVER=redis-server $(PYTEST) -m "not system" $(SERVER_TESTS) $(ARGS)

lint: $(VENV)/installed-dev ## check style, format, types and imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: $(VENV)/installed-dev ## measure the planner; ARGS=--help tells how to pick days, or to compare with a revision
	$(BIN)/python -m benchmarks $(ARGS)

constraints: ## pin the newest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet --no-compile ".[dev,browser]" hatchling async-timeout
	{ sed -n '/^#/p' constraints.txt; build/pins/bin/python -m pip freeze --exclude trackwindow; } > build/pins.txt
	mv build/pins.txt constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[$*]"
	@touch $@

.PHONY: check-image
check-image: $(VENV)/installed-dev ## build the image with buildah and run the example through it; needs root
	$(BIN)/python -m tests.deploy.check_image $(ARGS)

.PHONY: schemas picture
schemas: $(VENV)/installed-dev ## write the JSON Schemas and the AsyncAPI document in contracts/ from the Structs
	$(BIN)/python contracts/generate.py

picture: $(VENV)/installed-dev $(VENV)/installed-browser ## redraw the pictures in docs/; needs chromium
	$(BIN)/python -m tests.report.picture

.PHONY: soak latency closure-latency
soak: $(VENV)/installed-dev ## audit the service under faults, and report its rates; ARGS="--commands 100000 --faults 300" for more
	$(BIN)/python -m tests.service.soak $(ARGS)

closure-latency: $(VENV)/installed-dev ## measure the time from an imposed closure to its first plan
	$(BIN)/python -m benchmarks.closure_latency $(ARGS)

latency: $(VENV)/installed-dev ## measure the time from a request to its window through a real service
	$(BIN)/python -m benchmarks.latency $(ARGS)
