PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e
HAS_VERILATOR := $(BIN)/python -c 'import isoweight_sim.verilator as v; exit(not v.find_verilator())'

.PHONY: help setup demo test lint format verify bench clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  %-8s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

setup: .venv/.all ## Create .venv, with every extra that this machine needs

demo: .venv/.core ## Estimate a 52-processor system from the simulated gateware's streams
	$(BIN)/isoweight estimate examples/ship-control.toml --source sim

test: .venv/.test ## Run the tests and the cocotb benches
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal

lint: .venv/.test ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.test ## Reformat the code
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

verify: .venv/.all ## Run formal proofs, gate-level benches, bitstream builds and the long checks
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal -m verify

bench: .venv/.all ## Measure against peers; DATA=folder adds the Aralia trees (docs/benchmarks.md)
	-$(INSTALL) '.[peers]'
	$(BIN)/python benchmarks/solvers.py $(DATA)
	$(BIN)/python benchmarks/estimators.py $(DATA)
	$(BIN)/python benchmarks/virtual_board.py
	$(BIN)/python benchmarks/hard_coverage.py
	$(BIN)/python benchmarks/gl_models.py
	$(BIN)/python benchmarks/hierarchy_and_distortion.py
	$(if $(DATA),$(BIN)/python benchmarks/loading.py $(DATA))

clean: ## Remove .venv and build products
	rm -rf .venv build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[bench,cluster,dev]'
	@command -v iverilog >/dev/null || $(HAS_VERILATOR) || $(INSTALL) '.[verilator]'
	@touch .venv/.core $@

.venv/.all: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[bench,cluster,dev,fpga]'
	@$(HAS_VERILATOR) || $(INSTALL) '.[verilator]'
	@touch .venv/.core .venv/.test $@
