PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ARGS ?=

.PHONY: run figures preview reference verify bench docs test test-oldest test-cluster

run: $(VENV)/.base
	$(BIN)/python -m sparsebench experiment=srk_mmv_underdetermined $(ARGS)

figures: $(VENV)/.base
	$(BIN)/python -m sparsebench figures $(ARGS)

preview: $(VENV)/.base
	$(BIN)/python -m sparsebench preview $(ARGS)

reference: $(VENV)/.base
	$(BIN)/python -m sparsebench reference $(ARGS)

verify: $(VENV)/.base
	$(BIN)/python -m sparsebench verify $(ARGS)

bench: $(VENV)/.adelie
	$(BIN)/python scripts/bench.py $(ARGS)

docs: $(VENV)/.docs
	$(BIN)/python scripts/build_docs.py

# Tests start many processes, so the bytecode is written first, even where Python would keep none.
# Three workers keep two cores busy while a test waits for a process or for a kernel's lock.
test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/python -m compileall -q sparsebench tests
	$(BIN)/pytest -n 3

# The lowest versions that pyproject.toml allows, in an environment of their own. Needs Python 3.11.
test-oldest:
	$(PYTHON) -m venv build/oldest
	$(PYTHON) scripts/oldest.py > build/oldest/pins.txt
	build/oldest/bin/python -m pip install -q -c build/oldest/pins.txt -e '.[dev]'
	build/oldest/bin/pytest -n 3 $(ARGS)

# Needs root and Debian's slurmctld, slurmd, slurm-client and munge.
test-cluster: $(VENV)/.dev
	scripts/local_slurm.sh $(BIN)/pytest tests/commands/slurm_check.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# adelie pins NumPy below 2 but runs on ours. Where it will not install, the benchmark skips it.
$(VENV)/.adelie: $(VENV)/.peers
	-$(BIN)/python -m pip install -q --no-deps --only-binary :all: adelie && $(BIN)/python -m pip install -q ipython && touch $@

# One stamp for each extra: .dev, .docs, .peers, .cluster
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@ $(VENV)/.base
