PYTHON ?= python3
BIN := .venv/bin

.PHONY: price dashboard test lint benchmark

price: .venv/installed
	$(BIN)/pricer price data/book.csv
	@echo "Next: make dashboard, to explore prices and funding in a browser." >&2

dashboard: .venv/installed
	$(BIN)/pricer dashboard

test: .venv/tools
	$(BIN)/pytest -q -n 2

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[test,lint]"
	@touch $@ .venv/installed
