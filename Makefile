PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# With bytecode, the workers need not each rewrite the assertions of pytest's plugins.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 3 --dist worksteal
SLOW := slow or browser or services

.PHONY: demo test test-slow kernels lint bench constraints

demo: .venv/.app
	$(BIN)/sprintwright demo

test: kernels
	$(PYTEST) -m "not ($(SLOW))"

test-slow: kernels
	$(PYTEST) -m "$(SLOW)"

# Compiled once here, rather than by each process of the tests.
kernels: .venv/.dev
	$(BIN)/python -c "import planner.search.compiled as kernels; kernels.load()"
	$(BIN)/python -c "import planner.search.packing.beam_search as kernels; kernels.load()"

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/oxlint --deny-warnings sprintwright/review/assets/js

bench: .venv/.bench
	$(BIN)/python -m benchmarks.replay
	$(BIN)/python -m benchmarks.packing
	$(BIN)/python -m benchmarks.programmes
	$(BIN)/python -m benchmarks.features
	$(BIN)/python -m benchmarks.next_release
	$(BIN)/python -m benchmarks.waiting
	$(BIN)/python -m benchmarks.meeting
	$(BIN)/python -m benchmarks.quality
	$(BIN)/python -m benchmarks.quarter

# Pins whatever the environment holds now; run it after upgrading a dependency. Intel Macs need an
# older numba, so there pip chooses it and what it depends on.
constraints: .venv/.bench
	$(BIN)/python -m pip freeze --exclude-editable \
		| sed -E 's/^(cryptography|llvmlite|numba|numpy)==.*/&; sys_platform != "darwin" or platform_machine != "x86_64"/' \
		> constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.app: pyproject.toml | $(BIN)/python
	@echo "Installing Sprintwright into .venv; this takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	@echo "Installing Sprintwright and its test tools into .venv; this takes a few minutes."
	$(INSTALL) --editable ".[dev]"
	@touch $@ .venv/.app

.venv/.bench: .venv/.dev
	$(INSTALL) --editable ".[dev,bench]"
	@touch $@
