PYTHON ?= python3
PROFILE ?= quick
# More arguments for the command behind a target, as in: make proofs ARGS=--thorough
ARGS ?=

RUN := .venv/bin/python -m
READY := .venv/.ready

# A folder of data sets beside the checkout is used where there is one.
ifneq ($(wildcard ../shared/data),)
export PALMVERIFY_DATA ?= $(CURDIR)/../shared/data
endif

# Listed here so that `make help` needs no set-up. A test holds the list to the package's own.
ITEMS := \
	titan/table-1 titan/figure-1 titan/table-2 titan/figure-2 titan/table-3 titan/table-4 titan/figure-3 \
	titan/table-5 palm-i/figure-1 palm-i/figure-2 palm-i/figure-3 palm-i/table-1 palm-i-slides/figure-1 \
	palm-i-slides/figure-2 palm-i-slides/figure-3 palm-i-slides/figure-4 palm-i-slides/figure-5 \
	palm-i-slides/table-1 asap/figure-1 asap/section-2.2 comparison/table-1 beyond/table-1 \
	beyond/table-2 beyond/table-3 beyond/figure-1 beyond/figure-2

.DEFAULT_GOAL := help
.PHONY: help setup reproduce figures proofs notebooks bench data docs test lint typecheck versions install-test $(ITEMS)

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-13s %s\n", $$1, $$2}' Makefile
	@echo; echo "One table or figure, into paper_figures/PROFILE/ITEM (PROFILE=smoke, quick, hour or paper):"
	@printf '  make %s\n' $(ITEMS)

# Without --no-compile, most of the time goes into compiling modules that are never imported.
$(READY): pyproject.toml constraints.txt
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	$(RUN) pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@

setup: $(READY) ## make .venv with the pinned packages; every other target does this first

reproduce: $(READY) ## run all experiments and the ledger, into paper_figures/quick/index.html
	$(RUN) palmverify reproduce --profile $(PROFILE) $(ARGS)

$(ITEMS): $(READY)
	$(RUN) palmverify reproduce $@ --profile $(PROFILE) --out paper_figures/$(PROFILE)/$@ $(ARGS)

figures: $(READY) ## remake the committed set in paper_figures/, and the manual's pictures (under an hour on two cores)
	$(RUN) palmverify reproduce --profile hour --publish paper_figures $(ARGS)
	.venv/bin/python docs/pictures.py

proofs: $(READY) ## check every numbered result of the papers
	$(RUN) palmverify claims $(ARGS)

notebooks: $(READY) ## execute the notebooks, into build/notebooks/
	.venv/bin/python notebooks/build.py $(ARGS)

bench: $(READY) ## measure the speed targets; run nothing beside it
	$(RUN) benchmarks $(ARGS)

data: $(READY) ## download the data sets
	$(RUN) palmverify data $(ARGS)

docs: $(READY) ## build the manual, into site/
	$(RUN) mkdocs build --strict --quiet

test: $(READY) ## run every test
	PALMVERIFY_OFFLINE=1 OPENBLAS_NUM_THREADS=1 $(RUN) pytest -q -n auto --maxprocesses 4 --dist loadgroup $(ARGS)

lint: $(READY) typecheck ## run ruff, mypy and import-linter
	$(RUN) ruff check .
	$(RUN) ruff format --check .

# mypy and import-linter follow folders, so they read a copy that is laid out as the wheel is.
typecheck: $(READY)
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -Rp palmverify pyproject.toml "$$tree" && cp -Rp reproductions proofs_checks "$$tree/palmverify" && \
	cp -Rp benchmarks "$$tree" && cd "$$tree" && \
	"$(CURDIR)/.venv/bin/python" -m mypy --cache-dir "$(CURDIR)/.mypy_cache" palmverify benchmarks && \
	"$(CURDIR)/.venv/bin/lint-imports" --no-cache --no-logo

versions: $(READY) ## run a quick part of the tests with the lowest dependencies, and on the newest Python
	bash .ci/versions $(ARGS)

install-test: $(READY) ## install the wheel in an empty environment and use it (ARGS="wheel sdist git")
	bash .ci/install-test $(ARGS)
