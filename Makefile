# Needs only Python 3.11+ and make. The first target used sets up .venv from the versions in requirements.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: demo test test-slow coverage lint

demo: $(INSTALLED)
	test -f demo/study.yaml || $(BIN)/heatsweep example hassel-small demo
	$(BIN)/heatsweep run demo/study.yaml
	@echo "To have the heatsweep command in this shell: source $(BIN)/activate"

test: $(INSTALLED)
	$(BIN)/python -m pytest -q --numprocesses 2 --dist loadfile --no-loadscope-reorder -m "not slow"

test-slow: $(INSTALLED)
	$(BIN)/python -m pytest -q -m slow

coverage: $(INSTALLED)
	$(BIN)/python -m coverage run -m pytest -q -m "not slow" $(TESTS)
	$(BIN)/python -m coverage report

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Tools that read code do not follow an editable install's mapping of folders, so src/ goes on the path too.
$(INSTALLED): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit("heatsweep needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --constraint requirements.txt --editable '.[dev]'
	$(BIN)/python -c 'import os, site; print(os.path.abspath("src"), file=open(site.getsitepackages()[0] + "/heatsweep-src.pth", "w"))'
	touch $@
