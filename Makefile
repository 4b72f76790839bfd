PYTHON ?= python3
PROFILE ?= quick
BIN := .venv/bin
READY := .venv/.ready

ifneq ($(wildcard ../shared/data),)
export PALMVERIFY_DATA ?= $(CURDIR)/../shared/data
endif

.DEFAULT_GOAL := help
.PHONY: help reproduce figures proofs notebooks bench data docs test lint typecheck wheel-test

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

# mypy and import-linter follow folders, so they read a copy that is laid out as the wheel is.
typecheck:
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -Rp palmverify pyproject.toml "$$tree" && cp -Rp reproductions proofs_checks "$$tree/palmverify" && \
	cd "$$tree" && \
	"$(CURDIR)/$(BIN)/python" -m mypy --cache-dir "$(CURDIR)/.mypy_cache" palmverify; \
	"$(CURDIR)/$(BIN)/lint-imports" --no-cache
