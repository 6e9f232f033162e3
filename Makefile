PYTHON ?= python3
BIN := .venv/bin
NEWEST := .venv/newest/bin
PARALLEL := -n auto --maxprocesses 4 --dist loadfile
# What a new JAX is most likely to break: the caches, the engine and a study.
SHORT_TESTS := tests/runtime tests/engine/test_kinds.py tests/engine/test_root_finders.py \
	tests/simulation/test_simulate.py::test_huggins_recovers_the_covariate_scenario

.PHONY: demo docs test test-slow test-newest lint

demo: .venv/.demo
	$(BIN)/jaxcap fit examples/deermice.csv

docs: .venv/.docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs docs/_build/html

test: .venv/.test
	$(BIN)/pytest $(PARALLEL) -m "not slow"

test-slow: .venv/.test
	$(BIN)/pytest $(PARALLEL) -m slow

test-newest: | $(NEWEST)/pip
	$(NEWEST)/pip install --quiet --upgrade jax jaxlib hypothesis pytest pytest-xdist --editable .
	$(NEWEST)/python -c "import jax; print('JAX', jax.__version__)"
	$(NEWEST)/pytest $(PARALLEL) $(SHORT_TESTS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy jaxcap
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(NEWEST)/pip:
	python="$${NEWEST_PYTHON:-$$(.ci/newest-python)}" && "$$python" -m venv .venv/newest

.venv/.demo: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.docs .venv/.test .venv/.lint: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
