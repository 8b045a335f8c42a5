# Each target sets up .venv itself, from the pinned versions. On Windows, see the README.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: demo test lint benchmarks pins

demo: $(READY)
	$(BIN)/spanzero demo --out spanzero-demo

test: $(READY)
	$(BIN)/pytest -n auto -q

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(READY)
	$(BIN)/python -m benchmarks.bench_time
	$(BIN)/python -m benchmarks.verdicts
	$(BIN)/python -m benchmarks.reading

# Pins whatever .venv holds now.
pins:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
