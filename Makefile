# Needs only Python 3.11+ and make. The first target used sets up .venv from the versions in requirements.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test test-slow lint

demo: $(INSTALLED)
	test -f demo/study.yaml || $(BIN)/heatsweep example hassel-small demo
	$(BIN)/heatsweep run demo/study.yaml
	@echo "To have the heatsweep command in this shell: source $(BIN)/activate"

test: $(INSTALLED)
	$(BIN)/python -m pytest -q --numprocesses 2 --dist loadfile -m "not slow"

test-slow: $(INSTALLED)
	$(BIN)/python -m pytest -q -m slow

# mypy and import-linter find a package by its folders' names, so they get a copy laid out as it is installed.
lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -R api build/typed/heatsweep && cp -R service tasks storage build/typed/heatsweep
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache
	cd build/typed && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

$(INSTALLED): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit("heatsweep needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt --editable '.[dev]'
	touch $@
