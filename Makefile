PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test lint docs

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "uav-env needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo "Installing takes a few minutes, most of them for torch."
	$(BIN)/python -m pip install --quiet --editable '.[all,dev]'
	@touch $@

# Run again, it reuses what is already in results/demo.
demo: $(INSTALLED)
	$(BIN)/uav-bench train examples/users.csv --steps 200000 --learning-rate 2.5e-3 \
		--validation-episodes 1 --out results/demo/training
	$(BIN)/uav-bench compare examples/users.csv --out results/demo \
		--agents joint ppo just-trained=results/demo/training bcd circle hover random
	@echo "bcd is the paper's optimiser, joint our stronger one, and ppo the shipped policy."
	$(BIN)/uav-bench watch examples/users.csv --out results/demo/flights.gif \
		--agents results/demo/training bcd ppo joint --labels just-trained bcd ppo joint

test: lint
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --quiet

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(INSTALLED)
	$(BIN)/mkdocs build --strict
