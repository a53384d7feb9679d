PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RIVALS := $(VENV)/rivals
UV_VERSION := 0.13.15
INSTALL := $(BIN)/uv pip install --constraint constraints.txt

# Each of Airflow's processes would otherwise compile the libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo ui test lint benchmark mornings constraints

install: $(VENV)/.installed

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else "vspsh needs Python 3.11 to 3.14. Try: make PYTHON=python3.11")'
	@echo "Installing into $(VENV). The first time, this takes about half a minute."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile uv==$(UV_VERSION)

# The demo does without the developers' tools, and compiles only what it imports.
$(VENV)/.runnable: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --python $(BIN)/python --editable .
	@touch $@

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --quiet --compile-bytecode --python $(BIN)/python --editable '.[dev]'
	$(BIN)/python -m compileall -q plugins
	@touch $@ $(VENV)/.runnable

demo: $(VENV)/.runnable
	$(BIN)/vspsh demo

ui: $(VENV)/.runnable
	$(BIN)/vspsh up --demo

test: install
	$(BIN)/pytest --numprocesses 3 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The rivals get an environment of their own, because what they bring changes how pandas works.
$(RIVALS)/.installed: $(VENV)/.installed
	$(PYTHON) -m venv $(RIVALS)
	$(INSTALL) --quiet --compile-bytecode --python $(RIVALS)/bin/python --editable '.[benchmark]'
	@touch $@

benchmark: $(RIVALS)/.installed
	$(BIN)/python benchmarks/one_day.py
	$(BIN)/python benchmarks/fifty_plants.py
	$(BIN)/python benchmarks/units.py
	$(BIN)/python benchmarks/import_rows.py
	$(BIN)/python benchmarks/long_history.py
	$(BIN)/python benchmarks/paper_models.py
	$(BIN)/python benchmarks/robustness.py
	$(BIN)/python benchmarks/part_load.py
	$(BIN)/python benchmarks/choose_forecast.py --no-changes
	$(BIN)/python benchmarks/backtest.py
	$(RIVALS)/bin/python benchmarks/lear.py

mornings: install
	$(BIN)/python -m tests.mornings --days 365
	$(BIN)/python -m tests.mornings --days 365 --postgresql
	$(BIN)/python -m tests.mornings --days 365 --real-time

constraints: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --extra dev pyproject.toml --output-file constraints.txt
