# Every target sets up what it needs in .venv. Choose another interpreter with PYTHON=python3.13.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: check test lint docs notebooks benchmarks
.PRECIOUS: $(BIN)/pip

check: .venv/with-core
	$(BIN)/cvxjstrc check paper

test: .venv/with-dev
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs \
	--doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html in a browser."

notebooks: .venv/with-notebooks
	$(BIN)/jupyter lab --allow-root notebooks

benchmarks: .venv/with-core
	$(BIN)/python benchmarks/speed.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"cvxjstrc needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

EXTRAS_dev := [dev,dask]
EXTRAS_docs := [docs]
EXTRAS_notebooks := [notebooks]

.venv/with-%: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two the first time."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS_$*)"
	@touch $@
