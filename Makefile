# Each target installs what it needs into .venv, and compiles what has changed.

PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest
# Several of these tools start one another.
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Python compiles the few modules that it imports far sooner than pip would compile them all.
unexport PYTHONDONTWRITEBYTECODE
PIP_INSTALL := pip --disable-pip-version-check install --quiet --no-compile
PIP := $(BIN)/$(PIP_INSTALL)
INSTALL := AFFFP_COMPILE=none $(PIP) --no-build-isolation --editable
BUILD_REQUIRES := import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"])
CORE := $(shell find src_cython -type f)
PYTEST_FLAGS ?= --numprocesses auto --maxprocesses 4 --dist worksteal
# Chooses benchmarks, as in BENCH_FLAGS=bench/solving/test_dispatch.py.
BENCH_FLAGS ?=
QUICK_RUNS := .benchmarks/quick
SLOWER ?= 35%
COMPARE := --benchmark-compare --benchmark-compare-fail=min:$(SLOWER)
# The commit whose promises test-released checks. This is the last release, 0.3.0; 0.2.0 is 7bc3275.
RELEASE ?= e02df8f

.PHONY: run demo test test-released test-oldest build lint docs bench bench-check \
	bench-quick bench-once sanitise wheel wheel-check clean

run: .venv/base .venv/native
	@$(BIN)/python docs/examples/hill.py build/hill.png
	@$(BIN)/python docs/examples/cameras.py build/cameras.png
	@$(BIN)/python docs/examples/wifi.py build/wifi.png

demo: .venv/base .venv/native
	$(BIN)/python docs/examples/team_demo.py build/team.gif
	$(BIN)/python docs/examples/cameras.py build/cameras.gif

test: .venv/test .venv/compiled
	$(BIN)/pytest $(PYTEST_FLAGS)

# A release's own tests and the examples in its manual, against this build. It passes if each failure
# is due to a private name, or is listed with its reason in tests/released/expected.toml.
test-released: .venv/test .venv/compiled
	$(BIN)/python tests/released/run.py $(RELEASE) $(PYTEST_FLAGS)

# The lowest version of each dependency that pyproject.toml allows. That includes Cython, so the core
# is compiled again, from the sdist.
test-oldest: .venv/ready
	@$(PIP) uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip install --python $(OLDEST) --resolution lowest-direct \
		--requirements pyproject.toml --extra test $$($(BIN)/python -c '$(BUILD_REQUIRES)')
	$(BIN)/uv build --quiet --python $(OLDEST) --no-build-isolation --sdist --out-dir $(OLDEST)/dist
	$(BIN)/uv pip install --python $(OLDEST) --no-build-isolation --no-cache --no-deps $(OLDEST)/dist/*.tar.gz
	PATH="$(CURDIR)/$(OLDEST)/bin:$$PATH" $(OLDEST)/bin/pytest $(PYTEST_FLAGS)

build: .venv/base .venv/compiled

lint: .venv/dev .venv/compiled
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter %.pyx %.pxd %.pxi,$(CORE))
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --mypy-config-file pyproject.toml \
		$(patsubst afffp/compiled/%.pyi,afffp.compiled.%,$(wildcard afffp/compiled/*.pyi))

docs: .venv/dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "Open build/site/index.html"

bench: .venv/dev .venv/compiled
	$(BIN)/python bench/track.py publish $(BENCH_FLAGS)

bench-check: .venv/dev .venv/compiled
	$(BIN)/python bench/track.py check $(BENCH_FLAGS)

# The first run is saved, and later ones fail if a case is SLOWER than it. Processor time is steadier
# than the wall clock on a busy machine. To start afresh, delete QUICK_RUNS.
bench-quick: .venv/dev .venv/compiled
	$(BIN)/pytest bench/test_quick.py --quiet --benchmark-timer=time.process_time --benchmark-max-time=3 \
		--benchmark-columns=min,median,rounds --benchmark-sort=name --benchmark-storage=$(QUICK_RUNS) \
		$(if $(wildcard $(QUICK_RUNS)/*/*.json),$(COMPARE),--benchmark-autosave) $(BENCH_FLAGS)

bench-once: .venv/dev .venv/compiled
	$(BIN)/pytest --override-ini testpaths=bench --benchmark-disable $(BENCH_FLAGS)

# Built from the sdist, apart from the fast build. Needs GCC on Linux.
sanitise: .venv/dev
	rm -rf build/sanitised
	$(BIN)/python -m build --no-isolation --sdist --outdir build/sanitised/dist
	AFFFP_SANITISE=1 $(PIP) --no-deps --no-cache-dir --target build/sanitised build/sanitised/dist/*.tar.gz
	PYTHONPATH="$(CURDIR)/build/sanitised" PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(BIN)/pytest --capture=sys -m "not slow"

# The sdist, and a manylinux wheel built from it, in dist/. For Linux; elsewhere use cibuildwheel.
wheel: .venv/dev
	rm -rf build/wheel dist
	$(BIN)/python -m build --no-isolation --config-setting=--global-option=--quiet --outdir build/wheel
	$(BIN)/auditwheel repair --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist

# Installs that wheel in a fresh environment outside the checkout, with no compiler on the path.
wheel-check: wheel
	set -e; folder=$$(mktemp -d); trap 'rm -rf "$$folder"' EXIT; \
		cp -R docs/examples/. dist/*manylinux*.whl "$$folder"; cd "$$folder"; \
		"$(CURDIR)/$(BIN)/python" -m venv env; \
		( unset PYTHONPATH CC; PATH="$$folder/env/bin"; \
		$(PIP_INSTALL) --only-binary :all: *.whl; \
		afffp solve dispatch.csv --plot plan.png; \
		afffp solve dispatch.csv --exact --standby --json; \
		afffp run memory-length.toml --out study )

clean:
	rm -rf .venv $(OLDEST) build dist *.egg-info afffp/compiled/*.so

.venv/ready: pyproject.toml
	@echo "Installing the build tools into .venv"
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(PIP) $$($(BIN)/python -c '$(BUILD_REQUIRES)')
	@touch $@

# Running needs only this processor's builds of the kernel. The tests compare them all.
.venv/native: setup.py $(CORE) .venv/ready
	@echo "Compiling the core for this processor"
	@AFFFP_COMPILE=native $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

.venv/compiled: setup.py $(CORE) .venv/ready
	@echo "Compiling whatever is missing or has changed in the core"
	@$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@ .venv/native

.venv/base: .venv/ready
	@echo "Installing afffp and the libraries that it uses"
	@$(INSTALL) .
	@touch $@

.venv/test: .venv/ready
	@echo "Installing afffp and the libraries that its tests use"
	@$(INSTALL) '.[test]'
	@touch $@ .venv/base

.venv/dev: .venv/ready
	@echo "Installing afffp and all its development tools"
	@$(INSTALL) '.[dev]'
	@touch $@ .venv/test .venv/base
