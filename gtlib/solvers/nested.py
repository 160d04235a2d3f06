"""The best nested procedure for items in a fixed order.

The unsettled items are either untouched from i on, at a cost of H(i), or items i..j are known to
hold a positive. With Q(i, j) the chance that i..j are clean, and F(i, j) the cost of the second
state times its chance:

    F(i, i) = p_i H(i + 1)
    F(i, j) = 1 - Q(i, j) + min over i <= m < j of  F(i, m) + Q(i, m) F(m + 1, j)
    H(i)    = 1 + min over j >= i of  F(i, j) + Q(i, j) H(j + 1)
"""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gtlib import checks
from gtlib.assay import Assay, chances_at, reading_chances
from gtlib.checks import Floats, Ints
from gtlib.schemes.queue import SLICE, Nested, forward
from gtlib.schemes.scheme import Scheme
from gtlib.solvers.cuts import EVERY_ORDER, reach_by_risk
from gtlib.solvers.problem import ALWAYS_TRIED, Problem, Solution, assembled
from gtlib.support.compiled import jit
from gtlib.support.progress import checkpoint

NESTED_LIMIT = 2000
_NESTED_WORK = NESTED_LIMIT**3  # the most of N K^2, and less for larger populations
_FEW_NESTED = 12


def nested_expected_tests(risks: checks.Risks) -> float:
    """The expected tests of the best nested procedure in rising risk, for N up to 2,000.

    It is the cost of a procedure, and no lower bound: another order may do better.

    >>> round(nested_expected_tests([0.01] * 100), 6)
    8.32038
    """
    p = np.sort(checks.as_risks(risks))
    instead = 'Its time grows as N^3. plan(risks, "nested") takes any number.'
    checks.at_most(len(p), NESTED_LIMIT, "The nested recursion", instead)
    return best_nested(p, np.arange(len(p), 0, -1))[0]


def best_nesting(problem: Problem) -> Solution:
    """Under an assay the recursion is only a guide, so a few charges for errors are evaluated.

    For a few items its policies are then improved by their exact cost, and in other orders too.
    """
    p, n = problem.p, len(problem.p)
    steps = _NESTED_WORK * max(problem.effort, 0.1) * min(1, NESTED_LIMIT / n) ** 0.25
    affordable = max(ALWAYS_TRIED, int((steps / n) ** 0.5))
    reach, ranks = reach_by_risk(p, min(problem.cap, affordable)), np.arange(n)
    untried = affordable if reach.max() == affordable < problem.cap else None
    if not problem.assay:
        tests, sizes = best_nested(p, reach)
        return replace(assembled(problem, _queues(ranks, sizes), untried), known_tests=tests)

    false_alarm, sensitivity = chances_at(problem.assay, np.arange(reach.max() + 1))
    miss, false = problem.miss_cost, problem.false_cost
    losses = np.array([miss * (1 - sensitivity), false * false_alarm, false * (1 - sensitivity)])
    shares = (0.0,) if not problem.priced else (1.0,) if n > NESTED_LIMIT else (1.0, 0.4, 0.0, 2.5)
    if n > _FEW_NESTED:
        tables = (best_nested(p, reach, share * losses)[1] for share in shares)
        solutions = (assembled(problem, _queues(ranks, sizes), untried) for sizes in tables)
        return min(solutions, key=lambda solution: solution.cost)

    orders: Iterable[Any] = [ranks, ranks[::-1]] if problem.partition == "any" else [ranks]
    if problem.partition == "any" and problem.effort == 1 and n <= EVERY_ORDER:
        orders = map(np.array, itertools.permutations(ranks))
    found = []
    for order in orders:
        checkpoint()
        starts = (best_nested(p[order], reach, share * losses)[1] for share in shares)
        for sizes in {table.tobytes(): table for table in starts}.values():
            cost = descend(sizes, p[order], reach, problem.assay, miss, false)
            found.append((cost, order, sizes))
    _, order, sizes = min(found, key=lambda x: round(x[0], 12))
    return assembled(problem, _queues(order, sizes))


