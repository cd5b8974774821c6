# Each target works alone in a fresh clone: it builds the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check
# There is a worker for each core, so none needs more threads for its linear algebra.
PARALLEL := --numprocesses=auto --maxprocesses=8 --dist=worksteal
test quick oldest: export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test quick lint docs wheel bench oldest

demo: .venv/installed
	@$(BIN)/mtr-bounds --example --arms 95 0 --strata site \
		--covariates age female diseases limited health --ladder

test: lint docs wheel
	$(BIN)/pytest $(PARALLEL)

quick: lint
	$(BIN)/pytest $(PARALLEL) --quiet -m quick

lint: .venv/group-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/group-test
	$(BIN)/mkdocs build

# The wheel must work with its three required packages alone, and away from this folder.
wheel: .venv/group-test
	rm -rf build/wheel dist
	$(BIN)/python -m build --quiet
	$(PYTHON) -m venv build/wheel
	build/wheel/bin/python $(INSTALL) dist/*.whl
	cd build/wheel && bin/mtr-bounds --example --json | bin/python -m json.tool > example.json

# On some processors the AVX-512 sort is slow, and would flatter every ratio to a sort.
bench: export NPY_DISABLE_CPU_FEATURES := X86_V4 AVX512_ICL AVX512_SPR
bench: .venv/group-bench
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest benchmarks -m study $(PARALLEL) --dist=loadfile \
		--benchmark-disable -rPxf
	$(BIN)/pytest benchmarks -m "not study" --capture=no --benchmark-columns=min,median,rounds

# The newer family of SciPy distributions does not exist in the oldest SciPy.
oldest: .venv/group-test
	$(PYTHON) -m venv --clear build/oldest
	$(BIN)/python -m pip --python build/oldest install --quiet --editable . --group oldest
	build/oldest/bin/pytest $(PARALLEL) tests --ignore tests/framework/measures/test_newer_scipy.py \
		-W "ignore::DeprecationWarning"

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) "pip>=25.1"
	$(BIN)/python $(INSTALL) --editable ".[all]"
	@touch $@

.venv/group-%: .venv/installed
	$(BIN)/python $(INSTALL) --group $*
	@touch $@
