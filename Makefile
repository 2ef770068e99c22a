# Everything runs from a virtual environment that the first target to need it makes.
PYTHON ?= $(firstword $(shell command -v python3.11) python3)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
BENCHMARKS ?= $(filter-out _%,$(basename $(notdir $(wildcard tests/benchmarks/*.py))))

# The tests start many processes, and each leaves its bytecode to the next.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-system lint bench constraints

install: $(VENV)/.installed

demo: $(VENV)/.installed
	$(BIN)/headrace demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses=2 --dist=worksteal -m "not system"

test-system: $(VENV)/.installed-dev $(VENV)/schemathesis/bin/schemathesis
	$(BIN)/pytest --numprocesses=3 --dist=worksteal -m "system or database"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	status=0; for name in $(BENCHMARKS); do $(BIN)/python -m tests.benchmarks.$$name || status=1; done; exit $$status

constraints: $(VENV)/.installed-dev
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	-$(BIN)/python -m compileall -qq -j0 -x '/tests/' $(VENV)/lib headrace workers services dashboards
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@

# On its own, because grafana-client replaces urllib3 with a fork that Schemathesis cannot use.
$(VENV)/schemathesis/bin/schemathesis: | $(BIN)/python
	$(PYTHON) -m venv $(VENV)/schemathesis
	$(VENV)/schemathesis/bin/python -m pip install --quiet --no-compile schemathesis==4.32.5
