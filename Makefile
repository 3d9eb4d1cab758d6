# make demo       install, then run the demo study
# make test       install, then run the tests
# make install    only install, into .venv
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test install lint reference benchmark pins

demo: install
	@$(BIN)/python -m claimflow run config/config.yaml

test: install
	$(BIN)/python -m pytest -n 2 --dist loadgroup $(TESTS)

install: .venv/installed

# pip compiles the libraries' bytecode as it installs them. Ours is compiled after it.
.venv/installed: pyproject.toml envs/requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "claimflow needs Python 3.11 or later: make PYTHON=python3.12")'
	@echo "Installing the pinned environment into .venv. This takes a few minutes, once."
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --no-deps --requirement envs/requirements.txt | awk '/^(Collecting|Installing)/ {print $$1, $$2; fflush()}'
	$(BIN)/python -m pip install --quiet --no-index --no-build-isolation --editable '.[dev]'
	$(BIN)/python -m compileall -q workflow/claimflow
	@touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports

reference: install
	$(BIN)/python -m claimflow.study.reference workflow/schemas/study.schema.json docs/study-reference.md

benchmark: install
	$(BIN)/python benchmarks/run.py $(BENCHMARKS)

# Needs uv. One file serves every Python from 3.11, by markers.
pins:
	uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate pyproject.toml --output-file envs/requirements.txt
