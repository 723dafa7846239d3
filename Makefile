# cocotb has no build for a newer Python yet.
PYTHON ?= $(shell command -v python3.14 || echo python3)
BOARD ?= icebreaker
# Flags of the noise specification, such as SPEC="--alpha 1.5 --level -18".
SPEC ?=
BIN := .venv/bin
# A bitstream needs only the FPGA tools. The tests need more, which not every machine can install.
TOOLS := .venv/.tools
INSTALLED := .venv/.installed
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
# What pyproject.toml puts into the package flickergen.
PACKAGE := $(filter-out %/__pycache__,$(wildcard app/*)) analog boards design firmware hdl inputs sim
LINKS := .venv/links
# The tests start hundreds of interpreters, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: bitstream links test test-slow test-guards bench lint types clean

bitstream: $(TOOLS) links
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

# Type checkers and editors cannot follow the import hook of an editable install. They do follow a plain path
# in a .pth file, so this gives them one, to symbolic links that are laid out as the installed package is.
links: $(TOOLS)
	@mkdir -p $(LINKS)/flickergen
	@cd $(LINKS)/flickergen && for old in *; do [ -e "$$old" ] || rm -f "$$old"; done
	@cd $(LINKS)/flickergen && for new in $(PACKAGE); do [ -e $${new#app/} ] || ln -s ../../../$$new .; done
	@for site in .venv/lib/python*/site-packages; do \
	    [ -e $$site/flickergen-links.pth ] || echo ../../../links > $$site/flickergen-links.pth; done

test: $(INSTALLED) links
	$(BIN)/pytest -n auto --dist worksteal

test-slow: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal -m slow

# The slow tests marked guard, and one in SHARE of the others. The content of the commit chooses which.
SHARE ?= 30
test-guards: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal -m slow --share $(SHARE):$$(git rev-parse 'HEAD^{tree}')

bench: $(INSTALLED)
	$(BIN)/python tests/bench/cores.py
	$(BIN)/python tests/bench/buses.py
	$(BIN)/python tests/bench/in_a_system.py
	$(BIN)/python tests/bench/octave_accuracy.py
	$(BIN)/python tests/bench/streams.py
	$(BIN)/python tests/bench/devices.py
	$(BIN)/python tests/bench/logs.py
	$(BIN)/python tests/bench/analysis.py
	$(BIN)/python tests/bench/startup.py
	$(BIN)/python tests/bench/signals.py
	$(BIN)/python tests/bench/clones.py
	$(BIN)/python tests/bench/pictures.py
	$(BIN)/python tests/bench/stages.py

lint: $(INSTALLED) types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(INSTALLED) links
	cd $(LINKS) && ../bin/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p flickergen

clean:
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
