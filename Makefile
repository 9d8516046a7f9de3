# Everything is installed into $(VENV), so Python 3.11 or later and make are all that is needed.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo main-job test lint docs

# The paper's fifth example: draws from a smooth density, tested against a wavy one.
demo: $(VENV)/.base
	@$(MAKE) --no-print-directory main-job

# Status 1 means that the draws were rejected, as they should be.
main-job:
	@mkdir -p build
	$(BIN)/chebrearr sample 1000 --seed 0 --output build/draws.txt \
	    --pdf 'exp(-abs(x))' --domain -1 1 --normalize
	$(BIN)/chebrearr test build/draws.txt \
	    --pdf 'exp(-abs(x)) * (2 + cos(13*pi*x) + cos(39*pi*x))' --domain -1 1 --normalize; \
	    test $$? = 1

test: $(VENV)/.test
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, as a site in build/site.
docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.test $(VENV)/.docs $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.base
