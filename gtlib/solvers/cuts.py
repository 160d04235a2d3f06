"""Cutting a sequence into runs whose costs are known, and how long a run is worth trying."""

import numpy as np

from gtlib.checks import Floats, Ints
from gtlib.solvers.problem import ALWAYS_TRIED
from gtlib.support.compiled import jit

_HOPELESS = 2.0  # a run is clean with a chance below exp(-2): a test of it tells next to nothing
EVERY_ORDER = 6  # items that are so few, under an assay, that all their sequences are tried


def cheapest_cuts(costs: Floats, sizes: Ints | None = None) -> tuple[float, Ints, Ints]:
    """The least total, where each run starts and the last ends, and the kind of each run.

    `costs[kind, i]` is that of the `sizes[kind]` items from i on. By default kinds are sizes.
    """
    sizes = np.arange(len(costs)) if sizes is None else sizes
    total, kinds = _cut(np.ascontiguousarray(costs), sizes)
    return total, np.cumsum([0, *sizes[kinds].tolist()]), kinds


def reach_by_risk(p: Floats, cap: int) -> Ints:
    """The longest run to try from each start. The runs' ends never fall from one to the next."""
    totals, starts = np.cumsum([0, *-np.log1p(-p.clip(max=0.9))]), np.arange(len(p))
    reach = totals.searchsorted(totals[:-1] + _HOPELESS, "right") - starts
    return np.minimum(reach.clip(ALWAYS_TRIED), np.minimum(cap, len(p) - starts))


@jit
def _cut(costs: Floats, sizes: Ints) -> tuple[float, Ints]:
    n = costs.shape[1]
    value, choice = np.zeros(n + 1), np.zeros(n, np.int64)
    for i in range(n - 1, -1, -1):
        value[i] = np.inf
        for kind in range(len(sizes)):
            if 0 < sizes[kind] <= n - i and costs[kind, i] + value[i + sizes[kind]] < value[i]:
                value[i], choice[i] = costs[kind, i] + value[i + sizes[kind]], kind
    i = runs = 0
    while i < n:
        choice[runs], i, runs = choice[i], i + max(sizes[choice[i]], 1), runs + 1
    return value[0], choice[:runs]
