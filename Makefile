PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OTHERS := $(VENV)-others
FLOORS := $(VENV)-floors
INSTALL ?= $(BIN)/python -m pip install --quiet
# Each worker has one core, which BLAS's idle threads would spin on.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2

.PHONY: demo test test-slow lint docs conversions notebooks models bench others floors

demo: $(VENV)/installed
	$(BIN)/bayescens fit bayescens/datasets/asphalt-progressive-first-failure.csv \
		--family inverse-weibull --form rate --group-size 2 --seed 1

test: $(VENV)/installed-test
	$(PYTEST) --dist loadfile -m "not slow" $(TESTS)

test-slow: $(VENV)/installed-test
	$(PYTEST) --dist worksteal -m slow $(TESTS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/kinds.py

docs: $(VENV)/installed-dev
	rm -rf _build docs/reference/generated
	$(BIN)/python -m sphinx -q -W --keep-going -c docs . _build/html
	$(BIN)/python -m pytest -q -rs docs/test_site.py

conversions: others
	$(OTHERS)/bin/python -m pytest -q -rs tests/manual/test_conversions.py

notebooks: $(VENV)/installed-dev
	PATH="$(abspath $(BIN)):$$PATH" $(PYTEST) --nbmake notebooks

models: $(VENV)/installed
	set -e; for model in models/*.py; do echo $$model; $(BIN)/python $$model; done

bench: others
	$(OTHERS)/bin/python -m benchmarks

# The oldest version of each dependency that pyproject.toml allows. Only uv can choose those.
floors: | $(BIN)/python
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(FLOORS)
	$(BIN)/uv pip install --quiet --python $(FLOORS)/bin/python --resolution lowest-direct --editable .
	OPENBLAS_NUM_THREADS=1 $(FLOORS)/bin/python .ci/floors.py

# The tools that we compare with hold pandas back, so they get an environment of their own.
others:
	$(MAKE) $(OTHERS)/installed-bench VENV=$(OTHERS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	touch $@ $(VENV)/installed
