PYTHON ?= python3
PROFILE ?=
JOBS ?= 2
SAMPLES ?=

export PATH := $(CURDIR)/.venv/bin:$(PATH)
export DO_NOT_TRACK := 1
BIN := .venv/bin
READY := .venv/.installed
KERNELS := tests/geometry tests/specimen tests/solvers/multigrid tests/physics/conduction/corrector $(wildcard tests/physics/conduction/*/test_*kernels.py) \
  tests/physics/conduction/effective/test_bounds.py tests/physics/conduction/elements/test_trilinear.py tests/physics/elasticity/test_kernels.py

.PHONY: install report models flow serve test test-bounds test-pipelines test-slow lint docs pictures benchmark promote

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[formats,pipeline,mpi,dev]'
	touch $@

report: $(READY)
	$(BIN)/python -m flows --jobs $(JOBS) $(if $(PROFILE),--profile $(PROFILE))
	$(BIN)/lddm audit reports/$$(sed -n "s/^profile: *\([a-z0-9_]*\).*/\1/p" params.yaml)

models: $(READY)
	$(BIN)/python -m flows --project models --jobs $(JOBS) $(if $(PROFILE),--profile $(PROFILE))
	$(BIN)/lddm audit models/reports/$$(sed -n "s/^profile: *\([a-z0-9_]*\).*/\1/p" models/params.yaml)

flow: $(READY)
	$(BIN)/python -m flows --jobs $(JOBS) $(if $(PROFILE),--profile $(PROFILE))

serve: $(READY)
	exec $(BIN)/python -m flows.serve

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

test-bounds: $(READY)
	NUMBA_BOUNDSCHECK=1 OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile $(KERNELS)

test-pipelines: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/pytest -m pipelines --numprocesses 2 --dist loadfile

test-slow: $(READY)
	$(BIN)/pytest -m slow --numprocesses 2 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/pytest -m manual --numprocesses 2 tests/test_docs.py
	$(BIN)/mkdocs build

pictures: $(READY)
	$(BIN)/python docs/draw_pictures.py

benchmark: $(READY)
	$(BIN)/python -m benchmarks $(if $(SAMPLES),--samples $(SAMPLES))

promote: $(READY)
	$(BIN)/python -m lddm.study.promote $(or $(PROFILE),cpu)
