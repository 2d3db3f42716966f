PYTHON ?= python3
BIN := .venv/bin

# Without cached bytecode, each of the many processes that the tests start compiles our source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow lint docs bench accuracy lock

run: .venv/.runtime
	$(BIN)/doa serve $(ARGS)

# Kernels are compiled once first, or every test process would compile them for itself.
test: .venv/.dev
	$(BIN)/python -c "import estimator; estimator.warm_up()"
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

test-slow: .venv/.dev
	$(BIN)/pytest -n 2 -m slow $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/mkdocs build

bench: .venv/.dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

accuracy: .venv/.dev
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

lock: .venv/.dev
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev \
		--no-header --no-annotate pyproject.toml -o requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c requirements.lock -e .
	touch $@

.venv/.dev: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c requirements.lock -e '.[dev]'
	touch $@ .venv/.runtime
