# `make demo` and `make test` install what they need into .venv.
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
BIN := .venv/bin
LOWEST := .venv/lowest
INSTALL := $(BIN)/uv pip install --python $(BIN)/python --compile-bytecode
# Two workers fill two cores, so threads of linear algebra would only spin.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
EXPORT := $(BIN)/uv export --quiet --all-extras --no-emit-project --no-header --no-annotate

.PHONY: demo test test-all quick lowest lint bench lock browser

demo: .venv/product
	@exec $(BIN)/forewarn demo $(ARGS)

test: .venv/tools browser
	$(PYTEST) -m "not further" $(ARGS)

test-all: .venv/tools browser
	$(PYTEST) $(ARGS)

quick: .venv/tools
	$(PYTEST) -m "not slow and not further" $(ARGS)

# The quick tests with each library at the lowest version that pyproject.toml allows.
lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --all-extras \
		--only-binary :all: pyproject.toml --output-file $(LOWEST)/lowest.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --requirement $(LOWEST)/lowest.txt --group dev --editable .
	$(subst $(BIN),$(LOWEST)/bin,$(PYTEST)) -m "not slow and not further" $(ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/tools
	$(BIN)/python -m benchmarks $(ARGS)

# uv.lock is not kept, because it records which package index was used.
lock: $(BIN)/uv
	$(EXPORT) --no-dev --output-file requirements.lock
	$(EXPORT) --output-file requirements-dev.lock
	rm uv.lock

browser: .venv/tools
	@scripts/install_browser.sh $(BIN)/playwright

$(BIN)/uv:
	@test -n "$(PYTHON)" || { echo "Forewarn needs Python 3.11 or later." >&2; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/product: pyproject.toml requirements.lock | $(BIN)/uv
	@echo "Installing Forewarn and its libraries into .venv..."
	$(INSTALL) --quiet --requirement requirements.lock
	$(INSTALL) --quiet --no-deps --editable .
	@touch $@

.venv/tools: .venv/product requirements-dev.lock
	$(INSTALL) --quiet --requirement requirements-dev.lock
	@touch $@
