# `make demo` and `make test` set up all that they need, in a virtual environment of their own.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A file's tests share a node, so they stay on one worker.
PYTEST = $(BIN)/pytest --numprocesses 2 --dist loadfile -m "$(TESTS.$@)"
TESTS.test := not long
TESTS.test-long := long

# The ROS wheels must not meet a sourced ROS, or the settings of another environment's wheels.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# pip compiles no bytecode here, since most modules are never imported. Python keeps what it needs.
unexport PYTHONDONTWRITEBYTECODE

HAS_WHEELS := $(shell $(PYTHON) -c "import platform, sys; \
	print((sys.platform, platform.machine()) == ('linux', 'x86_64') and sys.version_info < (3, 14))")
HAS_COMPILER := $(shell command -v $(firstword $(CXX)) || command -v c++ || command -v clang++)
ifneq ($(HAS_WHEELS),True)
NO_ROS := the ROS 2 wheels exist only for Linux on x86-64 with Python 3.10 to 3.13
else ifeq ($(HAS_COMPILER),)
NO_ROS := building the ROS 2 interfaces needs a C++ compiler (apt install g++)
endif

.PHONY: demo demo-ros demo-kernels install test test-long benchmark lint clean

ifdef NO_ROS
demo: $(VENV)/.core
	@echo "The demo cannot run: $(NO_ROS)." >&2
	@echo "The same scene without ROS: $(BIN)/hj-safety simulate cut_out.yaml --tracker" \
		"--params road_traffic.yaml --params vehicles/car.yaml" >&2
	@exit 2
install: $(VENV)/.core
test test-long: $(VENV)/.dev
	@echo "The ROS tests will be skipped: $(NO_ROS)." >&2
	$(PYTEST)
else
# The first time, ROS is installed and the messages are built while the kernels compile.
demo: $(VENV)/.core
	@$(MAKE) -sq $(VENV)/.ros || $(MAKE) -s -j2 SIDE_BY_SIDE=1 demo-ros demo-kernels
	$(BIN)/hj-safety demo --plot out/demo.png
install: $(VENV)/.ros
test test-long: $(VENV)/.ros $(VENV)/.dev
	$(PYTEST)
endif

test-long: $(VENV)/.browser

# A build that fails is tried again by the demo, which says why.
demo-ros: $(VENV)/.ros
	$(BIN)/python -c "import rclpy.node, hj_safety.ros.interfaces as it; it.require_interfaces()" \
		2>/dev/null || true
demo-kernels:
	$(BIN)/python -c "import hj_safety.ros.demo as it; it.prepare()"

# Compile the bytecode after all, since this environment may later be used read-only.
install:
	-@$(BIN)/python -m compileall -qq -j0 $(VENV)/lib hj_safety

# In an environment of its own: hj_reachability and commonroad-io cannot agree on a protobuf.
benchmark:
	$(MAKE) VENV=$(VENV)/benchmark $(VENV)/benchmark/.benchmark
	$(VENV)/benchmark/bin/python benchmarks/speed.py

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

clean:
	rm -rf $(VENV) out

$(BIN)/pip:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 10) and 'Python 3.10 or later is needed')"
	$(PYTHON) -m venv $(VENV)

EXTRAS.core := [plant]
EXTRAS.ros := [ros]
EXTRAS.browser := [browser]
EXTRAS.benchmark := [benchmark]
EXTRAS.dev := [bag,cluster,commonroad,dev,highway,map,osi]

# Two runs of pip in one environment would corrupt it.
ifndef SIDE_BY_SIDE
.NOTPARALLEL:
PROJECT := -e .
else
# It is installed and in use by then, so only what the extra adds is installed.
PROJECT := hj-safety
endif
$(VENV)/.core $(VENV)/.ros $(VENV)/.dev $(VENV)/.browser $(VENV)/.benchmark: pyproject.toml | $(BIN)/pip
	@printf "Installing .$(EXTRAS$(@F)) into $(VENV), a dot for each package "
	@rm -f $@
	@($(BIN)/pip install --no-compile --disable-pip-version-check $(PROJECT)"$(EXTRAS$(@F))" && touch $@) | \
		while read -r word rest; do [ "$$word" != Collecting ] || printf .; done; echo
	@test -f $@
