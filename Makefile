PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test lint docs

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "uav-env needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --editable '.[all,dev]'
	@touch $@

# Run again, it reuses what is already in results/demo.
demo: $(INSTALLED)
	$(BIN)/uav-bench train examples/users.csv --steps 150000 --learning-rate 2.5e-3 \
		--validation-episodes 1 --out results/demo/training
	$(BIN)/uav-bench compare examples/users.csv --out results/demo \
		--agents joint ppo policy=results/demo/training bcd circle hover random
	$(BIN)/uav-bench watch examples/users.csv --out results/demo/flights.gif \
		--agents results/demo/training ppo bcd --labels "just trained" "ppo (shipped)" bcd

test: lint
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --quiet

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(INSTALLED)
	$(BIN)/mkdocs build --strict
