PYTHON ?= python3

.PHONY: install demo test lint docs

install demo test lint docs:
	@$(PYTHON) tasks.py $@
