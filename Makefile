PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -q -n 2 --dist worksteal -rfEs
LOWEST := $(VENV)-lowest
# The tests that lean hardest on the libraries.
LOWEST_TESTS ?= tests/schemes tests/verify/inputs tests/verify/cli tests/verify/reporting \
	tests/verify/algebra/test_api.py tests/verify/algebra/test_formulas.py tests/verify/running/test_cluster.py \
	--ignore tests/verify/reporting/test_browser.py
NPM_PACKAGES := $(if $(shell command -v npm),examples/javascript/node_modules)

.PHONY: verify test test-end-to-end campaigns bytecode test-lowest lint manual reference

verify: $(VENV)/.runtime
	$(BIN)/sparsecheck run

test: bytecode
	$(PYTEST)

test-end-to-end: bytecode $(NPM_PACKAGES)
	$(PYTEST) -m 'end_to_end and not campaign'

campaigns: bytecode $(NPM_PACKAGES)
	$(PYTEST) -m campaign

# Tests start many processes, and where Python may not write bytecode each would compile the source again.
bytecode: $(VENV)/.development
	$(BIN)/python -m compileall -q schemes adversaries verify

test-lowest: $(LOWEST)/.installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/pytest -q -n 2 --disable-warnings \
		-m 'not campaign' $(LOWEST_TESTS)

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

manual: $(VENV)/.runtime
	$(BIN)/python docs/reference/generate.py

reference: verify
	$(BIN)/python -c "from pathlib import Path; from verify.reporting.folder import *; \
	write_reference(read_report(Path('reports/latest')), Path('reports/reference'))"

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.development: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[cluster,dev,libraries]'
	touch $@

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet -r $(LOWEST)/requirements.txt --editable . jsonschema pytest pytest-xdist
	touch $@

examples/javascript/node_modules: examples/javascript/package.json
	cd $(@D) && npm install --no-package-lock --ignore-scripts --no-audit --no-fund --silent
	touch $@
