"""A lower bound at any size: prices on a grid of risks, interpolated between its points.

A fixed plan's cost is linear in each risk. So it stays the same, on average, when every item moves
at random to a grid point beside it. If no pool of grid points has a reduced cost below r, a
partition with m pools of two or more costs at least the sum of the prices plus m r. As in
`certificate`, the linear program only proposes prices, and has a row for each grid point alone.
"""

import math

import numpy as np

from gtlib.checks import Floats
from gtlib.procedures.base import Procedure, Stock, spread
from gtlib.procedures.costs import Costs
from gtlib.solvers.certificate import Clock, simple_bounds
from gtlib.solvers.master import Program
from gtlib.solvers.partition import Partition
from gtlib.solvers.search import Patterns

_POINTS, _WORK = 80, 4000  # the most grid points, and the most times the size of a pool
_TINY = 1e-8  # no grid point lies between 0 and this
_DISTINCT = 10_000  # up to so many distinct risks, the stock is the items themselves
_LARGE_CAP, _HUGE_CAP = 64, 400  # beyond them a cap is ignored: if it is slack, and always
_ROUNDING = 1e-9  # per item, taken off the bound
_TOLERANCE = 1e-4  # stop when this share of the cost is all that is left to gain
_ROUNDS = 1000
_SMOOTHING = 0.7
_SEEDS = 200  # known pools that the program starts from


def risk_grid(p: Floats, points: int) -> Floats:
    """Keep splitting the cell where a line falls furthest short of a likely curve of prices."""
    risks, copies = np.unique(np.where(p < _TINY, 0, p), return_counts=True)
    # Dorfman's prices go as the root of the risk. Sterrett's rise with the share of riskier items.
    riskier = np.cumsum(np.diff(risks, prepend=0) * np.cumsum(copies[::-1])[::-1])
    curve = np.sum([y / max(y @ copies, _TINY) for y in (np.sqrt(risks), riskier)], axis=0)

    def cell(a: int, b: int) -> tuple[float, int, int, int]:
        inside = slice(a, b + 1)
        short = curve[inside] - np.interp(risks[inside], risks[[a, b]], curve[[a, b]])
        return short @ copies[inside], a, a + int(short.argmax()), b

    cells = [cell(0, len(risks) - 1)]
    while len(cells) < points - 1 and (worst := max(cells))[0] > 1e-6:
        cells.remove(worst)
        cells += [cell(*worst[1:3]), cell(*worst[2:])]
    return np.unique([*risks[[a for _, a, _, _ in cells]], max(risks[-1], _TINY)])


def concave(grid: Floats, prices: Floats) -> Floats:
    """These prices or lower ones, rising ever more slowly."""
    prices = np.minimum.accumulate(prices[::-1])[::-1]
    slopes = np.minimum.accumulate(np.diff(prices) / np.diff(grid))
    return np.minimum(np.cumsum([prices[0], *slopes * np.diff(grid)]), prices[-1])


def _stock(p: Floats, grid: Floats) -> Stock:
    """The items, or if they are too many, as many of each grid point as could move to it."""
    risks, copies = np.unique(p, return_counts=True)
    if len(risks) <= _DISTINCT:
        return risks, copies
    above = p.searchsorted([-1, *grid[:-1]], "right")
    return grid, p.searchsorted([*grid[1:], 2]) - above


