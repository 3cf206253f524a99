PYTHON ?= python3
BIN := .venv/bin

.PHONY: price test lint

price: .venv/installed  ## Set up, and price the sample book
	$(BIN)/pricer price data/book.csv

test: .venv/installed
	$(BIN)/pytest -q -n 2

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[test,lint]"
	touch $@
