PYTHON ?= python3
BIN := .venv/bin
PACKAGES := agents astro comms core launch results world

.PHONY: setup demo test test-lowest lint figures reference

setup: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev,rl]"
	$(BIN)/python -m compileall -q api $(PACKAGES) -x builtin
	touch $@

demo: setup
	$(BIN)/orbswarm run morgan-10

test: setup
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

# The same tests with the oldest libraries that pyproject.toml allows. PYTHON must be 3.11.
test-lowest:
	$(PYTHON) -m venv build/lowest
	build/lowest/bin/python -m pip install --quiet --constraint constraints-lowest.txt --editable ".[dev,rl]"
	PATH="$(CURDIR)/build/lowest/bin:$$PATH" python -m pytest --numprocesses 2 --dist worksteal

# Measures the manual's tables again, and shows which have drifted. PAGES picks some, as in PAGES=mpc.
figures: setup
	$(BIN)/python docs/measure $(PAGES)

reference: setup
	$(BIN)/python docs/measure/reference.py
	$(BIN)/python docs/measure/pictures.py

# mypy and import-linter need the folders laid out as they install: inside one package.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -R api "$$tree/orbswarm" && cp -R $(PACKAGES) pyproject.toml "$$tree/orbswarm" && \
	rm -r "$$tree/orbswarm/launch/builtin" && mv "$$tree/orbswarm/pyproject.toml" "$$tree" && cd "$$tree" && \
	"$(CURDIR)/$(BIN)/mypy" --cache-dir "$(CURDIR)/.mypy_cache" -p orbswarm && \
	"$(CURDIR)/$(BIN)/lint-imports" --no-cache
