# Each target installs what it needs into .venv first.

PYTHON ?= python3
# Without cached bytecode every process compiles SciPy and Dash anew, which takes seconds.
unexport PYTHONDONTWRITEBYTECODE
BIN := .venv/bin
# uv installs several times faster than pip. It is told to trust the system's certificates and
# pip's index, so that it works wherever pip does.
INSTALL := UV_NATIVE_TLS=1 $(BIN)/uv pip install --quiet --python $(BIN)/python \
	$$(index=$$($(BIN)/pip config get global.index-url 2>/dev/null || echo $$PIP_INDEX_URL); \
	   echo $${index:+--default-index $$index})

.PHONY: run test lint bench pictures chromium servers

run: .venv/.run
	$(BIN)/boldscope $(ARGS)

test: .venv/.dev chromium servers
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/.dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.venv/link $(BIN)/lint-imports --no-cache
	npx --no-install eslint assets

bench: .venv/.dev .venv/.bench chromium
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m benchmarks $(ARGS)

pictures: .venv/.dev chromium
	$(BIN)/python docs/pictures.py

chromium: .venv/.dev
	@.ci/install-chromium

servers:
	@.ci/install-servers

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv

.venv/.run: pyproject.toml | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

# mypy and import-linter find the four folders under one name through this link.
.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/uv
	$(INSTALL) --editable '.[$*]'
	mkdir -p .venv/link && ln -sfn ../.. .venv/link/boldscope
	touch $@ .venv/.run

node_modules: package.json
	npm install --no-package-lock --no-audit --no-fund --silent
	touch $@
