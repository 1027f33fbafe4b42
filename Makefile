PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: setup demo console test lint bench faults pin

setup: $(READY)

$(READY): pyproject.toml requirements.txt requirements-dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridbill needs Python 3.11 or later: make PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

$(READY)-dev: $(READY)
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	touch $@

demo: $(READY)
	mkdir -p demo
	$(BIN)/python examples/demo_factory.py > demo/factory.csv
	$(BIN)/gridbill bill demo/factory.csv --tariff ethekwini/itou --set nmd_kva=450 --set voltage=11kV

console: $(READY)
	GRIDBILL_DATA=demo/town $(BIN)/python examples/demo_town.py
	GRIDBILL_DATA=demo/town $(BIN)/gridbill up

test: $(READY)-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)-dev
	$(BIN)/python -m loadtest.bench

faults: $(READY)-dev
	$(BIN)/python -m loadtest.faults

# Needs uv. The files hold versions only, so they work with any package index.
pin:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml -o requirements.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml --extra dev \
		--constraint requirements.txt -o requirements-dev.txt
