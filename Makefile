PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
READY := .venv/ready

.PHONY: setup demo console test lint bench faults pin

setup: $(READY)

$(READY): pyproject.toml requirements.txt requirements-dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridbill needs Python 3.11 or later: make PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q services contracts
	touch $@

$(READY)-dev: $(READY)
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	touch $@

demo: $(READY)
	mkdir -p demo
	$(BIN)/python examples/demo_factory.py > demo/factory.csv
	$(BIN)/gridbill bill demo/factory.csv --tariff ethekwini/itou --set nmd_kva=450 --set voltage=11kV

# The town keeps to its own folder, whatever store the environment names. Its token lasts until it stops.
console: export GRIDBILL_DATA = demo/town
console: export GRIDBILL_NATS_URL =
console: export GRIDBILL_SUPPLIER_NAME = Example Municipality (not a real supplier)
console: export GRIDBILL_SUPPLIER_ADDRESS = 1 Example Square, Generated Town
console: export GRIDBILL_SUPPLIER_VAT_NUMBER = 4000000000
console: export GRIDBILL_SUPPLIER_PAYMENT = This is an example from a generated town. Do not pay it.
console: $(READY)
	$(BIN)/python examples/demo_town.py
	@export GRIDBILL_TOKEN=$$($(BIN)/python -c 'import secrets; print(secrets.token_hex(16))') \
		&& echo "GRIDBILL_TOKEN is $$GRIDBILL_TOKEN" && exec $(BIN)/gridbill up --port $(PORT)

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
