PYTHON ?= python3

.PHONY: build test setup

build: setup
	.venv/bin/ldpcgen build

test: setup
	.venv/bin/pytest -n auto

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
