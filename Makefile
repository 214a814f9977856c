# Needs only Python 3.11 or later, and make. Another Python: make test PYTHON=python3.13 VENV=.venv-3.13
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Python compiles the few installed modules that are used as it meets them, and must be allowed to keep them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test slow test-and-slow combinations lint docs bench

demo: $(VENV)/installed
	$(BIN)/bayesevt demo

# Only the files that have the marker are collected, since importing the rest takes longer than these tests.
quick: $(VENV)/installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m quick $$(grep -rl --include='test_*.py' mark.quick tests)

test: $(VENV)/installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow and not whole"

slow: $(VENV)/installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "slow and not whole"

# In one run they share their fits and compiled models.
test-and-slow: $(VENV)/installed
	$(BIN)/python -m pytest -n 2 --dist worksteal

combinations: $(VENV)/installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "" tests/combinations

lint: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --strict --config-file= --follow-imports=silent --cache-dir=.mypy_cache/user tests/user_script.py
	$(BIN)/lint-imports

docs: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	$(BIN)/python -m mkdocs build --strict

bench: $(VENV)/installed
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --group bench
	$(BIN)/python benchmarks/speed.py
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/direct.py

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	@echo "Installing into $(VENV). This takes a minute or two, once."
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test]"
	touch $@