def _queues(order: Ints, sizes: Ints) -> list[tuple[Ints, Scheme]]:
    """Where no test can span two neighbours, the items on either side are worked independently."""
    places = np.arange(len(order))
    ends = np.maximum.accumulate(places + sizes[:, 0])
    queues = np.split(places, np.flatnonzero(ends[:-1] == places[1:]) + 1)
    return [(order[x], Nested(sizes[x, : sizes[x, 0].max() + 1])) for x in queues]


def best_nested(p: Floats, reach: Ints, losses: Floats | None = None) -> tuple[float, Any]:
    """The least cost, and the `Nested.sizes` that attain it. A test from i takes at most reach[i].

    `losses` puts a price on each test of k items: losses[0, k] for each positive that it holds,
    and losses[1, k] and losses[2, k] for a wrong reading that blames an item.
    """
    n, width = len(p), int(reach.max()) + 1
    losses = np.zeros((3, width)) if losses is None else losses
    untouched, sizes = np.zeros(n + 1), np.zeros((n, width), np.int16)
    ending, step = np.zeros((width, width)), max(1, SLICE // width**2)
    for stop in range(n, 0, -step):
        checkpoint()
        _solve(p, reach, losses, max(stop - step, 0), stop, untouched, ending, sizes)
    return float(untouched[0]), sizes


def descend(
    sizes: Ints, p: Floats, reach: Ints, assay: Assay | None, miss_cost: float, false_cost: float
) -> float:
    """The exact priced cost, after changing `sizes` an entry at a time while that lowers it."""
    width = sizes.shape[1]
    padded, scratch = np.pad(p, (0, width)), (np.empty((width + 1, width)), np.empty((2, len(p))))
    return _descend(sizes, reach, reading_chances(assay), padded, miss_cost, false_cost, *scratch)


@jit
def _descend(
    sizes: Ints,
    longest: Ints,
    reads: Floats,
    p: Floats,
    miss_cost: float,
    false_cost: float,
    reach: Floats,
    called: Floats,
) -> float:
    n = len(sizes)

    def cost() -> float:
        reach.fill(0.0)
        reach[0].fill(1.0)
        called.fill(0.0)
        total = forward(sizes, reads, p, np.int64(0), n, reach, called)
        for i in range(n):
            total += miss_cost * p[i] * (1.0 - called[1, i])
            total += false_cost * (1.0 - p[i]) * called[0, i]
        return total

    least, before = cost(), np.inf
    while least < before:
        before = least
        for i in range(n - 1, -1, -1):
            for k in range(longest[i], -1, -1):
                for size in range(1, k if k else longest[i] + 1):
                    kept, sizes[i, k] = sizes[i, k], size
                    candidate = least if size == kept else cost()
                    if candidate < least * (1.0 - 1e-13):
                        least = candidate
                    else:
                        sizes[i, k] = kept
    return least


@jit
def _solve(
    p: Floats,
    reach: Ints,
    losses: Floats,
    first: int,
    stop: int,
    untouched: Floats,
    ending: Floats,
    sizes: Ints,
) -> None:
    """ending[j % width, k] is F of the k items before j. Lengths count back from the row's end."""
    width = len(ending)
    clean, part, starting = np.ones(width), np.zeros(width), np.zeros(width)
    for i in range(stop - 1, first - 1, -1):
        positives, least = 0.0, np.inf
        for k in range(1, reach[i] + 1):
            clean[k], positives = clean[k - 1] * (1.0 - p[i + k - 1]), positives + p[i + k - 1]
            rest, cost = ending[(i + k) % width, width - k :], np.inf
            for m in range(1, k):
                candidate = part[m] + clean[m] * rest[m] - losses[1, m] * clean[k]
                if candidate < cost:
                    cost, sizes[i, k] = candidate, m
            rest[0] = starting[k] = 1.0 - clean[k] + cost if k > 1 else p[i] * untouched[i + 1]
            tested = starting[k] + losses[0, k] * positives + losses[1, k] * clean[k]
            part[k] = tested + losses[2, k] * (1.0 - clean[k])
            candidate = tested + clean[k] * untouched[i + k]
            if candidate < least:
                least, sizes[i, 0] = candidate, k
        untouched[i] = 1.0 + least
