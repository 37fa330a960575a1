PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile
# The tests of the packages that turn tables and arrays into others, with no engine and no browser.
QUICK := tests/analysis tests/diagnostics tests/numerics tests/screens

.PHONY: install demo kernels test-quick test test-slow lint docs benchmark

install: .venv/installed

demo: .venv/installed
	$(BIN)/qfaray demo

kernels: .venv/installed-dev
	$(BIN)/python -c "from qfaray.models.paper.build import compile_kernels; compile_kernels()"

test-quick: kernels
	$(PYTEST) -m "not slow" $(QUICK)

test: kernels
	$(PYTEST) -m "not slow"

test-slow: kernels
	$(PYTEST) -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed-dev
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning \
		--doctree-dir build/doctrees docs build/manual
	@echo "Open build/manual/index.html"

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed.performance

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else \
		"qfaray needs Python 3.11 or later: make PYTHON=/path/to/python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
