PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
# uv is many times faster than pip, but does not read pip's settings, which a network may require.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python $(1) || $(BIN)/pip install --quiet --no-compile $(1)
# Tests start in the order that tests/conftest.py gives them.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# Bytecode is written for the modules that get imported, not by pip for all of them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup run quick test test-long lint check-image docs

setup: .venv/compiled

$(INSTALLED): pyproject.toml requirements.txt requirements-dask.txt requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint requirements-dev.txt uv
	$(call install,-r requirements.txt -r requirements-dask.txt -r requirements-dev.txt)
	$(call install,--no-deps --editable .)
	touch $@

.venv/compiled: $(INSTALLED)
	$(BIN)/pacebound compile
	touch $@

run: setup
	$(BIN)/pacebound app $(ARGS)

quick: setup
	$(PYTEST) -m "not slow and not long" $(ARGS)

test: setup
	$(PYTEST) -m "not long" $(ARGS)

test-long: setup
	$(PYTEST) -m long $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

.venv/docs-installed: requirements-docs.txt $(INSTALLED)
	$(call install,-r requirements-docs.txt)
	touch $@

docs: setup .venv/docs-installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env $(ARGS) docs site

check-image: setup
	docker/check $(ARGS)
