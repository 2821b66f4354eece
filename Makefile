# Each target sets up all that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmarks requirements

run: .venv/installed-requirements
	$(BIN)/cbdash

test: lint
	$(BIN)/python tools/install_browser.py
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/installed-requirements-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/installed-requirements-test
	$(BIN)/python tools/install_browser.py
	for name in redraw memory studies load; do $(BIN)/python -m benchmarks.$$name || exit 1; done

# Pins the ranges of pyproject.toml again.
COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
requirements: .venv/installed-requirements
	$(BIN)/python -m pip install --quiet uv
	$(COMPILE) --extra test -o requirements-test.txt
	$(COMPILE) --extra dask -c requirements-test.txt -o requirements-dask.txt
	$(COMPILE) -c requirements-test.txt -o requirements.txt

.venv/installed-%: %.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cbdash needs Python 3.11 or newer: make PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement $<
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
