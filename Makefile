# Each target works alone in a fresh clone: it builds the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test bench docs oldest

demo: .venv/installed
	@$(BIN)/mtr-bounds --example

test: .venv/group-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) "pip>=25.1"
	$(PIP) --editable ".[all]"
	@touch $@

.venv/group-%: .venv/installed
	$(PIP) --group $*
	@touch $@
