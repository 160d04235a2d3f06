# Each target works as the first command: it makes .venv if need be.
# Choose the interpreter with `make PYTHON=/path/to/python`. Pass options on with ARGS="...".

PYTHON ?= python3 python python3.14 python3.13 python3.12 python3.11
RUN := .venv/bin/python -m
READY := .venv/.ready
PYTEST := pytest --numprocesses=2 --dist=loadgroup --no-loadscope-reorder

.PHONY: setup lab reports lint check test lowest bench snapshot

setup: $(READY)
	$(RUN) gtlib.cli.precompile

lab: $(READY)
	$(RUN) gtlib lab notebooks $(ARGS)

reports: $(READY)
	$(RUN) gtlib report paper --out papermill_runs/output/paper $(ARGS)

lint: $(READY)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

check: lint
	$(RUN) $(PYTEST) -m "not slow" $(ARGS)

test: lint
	$(RUN) $(PYTEST) $(ARGS)

# The tests on the oldest version that pyproject.toml allows of each dependency. Use Python 3.11.
lowest: $(READY)
	$(RUN) pip install --quiet --disable-pip-version-check uv
	$(RUN) uv venv --quiet --clear --seed --python .venv/bin/python .venv/lowest
	$(RUN) uv pip install --python .venv/lowest --resolution lowest-direct --editable ".[dev,cluster]"
	.venv/lowest/bin/python -m $(PYTEST) $(ARGS)

bench: $(READY)
	$(RUN) pip install --quiet --disable-pip-version-check --editable ".[bench]"
	$(RUN) tests.benchmarks $(ARGS)

# The executed notebooks that the repository keeps, for reading without installing.
snapshot: $(READY)
	rm -rf papermill_runs/output/snapshot
	$(RUN) gtlib report paper --out papermill_runs/output/snapshot $(ARGS)
	mkdir -p papermill_runs/paper
	rm -f papermill_runs/paper/*.ipynb
	cp papermill_runs/output/snapshot/*.ipynb papermill_runs/paper/

$(READY): pyproject.toml | .venv/bin/pip
	$(RUN) pip install --prefer-binary --disable-pip-version-check --editable ".[dev,cluster]"
	touch $@

# pip is the last thing that venv writes, so a half-made .venv is made again.
.venv/bin/pip:
	@for python in $(PYTHON); do \
		if "$$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then \
			echo "$$python -m venv .venv"; \
			exec "$$python" -m venv .venv; \
		fi; \
	done; \
	echo "gtlib needs Python 3.11 or newer, and found none among: $(PYTHON)" >&2; \
	echo "Install one, or name yours: make PYTHON=/path/to/python" >&2; \
	exit 1
