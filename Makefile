PYTHON ?= python3

.PHONY: build test lint docs setup

build: setup
	.venv/bin/ldpcgen build 10gbase-t

test: setup
	.venv/bin/pytest -n auto --dist worksteal

# mypy sees the folders as one package only when they are laid out as the wheel has them.
lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	rm -rf .venv/typed && mkdir .venv/typed
	cp -R app .venv/typed/ldpcgen && cp -R design hdl model synth .venv/typed/ldpcgen
	cd .venv/typed && ../bin/mypy --config-file ../../pyproject.toml --cache-dir ../mypy -p ldpcgen

docs: setup
	.venv/bin/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site . site

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	.venv/bin/python -m compileall -q app design hdl model synth
	touch $@
