# Each target makes its own environment in $(VENV). Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test cesium lint docs benchmark

demo: $(VENV)/.demo
	$(BIN)/python examples/orekit_xmm.py

test: $(VENV)/.full
	$(BIN)/python -m pytest -n auto --dist loadfile $(ARGS)

cesium: | $(BIN)/python
	npm install --silent --no-save --prefix $(VENV) @cesium/engine

lint: $(VENV)/.full
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.demo
	$(BIN)/python docs/make_reference.py

benchmark: $(VENV)/.full
	$(BIN)/python benchmarks/closed_loop.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[orekit]"
	touch $@

$(VENV)/.full: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[orekit,poliastro,basilisk,spice,dask,test,lint]"
	touch $@ $(VENV)/.demo
