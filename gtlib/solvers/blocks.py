"""Cutting the items, in rising risk, into blocks that are tested as arrays."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gtlib.assay import chances_at
from gtlib.checks import Floats, Ints
from gtlib.schemes.array import Array, block_outcomes
from gtlib.schemes.scheme import Scheme
from gtlib.schemes.staged import Staged
from gtlib.solvers.cuts import cheapest_cuts, reach_by_risk
from gtlib.solvers.problem import Problem, Solution, assembled
from gtlib.support.progress import checkpoint

_STRETCH = 16_384  # items that are laid out together, so a side is at most 128
_SAMPLED = 40_000  # places costed for each shape; between these starts, costs are interpolated


def best_arrays(problem: Problem) -> Solution:
    """Cut the items into single tests, Dorfman pools, and blocks that are nearly square."""
    n, groups = len(problem.p), list[tuple[Ints, Scheme]]()
    side = min(int(reach_by_risk(problem.p, problem.cap).max()), 128)
    for items in np.array_split(np.arange(n), -(-n // _STRETCH)):
        p = problem.p[items]
        shapes = [(1, k) for k in range(1, min(side, len(p)) + 1)] + [
            (rows, columns)
            for rows, columns in itertools.product(range(2, side + 1), repeat=2)
            if abs(rows - columns) <= (2 if rows <= 40 else 0) and rows * columns <= len(p)
            if rows <= 4 or rows * p[: rows * columns].mean() < 1
        ]
        costs = np.array([_block_costs(problem, p, *shape) for shape in shapes])
        _, starts, kinds = cheapest_cuts(costs, np.prod(shapes, axis=1))
        for pool, kind in zip(np.split(items, starts[1:-1]), kinds, strict=True):
            rows, columns = shapes[kind]
            scheme = Array(rows, columns) if rows > 1 else Staged.of("dorfman")
            groups.append((_laid_out(pool, rows, columns).ravel(), scheme))
    return assembled(problem, groups, side if side < problem.cap else None)


def _laid_out(rising: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Column by column in falling risk, so that the risky items share few lines."""
    return rising[..., ::-1].reshape(*rising.shape[:-1], columns, rows).swapaxes(-1, -2)


def _block_costs(problem: Problem, p: Floats, rows: int, columns: int) -> Floats:
    """From each start. A single row is a Dorfman pool."""
    checkpoint()
    size, miss, false = rows * columns, problem.miss_cost, problem.false_cost
    count, places = len(p) - size + 1, _SAMPLED * max(problem.effort, 0.1)
    starts = np.linspace(0, count - 1, min(count, max(3, int(places / size)))).astype(np.int64)
    blocks = sliding_window_view(p, size)[starts]
    if rows > 1:
        blocks = _laid_out(blocks, rows, columns)
        tests, missed, wrong = block_outcomes(blocks, problem.assay)
        errors = (miss * blocks * missed + false * (1 - blocks) * wrong).sum(axis=(1, 2))
    else:
        (false_alarm, sensitivity), risks = chances_at(problem.assay, 1), blocks.sum(axis=1)
        f, s = chances_at(problem.assay, size) if size > 1 else (1.0, 1.0)
        cleared = size * (s - f) * (1 - blocks).prod(axis=1)
        tests = (size > 1) + size * s - cleared
        errors = miss * (1 - s * sensitivity) * risks
        errors += false * false_alarm * (s * (size - risks) - cleared)
    return np.interp(np.arange(len(p)), starts, tests + errors)
