# Every target sets up what it needs in .venv. Choose another interpreter with PYTHON=python3.13.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: check test lint docs lowest notebooks benchmarks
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

# A quick part of the tests, on the oldest versions that pyproject.toml allows. Those need Python 3.11 or 3.12.
lowest: .venv/lowest/ready
	.venv/lowest/bin/pytest -q --numprocesses auto --maxprocesses 4 --disable-warnings $(QUICK_TESTS)

QUICK_TESTS := tests/accuracy/test_export.py tests/resume/test_after.py \
	tests/cli tests/compatibility tests/accuracy/test_formulations.py tests/files \
	tests/model/test_closed_forms.py tests/model/test_model.py \
	tests/online/test_simulate_command.py tests/programs/test_paper.py \
	tests/judge/test_planted_faults.py tests/views

.venv/lowest/ready: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m venv .venv/lowest
	$(BIN)/python .ci/lowest.py > .venv/lowest/versions.txt
	.venv/lowest/bin/python -m pip install --quiet --disable-pip-version-check \
	--constraint .venv/lowest/versions.txt --editable . pandas pytest pytest-xdist
	@touch $@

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