class _GridProgram(Program):
    """Cover the items' weights on the grid with fractions of known pools."""

    def __init__(self, grid: Floats, demand: Floats, ceiling: Floats) -> None:
        super().__init__(demand)
        self._grid = grid
        for i, price in enumerate(ceiling):
            self.column(price, [i], [1.0])
        # These keep the prices rising and concave, as the best are.
        if len(grid) > 1:
            self.column(0.0, [len(grid) - 2, len(grid) - 1], [1.0, -1.0])
        for i, share in enumerate(np.diff(grid)[1:] / (grid[2:] - grid[:-2])):
            self.column(0.0, [i, i + 1, i + 2], [share, -1.0, 1 - share])
        self.close(demand.sum())

    def add(self, pools: Floats, costs: Floats) -> int:
        """Add those rows of weights that would lower the last solution, and say how many."""
        chosen = self.lowering(costs, lambda prices: pools @ prices)
        for pool, cost in zip(pools[chosen], costs[chosen], strict=True):
            rows = np.flatnonzero(pool)
            self.column(cost, [*rows, self.rows], [*pool[rows], 1.0])
        return len(chosen)

    def patterns(self) -> Patterns:
        """The last solution, lone items included. Risks stand for a pool's weights, or nearly."""
        patterns = list(zip(self._amounts[: self.rows], self._grid[:, None], strict=True))
        for i in np.flatnonzero(self._amounts[self._permanent :] > 1e-9) + self._permanent:
            _, rows, values = self._lp.getColEntries(int(i))
            weights = np.bincount(rows, values)[:-1]
            sums = np.cumsum([0, *weights]), np.cumsum([0, *weights * self._grid])
            members = np.diff(np.interp(np.arange(round(weights.sum()) + 1), *sums))
            patterns.append((self._amounts[i], members))
        return patterns


def grid_bound(
    p: Floats, rule: Procedure, cap: int, known: Partition, clock: Clock
) -> tuple[float, Patterns]:
    """The best bound that the clock allows, and the pools of the program's best solution."""
    n, pricing = len(p), rule.grid_pricing
    assert pricing
    counts = np.arange(min(n // 2, int(known.cost) + 1) + 1.0)  # more pools cost more than `known`
    bounds = simple_bounds(n, cap, counts)
    large = min(max(_LARGE_CAP, 1.25 * known.sizes.max()), _HUGE_CAP, n - 1)
    limit = cap if pricing.keeps_to_stock or cap <= large else None
    size = limit or math.sqrt(2 * float(np.sum(p > 0) + 1) / max(float(p.sum()), _TINY))
    points = _POINTS if pricing.keeps_to_stock else min(max(_WORK // size, 12), _POINTS)
    grid = risk_grid(p, int(points))
    demand, stock = spread(grid, p), _stock(p, grid)
    ceiling = np.ones(len(grid)) if limit else np.minimum(4 * np.sqrt(grid), 1)
    program = _GridProgram(grid, demand, ceiling)
    pooled = np.flatnonzero(known.sizes > 1)
    for i in pooled[:: len(pooled) // _SEEDS + 1]:
        risks = np.sort(p[known.members[known.starts[i] : known.starts[i + 1]]])
        program.add(spread(grid, risks)[None], Costs.of(rule).runs(risks)[-1:])

    def tighten(count: int | None, enough: float) -> tuple[float, Patterns]:
        """Raise the bound for that count, or for all, to the program's value or to `enough`."""
        among = slice(None) if count is None else slice(count, count + 1)
        best, centre, smoothing = -math.inf, 0 * grid, 0.0
        for _ in range(_ROUNDS):
            if clock.expired() or not (solution := program.solve(count, clock.expired)):
                return math.inf, []
            attainable, duals = solution
            if min(attainable, enough) - bounds[among].min() <= _TOLERANCE * known.cost:
                break
            prices = smoothing * centre + (1 - smoothing) * duals
            prices = concave(grid, np.minimum(prices, ceiling))
            reduced, pools = pricing.cheapest(grid, prices, stock, limit)
            fresh = demand @ prices + counts * reduced.min() - _ROUNDING * n
            np.maximum(bounds, fresh, out=bounds)
            if fresh[among].min() > best:
                best, centre = fresh[among].min(), prices
            useful = program.add(pools, reduced + pools @ prices)
            smoothing = _SMOOTHING if useful else smoothing / 2
            clock.show(bounds.min(), known.cost)
        return attainable, program.patterns()

    # The program's value is convex in the count, so the weakest are the two beside its own.
    _, patterns = tighten(None, known.cost)
    total, least = sum(amount for amount, members in patterns if len(members) > 1), math.inf
    for count in sorted({math.floor(total), math.ceil(total)}, key=lambda m: abs(m - total)):
        if patterns and count < len(counts):
            value, found = tighten(count, min(least, known.cost))
            least, patterns = (value, found) if value < least else (least, patterns)
    return float(bounds.min()), patterns
