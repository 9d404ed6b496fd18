# `make demo` and `make test` do their own set-up, in .venv. To choose the Python for a new .venv:
# make demo PYTHON=python3.13

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PIP_INSTALL := -m pip install --disable-pip-version-check -qq

ifndef FRAMETIE_DATA
ifneq ($(wildcard ../shared/data),)
export FRAMETIE_DATA := $(abspath ../shared/data)
endif
endif

.PHONY: demo test lint docs figures install migration constraints python-version

demo: $(INSTALLED)
	@$(BIN)/frametie demo

# The test processes already fill the cores, and BLAS's idle threads spin.
test: lint
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1 $(BIN)/pytest -n 2

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(INSTALLED)

docs: $(INSTALLED)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo 'To read and search it: $(BIN)/mkdocs serve, and open http://127.0.0.1:8000'

figures: $(INSTALLED)
	$(BIN)/python -m manual.figures

# Draft a migration from the changes in archive/schema.
migration: $(INSTALLED)
	@test -n "$$m" || { echo 'Say what it does: make migration m="add plates"' >&2; exit 2; }
	$(BIN)/python migrations/draft.py "$$m"
	$(BIN)/ruff format --quiet migrations/versions
	$(BIN)/ruff check --quiet --fix migrations/versions

# Pin the newest versions that work. Use Python 3.11, so that the pins suit every later one.
constraints: python-version
	@set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(PYTHON) -m venv "$$scratch"; \
	"$$scratch/bin/python" $(PIP_INSTALL) --editable '.[dev]'; \
	echo '# Written by `make constraints`.' > "$$scratch/pins"; \
	"$$scratch/bin/python" -m pip freeze --exclude-editable >> "$$scratch/pins"; \
	cp "$$scratch/pins" constraints.txt

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing frametie and its dependencies in .venv (a minute or two)" >&2
	@$(BIN)/python $(PIP_INSTALL) --constraint constraints.txt --editable '.[dev]'
	@touch $@

$(BIN)/pip:
	@$(MAKE) --no-print-directory python-version
	$(PYTHON) -m venv .venv

python-version:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	echo 'frametie needs Python 3.11 or later. Name one: make demo PYTHON=python3.11' >&2; exit 2; }
