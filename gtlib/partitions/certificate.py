"""A lower bound on every partition, by column generation.

Give each item a price y_i, and call a pool's cost less its prices its reduced cost. A partition
with m pools of two or more items costs sum(y) plus the reduced costs of its parts, so at least

    sum(y) + sum of min(0, 1 - y_i) + the m smallest of the classes' least reduced costs,

where the procedure's exact pricing supplies the classes. This holds for any prices at all. The
linear program only proposes them: no inaccuracy in it, and no early stop, can make a bound false.
Each m keeps its own best bound, and work goes to the m whose bound is weakest.
"""

import math
import time

import numpy as np

from gtlib.checks import Floats
from gtlib.partitions.master import Master
from gtlib.partitions.partition import Partition
from gtlib.procedures.base import Pricing
from gtlib.procedures.costs import Costs
from gtlib.progress import Report

CERTIFY_LIMIT = 500
_ROUNDING = 1e-12  # per item, taken off the bound
_TOLERANCE = 5e-5  # stop when this share of the cost is all that is left to gain
_ROUNDS = 5000
_SMOOTHING = 0.8


def bounds_by_count(prices: Floats, least_reduced_costs: list[float]) -> Floats:
    """The bound for m = 0, 1, ..., N // 2 pools of two or more items."""
    n = len(prices)
    sums = np.cumsum([0.0, *sorted(least_reduced_costs), *[math.inf] * n])[: n // 2 + 1]
    bounds = np.minimum(prices, 1).sum() + sums - _ROUNDING * n
    bounds[0] = n
    return bounds


def certified_bound(
    p: Floats,
    costs: Costs,
    pricing: Pricing,
    cap: int,
    known: Partition,
    time_limit: float,
    report: Report,
) -> float:
    began = time.monotonic()
    master = Master(p, costs, cap, known)
    bounds = np.zeros(len(p) // 2 + 1)
    centres = np.tile(_first_prices(p, costs, known), (len(bounds), 1))
    prices, smoothing = centres[0].copy(), _SMOOTHING
    for _ in range(_ROUNDS):
        found = []
        for column in pricing(1 - p, prices, cap):
            if time.monotonic() - began >= time_limit:
                return float(bounds.min())
            found.append(column)
        fresh = bounds_by_count(prices, [value for value, _ in found])
        centres[fresh > bounds] = prices
        bounds = np.maximum(bounds, fresh)
        useful = master.add([pool for _, pool in found])

        count = int(bounds.argmin())
        gap = max(0.0, 1 - bounds[count] / known.cost)
        report((time.monotonic() - began) / time_limit, f"gap {gap:.3%}")
        if gap <= _TOLERANCE:
            break
        value, duals = master.solve(count, time_limit - (time.monotonic() - began))
        if value - bounds[count] <= max(_TOLERANCE, gap / 50) * known.cost:
            break
        smoothing = _SMOOTHING if useful else smoothing / 2
        prices = smoothing * centres[count] + (1 - smoothing) * duals
    return float(bounds.min())


def _first_prices(p: Floats, costs: Costs, known: Partition) -> Floats:
    """Prices that rise from item to item as the known pools' costs would, and sum to its cost."""

    steps = np.zeros(len(p) + 1)
    for pool in map(np.array, known.pools()):
        base = costs.runs(p[np.sort(pool)])[-1]
        for item in pool:
            for other in (item - 1, item + 1):
                if 0 <= other < len(p):
                    swapped = np.sort(np.where(pool == item, other, pool))
                    steps[max(item, other)] += abs(costs.runs(p[swapped])[-1] - base) / 2
    prices = np.cumsum(steps[:-1])
    return np.minimum(prices + (known.cost - prices.sum()) / len(p), 1)
