# Each target makes the environment it needs. Only results reach standard output.
PYTHON ?= python3
VENV ?= .venv
TEXT ?= The boat we think Ana bought was sold.
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# The shell gets these as variables, so quotes and dollar signs in them stay as typed.
unexport TEXT FILE
export HPSG_TEXT := $(value TEXT)
export HPSG_FILE := $(value FILE)
MAKEFLAGS += --no-print-directory

.PHONY: parse test lint

# make parse [TEXT="..." | FILE=path] [ARGS="--format json"]
parse: $(VENV)/installed
ifdef FILE
	@$(BIN)/python parse.py $(ARGS) -- "$$HPSG_FILE"
else
	@printf '%s\n' "$$HPSG_TEXT" | $(BIN)/python parse.py $(ARGS)
endif

test: $(VENV)/installed-dev
	@$(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

$(VENV)/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: name one with PYTHON=...")'
	@echo "Installing into $(VENV); this takes a few minutes, once." >&2
	@$(PYTHON) -m venv $(VENV) >&2
	@$(INSTALL) -e . >&2
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed
	@$(INSTALL) -e '.[dev]' >&2
	@touch $@
