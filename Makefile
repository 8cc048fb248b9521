PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt $(PIP_FLAGS)

.PHONY: run test generators properties lint openapi bench peer

run: .venv/.has-run
	$(BIN)/covregret serve $(ARGS)

# A file's tests share a worker, so that its server starts once.
test: .venv/.has-test
	$(BIN)/python -m covregret.solvers.kernel.loading
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

# For the tests that generate clients from the OpenAPI document. It needs npm.
GENERATORS := .venv/generators
generators: $(GENERATORS)/installed
$(GENERATORS)/installed: $(addprefix tests/generators/,requirements.txt package.json package-lock.json)
	$(PYTHON) -m venv $(GENERATORS)
	$(GENERATORS)/bin/pip install --quiet --no-compile --requirement $<
	cp tests/generators/package*.json $(GENERATORS)
	npm ci --prefix $(GENERATORS) --silent --ignore-scripts --no-audit --no-fund
	touch $@

# The long run of the property tests. ARGS="-k battery" picks a family.
PROPERTIES_COUNT ?= 20000
PROPERTIES_SEED ?= 1
MENDED := tests/properties/test_everyday_problems.py::test_what_the_long_run_found_stays_mended
properties: .venv/.has-test
	PROPERTIES_COUNT=$(PROPERTIES_COUNT) PROPERTIES_SEED=$(PROPERTIES_SEED) OPENBLAS_NUM_THREADS=1 \
	  PYTHONPATH=tests/properties $(BIN)/python -m pytest tests/properties -p properties_tally --deselect $(MENDED) -n auto -rN $(ARGS)

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

openapi: .venv/.has-test
	PYTHONPATH=tests:benchmarks $(BIN)/python tests/api/reply_examples.py
	$(BIN)/python -m covregret.api.app > openapi/openapi.json

# After `make peer`, the benchmarks also run PyEPO and mpi-sppy.
PEER := .venv/peer/bin/python
bench: export PEER_PYTHON ?= $(wildcard $(CURDIR)/$(PEER))
bench: .venv/.has-bench
	status=0; for name in $(or $(ARGS),everyday speed scaling timing_grid reading load http_parser dask_overhead interval_coverage policies monitors quant two_stage two_stage_coverage value_coverage); do \
	  $(BIN)/python benchmarks/$$name.py || status=1; \
	done; exit $$status

peer: | $(BIN)/python
	$(PYTHON) -m venv .venv/peer
	$(PEER) -m pip install --quiet --requirement benchmarks/peer-requirements.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-run: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	touch $@

# The dev extra includes the tests'.
.venv/.has-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[dev]'
	touch $@ .venv/.has-test

# One stamp for each other extra of pyproject.toml.
.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[$*]'
	touch $@
