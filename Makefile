PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --compile
# The tested versions are those of Python 3.11; on a later one, pip chooses.
PINS = $(shell $(PYTHON) -c 'import sys; print("-c constraints.txt" * (sys.version_info < (3, 12)))')

# An editable install leaves this to each process, which may be barred from keeping the result.
BYTECODE := $(BIN)/python -m compileall -q configs deployments flows models tasks

.PHONY: demo test quick lint docs benchmarks

demo: .venv/installed
	$(BIN)/plantplan run

test: .venv/installed-test
	$(BYTECODE)
	$(BIN)/plantplan compile
	$(BIN)/pytest -n 2 --dist worksteal

# What starts no server and needs no compiled search.
QUICK := tests/tasks/ingest tests/models/plant tests/models/test_proof.py tests/models/test_recommend.py \
	tests/models/studies/test_redundancy.py tests/test_docs.py tests/release
quick: .venv/installed-test
	$(BIN)/pytest -n 2 --dist worksteal $(QUICK) -k "not (database or highs or traceback or workspace_opens or experiment_writes)"

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/biome check --error-on-warnings
	$(BIN)/lint-imports

# Rewrites the reference pages from the code.
docs: .venv/installed
	$(BIN)/python -m tests.reference

benchmarks: .venv/installed-benchmarks
	$(BYTECODE)
	$(BIN)/python -m benchmarks $(if $(DATA),--data $(DATA) --write)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("plantplan needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time, this takes a few minutes."
	$(INSTALL) $(PINS) -e .
	$(BIN)/plantplan compile
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) $(PINS) -e ".[$*]"
	touch $@
