# PINS names a file in requirements/. TESTS and ONLY narrow `make test` and `make bench`.
PYTHON ?= python3
PINS ?= dev
VENV := .venv$(if $(filter dev,$(PINS)),,-$(PINS))
BIN := $(VENV)/bin
# The second limit ends a test that is frozen inside C, where the first cannot, and prints where.
WATCHDOG := --timeout 600 -o faulthandler_timeout=620 -o faulthandler_exit_on_timeout=true

# The environment brings its own rclpy, which must not meet that of a sourced ROS install.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH RMW_IMPLEMENTATION

.PHONY: setup demo test test-long test-all lint bench

setup: $(VENV)/.ready

$(VENV)/.ready: setup.py $(wildcard requirements/*.txt)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements/$(PINS).txt -e .
	touch $@

demo: setup
	$(BIN)/ddrep demo $(PLANT)

SIDE_BY_SIDE := $(BIN)/pytest --numprocesses 3 --dist worksteal $(WATCHDOG)
MARKS := $(if $(filter dev,$(PINS)),,and not extras)

test: setup
	$(SIDE_BY_SIDE) -m "not long $(MARKS)" $(TESTS)

# pytest's 5 says that TESTS left it nothing to run.
test-long: setup
	$(SIDE_BY_SIDE) -m "long $(MARKS)" $(TESTS) || [ $$? = 5 ]

test-all: test test-long

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench:
	$(MAKE) setup PINS=bench
	.venv-bench/bin/python -m benchmarks $(ONLY)
