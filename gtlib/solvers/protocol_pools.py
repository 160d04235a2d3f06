"""Pools for a user's own protocol."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gtlib.schemes.own import SIZE_LIMIT, SIZE_LIMIT_UNDER_ASSAY, Own, pattern_chances
from gtlib.solvers.cuts import cheapest_cuts
from gtlib.solvers.problem import OutOfReach, Problem, Solution
from gtlib.support.progress import checkpoint

_STRETCH = 16_384  # pools that are costed together
_OWN_SIZE, _OWN_SIZE_UNDER_ASSAY = 12, 10  # unless a cap asks for more


def best_for_protocol(problem: Problem, own: Own) -> Solution:
    """The best ordered partition, with each pool in rising risk."""
    p, n, assay = problem.p, len(problem.p), problem.assay
    usual, most = (
        (_OWN_SIZE_UNDER_ASSAY, SIZE_LIMIT_UNDER_ASSAY) if assay else (_OWN_SIZE, SIZE_LIMIT)
    )
    cap = min(problem.cap, usual if (own.asked_cap or np.inf) > most else most)
    costs = np.full((cap + 1, n), np.inf)
    for k in range(1, cap + 1):
        if problem.max_rounds and own.most(k, assay, True) > problem.max_rounds:
            continue
        # A pattern's chance is a product over the pool's two halves.
        table = own.pattern_costs(k, assay, problem.miss_cost, problem.false_cost)
        table, runs = table.reshape(-1, 1 << k // 2), sliding_window_view(p, k)
        for i in range(0, len(runs), _STRETCH):
            checkpoint()
            low, high = map(pattern_chances, np.split(runs[i : i + _STRETCH], [k // 2], axis=1))
            costs[k, i : i + len(low)] = (high @ table * low).sum(axis=1)
    total, starts, _ = cheapest_cuts(costs)
    if total == np.inf:
        raise OutOfReach(
            f"The protocol cannot settle these items within max_rounds={problem.max_rounds}. "
            f"It can within {own.most(1, assay, True)}."
        )
    bound = 0.0 if assay else problem.simple_bound
    return Solution(problem, np.arange(n), starts, (), bound, cap if cap < problem.cap else None)
