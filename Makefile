PYTHON ?= python3
BIN = .venv/bin
LOW = .venv/lowest
EXTRAS = .venv/extras
TORCH ?= torch
# The part of the tests that leans most on pandas and the other libraries for the time it takes.
QUICK = tests/data tests/scoring tests/toolkit tests/test_files.py tests/cli/test_commands.py

.PHONY: race test slow docs lint lowest extras perf conformance

race: .venv/.installed
	$(BIN)/macrorace race $(ARGS)

test: .venv/.installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m 'not slow' $(ARGS)

slow: .venv/.installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m slow $(SLOW) $(ARGS)

# Open build/site/index.html. A warning, such as a broken link, fails the build.
docs: .venv/.installed-dev
	$(BIN)/python -m sphinx -q -E -W -c docs/site -d build/doctrees . build/site

# mypy cannot follow package-dir, so it reads the two packages through links.
lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	mkdir -p .typecheck
	ln -sfn ../core .typecheck/macrorace
	ln -sfn ../plugins .typecheck/macrorace_plugins
	MYPYPATH=.typecheck $(BIN)/mypy -p macrorace -p macrorace_plugins

# A short race and some of the tests, at the lowest versions that pyproject.toml allows.
# Those have wheels for Python 3.11 and 3.12.
lowest: export NUMBA_CACHE_DIR = $(CURDIR)/$(LOW)/numba
lowest: $(LOW)/.installed
	$(LOW)/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	$(LOW)/bin/macrorace race --origins 2015Q1:2016Q4 --jobs 1 --out $(LOW)/run --overwrite >/dev/null
	! tail -n +2 $(LOW)/run/failures.csv | grep .
	$(LOW)/bin/pytest -q -p no:cacheprovider $(QUICK) $(ARGS)

# Chronos, statsforecast and sktime. They are large, and statsforecast holds pandas back.
extras: $(EXTRAS)/.installed
	$(EXTRAS)/bin/python -c 'import chronos, sktime, statsforecast'
	$(EXTRAS)/bin/pytest -q -p no:cacheprovider tests/extras $(ARGS)

perf: .venv/.installed
	$(BIN)/python perf/run.py $(ARGS)

# Compares with Dynare's results, on checkouts that you name: make conformance MMB=... DSGE_MOD=...
conformance: .venv/.installed
	$(BIN)/python perf/conformance.py --mmb "$(MMB)" --dsge-mod "$(DSGE_MOD)" --examples "$(EXAMPLES)" $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed

$(LOW)/.installed: pyproject.toml
	$(PYTHON) -m venv $(LOW)
	sed -n '/^dependencies = /,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml >$(LOW)/pins.txt
	$(LOW)/bin/python -m pip install --quiet --no-compile -r $(LOW)/pins.txt hypothesis psutil pytest 'setuptools>=77'
	touch $@

$(EXTRAS)/.installed: pyproject.toml
	$(PYTHON) -m venv $(EXTRAS)
	$(EXTRAS)/bin/python -m pip install --quiet --no-compile '$(TORCH)' --editable '.[chronos]' \
		pytest sktime statsforecast
	touch $@
