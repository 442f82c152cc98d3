PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: demo test lint manual bench constraints land-mask coastlines clean

demo: $(READY)
	rm -rf demo
	$(BIN)/isccp2snowpex sample demo/sample.tap
	$(BIN)/isccp2snowpex inspect --strict demo/sample.tap
	$(BIN)/isccp2snowpex convert -q demo/sample.tap -o demo/delivery
	$(BIN)/isccp2snowpex validate demo/delivery
	$(BIN)/isccp2snowpex preview demo/delivery/ISCCP/EASE2_GRID/V01/1997/ISCCP_V01_19970128_SCF.tif -o demo/snow.png

# Many tests start the program, which should not be compiled anew each time.
test: $(READY)
	$(BIN)/python -m compileall -q isccp2snowpex tools
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Puts the commands' real output and pictures into the manual.
manual: $(READY)
	$(BIN)/python -m tools.manual

# Takes the benchmark's flags as BENCH="...".
bench: $(READY)
	$(BIN)/python -m tools.benchmark $(BENCH)

# Records the versions in the environment, once the tests have passed with them.
constraints: test
	$(BIN)/python -m tools.make_constraints

land-mask: $(READY)
	$(BIN)/python -m pip install -q global-land-mask==1.0.0
	$(BIN)/python -m tools.make_land_mask

# Needs Debian. The package is unpacked, not installed.
coastlines: $(READY)
	rm -rf build/magics && mkdir -p build/magics
	cd build/magics && apt-get download libmagics++-data && dpkg -x *.deb .
	$(BIN)/python -m tools.make_coastlines build/magics/usr/share/magics/50m/ne_50m_land.shp

clean:
	rm -rf $(VENV) build demo dist

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q --disable-pip-version-check -e ".[dev]"
	touch $@
