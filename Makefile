# Each target makes its own environment, and needs only Python 3.10 or later.
PYTHON ?= python3
BIN := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
RUN := .venv/$(BIN)/python
DEV := .venv-dev/$(BIN)/python
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

.PHONY: demo test test-slow lint docs bench

demo: .venv/ready
	@$(RUN) -m panelspill demo -o panelspill-demo.html

test: .venv-dev/ready
	$(ONE_THREAD) $(DEV) -m pytest -n auto

test-slow: .venv-dev/ready
	PANELSPILL_SLOW=1 $(ONE_THREAD) $(DEV) -m pytest -n auto

lint: .venv-dev/ready
	$(DEV) -m ruff check .
	$(DEV) -m ruff format --check .
	$(DEV) -m mypy

docs: .venv-dev/ready
	$(DEV) -m pip install --quiet -e ".[docs]"
	$(DEV) -m sphinx -W --keep-going -q docs docs/_build

bench: .venv-dev/ready
	$(DEV) -m pip install --quiet -e ".[bench]"
	$(ONE_THREAD) $(DEV) -m benchmarks

.venv/ready: setup.cfg
	$(PYTHON) -m venv .venv
	$(RUN) -m pip install --quiet -e .
	@touch $@

# pip would compile every dependency's own tests too, on one core, which doubles the wait.
.venv-dev/ready: setup.cfg
	$(PYTHON) -m venv .venv-dev
	$(DEV) -m pip install --quiet --no-compile -e ".[test]"
	-$(DEV) -W ignore -m compileall -qq -j 0 -x '[/\\]tests[/\\]' .venv-dev panelspill
	@touch $@
