"""Compiles all of gtlib ahead of its use, by solving small problems of every kind.

`make setup` runs this module, and `gtlib lab` does so in the background. A test fails if some
compiled function is not reached from here.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import gtlib


def compile_everything() -> None:
    """What the first notebooks need comes first."""
    # A few items are planned exactly, more by search, and only many are certified on a grid.
    few, more, many = (gtlib.draw_risks(0.05, size) for size in (6, 24, 501))
    plan = partial(gtlib.plan, effort="quick", progress=False)
    for procedure in gtlib.PROCEDURES:
        plan(few, procedure).evaluate().quantile(0.95)
        plan(few, procedure, order="published", partition="ordered")
    for procedure in gtlib.PROCEDURES:
        plan(more, procedure, certify=True)
    gtlib.huffman_bound(few)
    gtlib.nested_expected_tests(few)
    for each in gtlib.compare(more, max_rounds=4, effort="quick", progress=False)["plan"]:
        each.evaluate().quantile(0.95)
    plan(more, "nested").evaluate().quantile(0.95)
    gtlib.plan([0.05] * 45, "overlapping")
    gtlib.optimum(few, progress=False)
    priced = partial(plan, assay=gtlib.Assay(0.95, 0.98), miss_cost=5)
    priced(more, "sterrett")
    priced(few, "nested")
    plan(many, "modified_dorfman", max_pool_size=3, certify=True)


@contextmanager
def compiling_in_background() -> Iterator[None]:
    """In a process of its own, which ends with the block. What it has compiled by then is kept."""
    quiet = subprocess.DEVNULL
    # With -P, a module in the current folder cannot stand in for one of ours.
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            yield
        finally:
            process.kill()


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)  # a notebook that is running comes first
    compile_everything()
