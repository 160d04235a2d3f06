"""Every partition of a few items in every order, where no theorem says which order is best.

The pass over subsets keeps, for each, the plans that no other beats on both cost and misses.
"""

import functools
import itertools
from collections.abc import Iterable

import numpy as np

from gtlib.procedures.outcomes import by_item
from gtlib.schemes.staged import Staged
from gtlib.solvers.problem import Problem, Solution

LIMIT = 7
_Point = tuple[float, float, tuple[tuple[int, ...], ...]]  # cost, missed positives, pools


def reaches(problem: Problem) -> bool:
    return len(problem.p) <= LIMIT and problem.partition != "ordered"


def applies(problem: Problem) -> bool:
    return reaches(problem) and not problem.plain


def front(problem: Problem) -> list[Solution]:
    """From the cheapest plan to the one with the fewest misses."""
    n = len(problem.p)
    pools = [
        pool
        for k in range(1, problem.cap + 1)
        for pool in itertools.permutations(range(n)[::-1], k)
    ]
    p, starts = problem.p[np.concatenate(pools)], np.cumsum([0, *map(len, pools)])
    tests, missed, false = by_item(Staged.of(problem.procedure).table, problem.assay, p, starts)
    costs = tests + problem.miss_cost * p * missed + problem.false_cost * (1 - p) * false
    totals = np.add.reduceat([costs, p * missed], starts[:-1], axis=1).T.tolist()
    orders: dict[frozenset[int], list[_Point]] = {}
    for pool, (cost, misses) in zip(pools, totals, strict=True):
        orders.setdefault(frozenset(pool), []).append((cost, misses, (pool,)))
    orders = {members: _unbeaten(points) for members, points in orders.items()}

    @functools.cache
    def best(items: frozenset[int]) -> list[_Point]:
        if not items:
            return [(0.0, 0.0, ())]
        return _unbeaten(
            (a[0] + b[0], a[1] + b[1], a[2] + b[2])
            for members, points in orders.items()
            if min(items) in members and members <= items
            for a, b in itertools.product(points, best(items - members))
        )

    return [
        Solution(problem, np.concatenate(plan), np.cumsum([0, *map(len, plan)]))
        for _, _, plan in best(frozenset(range(n)))
    ]


def _unbeaten(points: Iterable[_Point]) -> list[_Point]:
    kept: list[_Point] = []
    for point in sorted(points, key=lambda point: (float(f"{point[0]:.13g}"), point[1])):
        if not kept or point[1] < kept[-1][1] * (1 - 1e-13):
            kept.append(point)
    return kept
