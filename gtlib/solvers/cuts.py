"""Cutting a sequence into runs whose costs are known, and how long a run is worth trying.

With V(i) the least cost of the items from i on,

    V(N) = 0,    V(i) = min over the kinds of run of  costs[kind, i] + V(i + sizes[kind]).
"""

import numpy as np

from gtlib.checks import Floats, Ints
from gtlib.solvers.problem import ALWAYS_TRIED
from gtlib.support.compiled import jit

# A run is not tried if its chance of being clean is below exp(-_HOPELESS), since a test of it tells
# next to nothing. The value was chosen by trial.
_HOPELESS = 2.0
_CLIPPED_RISK = 0.9  # a higher risk counts as this: it is hopeless too, and its logarithm is finite
EVERY_ORDER = 6  # under an assay, all sequences of so few items are tried: there are 720


def cheapest_cuts(costs: Floats, sizes: Ints | None = None) -> tuple[float, Ints, Ints]:
    """The least total, where each run starts and the last ends, and the kind of each run.

    `costs[kind, i]` is that of the `sizes[kind]` items from i on, or of as many as are left.
    By default kinds are sizes.
    """
    sizes = np.arange(len(costs)) if sizes is None else sizes
    total, kinds = _cut(np.ascontiguousarray(costs), sizes)
    return total, np.cumsum([0, *sizes[kinds].tolist()]).clip(max=costs.shape[1]), kinds


def reach_by_risk(p: Floats, cap: int) -> Ints:
    """The longest run to try from each start. The runs' ends never fall from one to the next."""
    # A run's chance of being clean is exp(-(totals[stop] - totals[start])).
    totals = np.cumsum([0, *-np.log1p(-p.clip(max=_CLIPPED_RISK))])
    starts = np.arange(len(p))
    reach = totals.searchsorted(totals[:-1] + _HOPELESS, "right") - starts
    return np.minimum(reach.clip(ALWAYS_TRIED), np.minimum(cap, len(p) - starts))


@jit
def _cut(costs: Floats, sizes: Ints) -> tuple[float, Ints]:
    """V(0), and the kinds of the runs that attain it."""
    n = costs.shape[1]
    V, best_kind = np.zeros(n + 1), np.zeros(n, np.int64)
    for i in range(n - 1, -1, -1):
        V[i] = np.inf
        for kind in range(len(sizes)):
            candidate = costs[kind, i] + V[min(i + sizes[kind], n)]
            if candidate < V[i]:
                V[i], best_kind[i] = candidate, kind
    kinds = np.zeros(n, np.int64)
    start = runs = 0
    while start < n:
        kinds[runs] = best_kind[start]
        start += max(sizes[kinds[runs]], 1)  # where V is infinite, the kind may have no items
        runs += 1
    return V[0], kinds[:runs]
