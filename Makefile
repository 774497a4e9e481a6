# make             the whole study, into results/paper/
# make quick       the same graph on small arrays, into results/quick/
# make test        the tests
# make benchmark   the speed benchmarks, which install enterprise as the peer
#
# CORES=4 limits the cores, and ARGS="..." goes to Snakemake, pytest or the benchmarks.

PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint envs/constraints.txt --editable

.PHONY: study quick test benchmark install

study: install
	$(BIN)/snakemake --cores $(CORES) --rerun-incomplete $(ARGS)
	@echo "The report is results/paper/report.html"

quick: install
	$(BIN)/snakemake --cores $(CORES) --configfile config/quick.yaml --rerun-incomplete $(ARGS)
	@echo "The report is results/quick/report.html"

test: install
	$(BIN)/python -m pytest --numprocesses $(CORES:all=auto) --maxprocesses 8 --dist loadfile $(ARGS)

benchmark: .venv/installed-peers
	$(BIN)/python benchmarks/run.py $(ARGS)

install: .venv/installed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml envs/constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes a few minutes the first time"
	$(INSTALL) ".[study,pint,test]"
	@touch $@

.venv/installed-peers: .venv/installed
	$(INSTALL) ".[peers]" || { echo "enterprise needs SuiteSparse's headers (Debian: libsuitesparse-dev)"; exit 1; }
	@touch $@
