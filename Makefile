# Each target makes its own virtual environment, from the versions pinned in constraints.txt.
PYTHON ?= python3
INSTANCES ?=

.PHONY: demo test lint bench bench-quick superset constraints

demo: .venv/ready
	@.venv/bin/lagdb demo
	@echo "Run '. .venv/bin/activate' first to put lagdb on your PATH."

# Many tests wait for a worker, so three processes suit two cores.
test: .venv-test/ready
	.venv-test/bin/lagdb compile
	.venv-test/bin/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv-test/ready
	.venv-test/bin/ruff check
	.venv-test/bin/ruff format --check
	.venv-test/bin/mypy

bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks $(if $(INSTANCES),--instances "$(INSTANCES)") $(ARGS)

bench-quick:
	@$(MAKE) bench ARGS=--quick

# Needs Chromium, and a Python that Superset supports.
superset: .venv-test/ready .venv-superset/ready
	.venv-test/bin/python -m bi.check

.venv-superset/ready: bi/requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --requirement $<
	@touch $@

.venv/ready .venv-test/ready .venv-bench/ready: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("lagdb needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --constraint constraints.txt --editable ".$(patsubst -%,[%],$(@D:.venv%=%))"
	@touch $@

# Needs uv.
constraints:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -q -o constraints.txt
