PYTHON ?= python3
BOARD ?= icebreaker
# Flags of the noise specification, such as SPEC="--alpha 1.5 --level -18".
SPEC ?=
BIN := .venv/bin
# A bitstream needs only the FPGA tools. The tests need more, which not every machine can install.
TOOLS := .venv/.tools
INSTALLED := .venv/.installed
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: bitstream test test-slow bench lint types clean

bitstream: $(TOOLS)
	$(BIN)/flickergen verify --board $(BOARD) $(SPEC)
	$(BIN)/flickergen build --board $(BOARD) $(SPEC) -o build/$(BOARD)

$(TOOLS): pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP_INSTALL) ".[ecp5,gowin]"
	touch $@

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP_INSTALL) ".[dev]"
	touch $@ $(TOOLS)

test: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal

test-slow: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal -m slow

bench: $(INSTALLED)
	$(BIN)/python tests/bench/cores.py
	$(BIN)/python tests/bench/streams.py
	$(BIN)/python tests/bench/analysis.py
	$(BIN)/python tests/bench/startup.py
	$(BIN)/python tests/bench/signals.py

lint: $(INSTALLED) types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the folder mapping of pyproject.toml, so it reads a copy laid out as installed.
types: $(INSTALLED)
	rm -rf build/types && mkdir -p build/types
	cp -Rp app build/types/flickergen
	cp -Rp analog boards design firmware hdl inputs sim build/types/flickergen
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p flickergen

clean:
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
