PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NB ?= nbs
# An upload travels as one message, and the default limit is 10 MB.
UPLOADS := "{'websocket_max_message_size': 120000000}"

.PHONY: demo lab app test bounds lint export outputs in-sync docs reference bench evidence

demo: $(VENV)/has-package
	$(BIN)/marstates --example us_gdp --plot demo.png

lab: $(VENV)/has-lab
	$(BIN)/jupyter-lab --ip=127.0.0.1 --ServerApp.tornado_settings=$(UPLOADS) nbs

# The first line compiles the kernels here, where it can say so, and not behind a blank page.
app: $(VENV)/has-app
	$(BIN)/python -c "import marstates_nb as ms; ms.explore()"
	$(BIN)/voila --Voila.ip=127.0.0.1 --Voila.tornado_settings=$(UPLOADS) tools/app.ipynb

test: $(VENV)/has-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal -rfEs

# numba would load cached kernels that lack the checks, so the run gets an empty cache.
bounds: $(VENV)/has-dev
	cache=$$(mktemp -d) && trap 'rm -rf "$$cache"' EXIT && \
	NUMBA_CACHE_DIR=$$cache NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -n 2 --dist worksteal \
		--ignore tests/test_notebooks.py --ignore tests/test_packaging.py --ignore tests/test_browser.py \
		--ignore tests/test_explorer.py --ignore tests/test_progress.py --ignore tests/test_many.py

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

export: $(VENV)/has-dev
	$(BIN)/nbdev-clean
	$(BIN)/nbdev-export
	$(BIN)/python tools/readme.py

outputs: export
	$(BIN)/nbdev-test $(NB) --save --skip-folder-re "^[_.]|evidence"
	$(MAKE) export

in-sync: $(VENV)/has-dev
	$(BIN)/python tools/in_sync.py

docs: $(VENV)/has-dev
	$(BIN)/python tools/build_site.py

reference: $(VENV)/has-package
	$(BIN)/python tools/reference_table.py

# `make bench ROWS="fit em"` runs only those rows.
bench: $(VENV)/has-bench
	$(BIN)/python -m tools.bench $(ROWS)

# Without a folder of data, only the pages that need none are run.
EVIDENCE = $(shell grep $(if $(MARSTATES_DATA),-l cells,-L MARSTATES_DATA) nbs/evidence/*.ipynb)
evidence: $(VENV)/has-dev $(VENV)/has-evidence $(VENV)/has-bench
	for page in $(EVIDENCE); do \
		MARSTATES_DATA="$(abspath $(MARSTATES_DATA))" $(BIN)/nbdev-test $$page --save --cell-timeout 0 || exit; \
	done
	$(MAKE) export

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-package: settings.ini pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/has-%: settings.ini pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@
