PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: setup run test lint check-image

setup: $(READY)

$(READY): pyproject.toml requirements.txt requirements-dask.txt requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -r requirements-dask.txt -r requirements-dev.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/pacebound compile
	touch $@

run: setup
	$(BIN)/pacebound app $(ARGS)

# In this order the long browser tests start first.
test: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

check-image: setup
	docker/check $(ARGS)
