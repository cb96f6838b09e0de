# Every target sets up what it needs in .venv. `make help` lists them.
PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
VENV ?= .venv
OUT ?= runs
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
MAE := $(BIN)/mae

.PHONY: help mimic explore test browsers snapshots lint environments platforms mutants reproduce emulated bench docs released site constraints

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1|\2/p' $(MAKEFILE_LIST) | awk -F'|' '{printf "%-18s %s\n", $$1, $$2}'
	@for name in $(SWEEPS); do \
	  printf '%-18s %s\n' $$name "$$(sed -n '1s/^# //p' configs/sweeps/$${name#sweep-}.yaml)"; done
	@for name in $(STUDIES); do \
	  printf '%-18s %s\n' $$name "$$(sed -n '1s/^# //p' configs/studies/$${name#study-}.yaml)"; done

mimic: $(VENV)/user ## Learn and replay a tune (TUNE=file ARGS="--speed 2"), and write the report
	$(BIN)/mae mimic $(if $(TUNE),"$(TUNE)") --out $(OUT) $(ARGS)

explore: $(VENV)/explore ## Open the live page (TUNE=file ARGS="--port 8050")
	$(BIN)/mae explore $(if $(TUNE),"$(TUNE)") $(ARGS)

test: $(VENV)/developer ## Run the tests
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

PAGE_TESTS = $(BIN)/pytest tests/explore/test_page.py tests/display/test_report.py $(ARGS)

# A later Playwright sends a command that the system's own Firefox lacks.
browsers: $(VENV)/developer ## Run the pages' tests in Firefox and WebKit, where those can be had
	if command -v firefox; then \
	  $(BIN)/pip install --quiet --upgrade --target $(VENV)-firefox playwright==1.58.0 && \
	  PYTHONPATH=$(VENV)-firefox MAE_BROWSER=firefox $(PAGE_TESTS); \
	else echo "Firefox is not installed, and is not tested"; fi
	if $(BIN)/playwright install webkit; then MAE_BROWSER=webkit $(PAGE_TESTS); \
	else echo "WebKit cannot be installed here, and is not tested"; fi

snapshots: $(VENV)/developer ## Keep the tests' present output; then read the git diff
	rm -rf tests/snapshots
	$(MAKE) test ARGS=--update-snapshots

lint: $(VENV)/developer ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

environments: $(VENV)/developer ## Run the main jobs on each Python, with the lowest and newest versions
	$(BIN)/python tests/environments.py $(ARGS)

platforms: $(VENV)/developer ## Check that the pins find wheels for macOS, Windows and Linux on ARM
	$(BIN)/python tests/platforms.py

emulated: $(VENV)/developer ## Run the main jobs under Wine and qemu (ARGS=--tests adds the tests; slow)
	$(BIN)/python tests/emulated.py $(VENV)-emulated $(ARGS)

mutants: $(VENV)/developer ## See which of 100 seeded mutants the tests catch (slow)
	$(BIN)/pip install --quiet -c constraints.txt -e ".[mutants]"
	$(BIN)/python tests/mutants.py $(ARGS)

reproduce: $(VENV)/user ## Draw the paper's figures and measure its claims
	$(BIN)/mae reproduce --out $(OUT)/paper $(ARGS)

include configs/Makefile
$(SWEEPS) $(STUDIES): $(VENV)/user
study-sensitivity study-mend: $(VENV)/study

bench: $(VENV)-bench/ready ## Time mae against Brian2, NEST and ANNarchy, and check it by Brian2 (needs g++)
	$(VENV)-bench/bin/python -m benchmarks.speed.versus_peers
	$(VENV)-bench/bin/python -m benchmarks.speed.versus_brian2

docs: $(VENV)/user ## Write docs/parameters.md from the config's declarations
	$(BIN)/python -X utf8 -c "from mae_cli.config.reference import *; print(reference_page(), end='')" > docs/parameters.md

released: $(VENV)/user ## Take the model's source as it stands to be the released one
	$(BIN)/python -c "from mae_cli.model import source; source.RELEASED.write_text(source.listing())"

site: $(VENV)/developer ## Build the manual in site/; a broken link is an error
	$(BIN)/mkdocs build --strict

constraints: ## Pin the newest versions that work together
	rm -rf $(VENV)-pins && $(PYTHON) -m venv $(VENV)-pins
	$(VENV)-pins/bin/pip install --quiet -e ".[dev,bench,rivals,mutants]"
	$(VENV)-pins/bin/pip list --format=freeze --exclude-editable --exclude pip \
	  | $(PYTHON) tests/platforms.py --mark > constraints.txt
	rm -rf $(VENV)-pins

$(VENV)/empty: pyproject.toml constraints.txt
	@$(PYTHON) -c "import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else 'The pinned packages need Python 3.11 to 3.14, and this is %d.%d. Name another, as in: make mimic PYTHON=python3.13' % sys.version_info[:2])"
	$(PYTHON) -m venv $(VENV)
	touch $@

$(VENV)/user: $(VENV)/empty
	$(BIN)/pip install --quiet -c constraints.txt -e ".[plot,audio,excel,lab]"
	touch $@

$(VENV)/study $(VENV)/explore: $(VENV)/%: $(VENV)/user
	$(BIN)/pip install --quiet -c constraints.txt -e ".[$*]"
	touch $@

# uv installs these many packages several times as fast, but does not read pip's settings.
$(VENV)/developer: $(VENV)/empty
	$(BIN)/pip install --quiet -c constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(VENV) -c constraints.txt -e ".[dev]" \
	  || $(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $(VENV)/user $@

$(VENV)-bench/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)-bench
	$(VENV)-bench/bin/pip install --quiet -c constraints.txt -e ".[bench]"
	touch $@
