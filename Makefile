PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo lint test control-plane e2e cluster

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/stowplan demo

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: install lint
	$(BIN)/pytest --ignore tests/e2e

control-plane: install
	$(BIN)/python -m tests.harness.binary

e2e: install control-plane
	$(BIN)/pytest tests/e2e

cluster: install control-plane
	$(BIN)/python -m tests.harness.local_cluster
