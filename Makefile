PYTHON ?= python3
BIN := .venv/bin
PINS := deploy/constraints.txt

.PHONY: demo test lint bench browser

demo: .venv/installed
	$(BIN)/seriatim demo

test: .venv/developer browser
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.venv/checkout $(BIN)/lint-imports

bench: .venv/developer
	$(BIN)/pip install --quiet --constraint $(PINS) --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ARGS)

# The report's tests need Chromium. Where it is missing and cannot be installed, they say so.
browser:
	@command -v chromium >/dev/null || ! command -v apt-get >/dev/null || [ "$$(id -u)" != 0 ] \
		|| { apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium; }

.venv/installed: pyproject.toml $(PINS)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint $(PINS) --editable .
	touch $@

# The link lets mypy and the import check see the folders as the package `seriatim`.
.venv/developer: .venv/installed
	$(BIN)/pip install --quiet --constraint $(PINS) --editable '.[dev]'
	mkdir -p .venv/checkout && ln -sfn ../.. .venv/checkout/seriatim
	touch $@
