# Each target sets up .venv itself, from the pinned versions. On Windows, see the README.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: demo test test-postgresql lint reference benchmarks mutants pins

demo: $(READY)
	$(BIN)/spanzero demo --out spanzero-demo

test: $(READY)
	SPANZERO_TEST_POSTGRESQL= $(BIN)/pytest -n auto -q

# The register's tests on a server. `.ci/run postgresql` starts one for them.
test-postgresql: $(READY)
	@test -n "$$SPANZERO_TEST_POSTGRESQL" || { echo "Set SPANZERO_TEST_POSTGRESQL to a URL."; exit 2; }
	$(BIN)/pytest -n auto -q -m "not sqlite" tests/records

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: $(READY)
	$(BIN)/python -m tools.validate_rules
	$(BIN)/python -m tools.reference

benchmarks: $(READY)
	$(BIN)/python -m benchmarks.bench_time
	$(BIN)/python -m benchmarks.verdicts
	$(BIN)/python -m benchmarks.signals --jobs 2
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.register

mutants: $(READY)
	$(BIN)/python -m benchmarks.mutants

# Pins the versions that are installed in .venv.
pins:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
