PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test lint openapi

run: .venv/.has-run
	$(BIN)/covregret serve $(ARGS)

test: .venv/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(ARGS)

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

openapi: .venv/.has-run
	$(BIN)/python -m covregret.api.openapi > openapi/openapi.json

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-run: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	touch $@

# One stamp for each extra of pyproject.toml.
.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[$*]'
	touch $@
