"""The pools of least reduced cost under each procedure, which the certificate needs.

Item i has the price y_i, and a pool's reduced cost is its expected tests less its members' prices.
Each procedure has a `Pricing`, for a price on each item, and the `cheapest` of a `GridPricing`.
`base` states their contracts, and docs/certificate.md has the proofs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gtlib.checks import Floats, Ints
from gtlib.procedures.base import Stock, spread
from gtlib.procedures.hulls import Hulls
from gtlib.support.compiled import jit


def modified_dorfman(q: Floats, prices: Floats, cap: int) -> Iterator[tuple[float, list[int]]]:
    """One class for each riskiest member x.

    With s safer members, the reduced cost is 2 - y_x + W - (1 + s q_x) G, where W sums 1 - y
    over them and G is the product of their q.
    """
    hulls = Hulls.of_products(len(q), cap - 1)
    for x in range(1, len(q)):
        hulls.offer(x - 1, q[x - 1], 1 - prices[x - 1])
        sizes = np.arange(1, min(x, cap - 1) + 1)
        sizes = sizes[sizes * (1 - q[x]) < 1]  # larger pools are not worth forming
        if not len(sizes):
            return
        hulls.keep(sizes[-1])
        value, _, others = hulls.cheapest(sizes, np.zeros(len(sizes)), 1 + sizes * q[x])
        yield 2 - prices[x] + value, [*others, x]


def sterrett(q: Floats, prices: Floats, cap: int) -> Iterator[tuple[float, list[int]]]:
    """One class for each last member x: a pair, or two safer members a < b and any riskier ones.

    With w = 2 - q - y, the reduced cost of the latter is
    1 - y_x + w_a + w_b - q_x q_a - M + (W - M G), where M = q_x q_a q_b, and W sums w over the
    riskier members and G is their sum of products.
    """
    w = 2 - q - prices
    hulls = Hulls.of_sums_of_products(len(q), cap, taken=3)
    # Every pair a < b, in rising b. So the pairs that are safer than x come first.
    all_b, all_a = np.tril_indices(len(q), -1)
    all_w, all_q = w[all_a] + w[all_b], q[all_a] * q[all_b]
    all_gain = q[all_a] + all_q
    for x in range(len(q) - 1, 0, -1):
        pairs = w[:x] - q[x] * q[:x]
        least, others = pairs.min(), [int(pairs.argmin())]
        if x >= 2 and cap >= 3:
            safer = slice(x * (x - 1) // 2)
            offsets = all_w[safer] - q[x] * all_gain[safer]
            value, ab, front = hulls.cheapest(None, offsets, q[x] * all_q[safer])
            if value < least:
                least, others = value, [all_a[ab], all_b[ab], *front]
            hulls.offer(x, q[x], w[x])
        yield 1 - prices[x] + least, [*others, x]


def sterrett_confirmed(q: Floats, prices: Floats, cap: int) -> Iterator[tuple[float, list[int]]]:
    """One class for each second safest member b, with a safer member a and any riskier ones.

    With M = q_a q_b, the reduced cost is 3 - y_a - y_b - 2 M + (W - M G), where W sums 2 - q - y
    over the riskier members and G is their sum of products.
    """
    hulls = Hulls.of_sums_of_products(len(q), cap, taken=2)
    for b in range(len(q) - 1, 0, -1):
        both = q[b] * q[:b]
        value, a, front = hulls.cheapest(None, -prices[:b] - 2 * both, both)
        yield 3 - prices[b] + value, [a, b, *front]
        hulls.offer(b, q[b], 2 - q[b] - prices[b])


def sterrett_on_grid(
    grid: Floats, prices: Floats, stock: Stock, cap: int | None
) -> tuple[Floats, Floats]:
    """With the last two members a and x, the reduced cost is 1 - y_x + w_a - M + (W - M G).

    Here M = q_a q_x, and the other letters are as in `sterrett`.
    """
    q = 1 - grid
    ends = (2 - q - prices) + (1 - prices)[:, None] - np.outer(q, q)
    return _with_ends(grid, prices, cap, ends)


def sterrett_confirmed_on_grid(
    grid: Floats, prices: Floats, stock: Stock, cap: int | None
) -> tuple[Floats, Floats]:
    """With the last two members a and x, the reduced cost is 3 - y_a - y_x - 2 M + (W - M G)."""
    q = 1 - grid
    ends = 3 - prices - prices[:, None] - 2 * np.outer(q, q)
    return _with_ends(grid, prices, cap, ends)


def _with_ends(
    grid: Floats, prices: Floats, cap: int | None, ends: Floats
) -> tuple[Floats, Floats]:
    """The best pool for each last member x, if a pair a, x has the reduced cost `ends[x, a]`."""
    q, x = 1 - grid, np.arange(len(grid))
    room = None if cap is None else cap - 2
    values, fronts = Hulls.fronts(q, 2 - q - prices, room, np.outer(q, q))
    reduced = ends + values
    a = reduced.argmin(axis=1)
    one_of = np.eye(len(grid))  # row i holds the weights of one item at grid point i
    return reduced[x, a], fronts[x, a] + one_of[a] + one_of[x]


class _BestRuns(NamedTuple):
    """For each cell of the grid, the best pool whose run of the stock starts in that cell."""

    reduced_cost: Floats
    start: Ints  # the run goes from this risk of the stock, up or down,
    end: Ints  # to this one,
    size: Ints  # and holds so many items
    last: Ints  # the grid point of the pool's last member


def modified_dorfman_on_grid(
    grid: Floats, prices: Floats, stock: Stock, cap: int
) -> tuple[Floats, Floats]:
    """Under concave prices, all but the last member of a cheapest pool are a run of the stock."""
    risks, copies = stock
    best = _BestRuns(np.full(len(grid), np.inf), *np.zeros((4, len(grid)), np.int64))
    cells, y = grid.searchsorted(risks), np.interp(risks, grid, prices)
    slopes = np.diff(prices) / np.diff(grid)
    _grow_runs(risks, copies, y, cells, grid, prices, slopes, cap, best)
    found, pools = np.flatnonzero(np.isfinite(best.reduced_cost)), []
    for cell in found:
        start, end = best.start[cell], best.end[cell]
        run = np.arange(start, end + 1) if start <= end else np.arange(start, end - 1, -1)
        taken = np.diff(np.minimum(copies[run].cumsum(), best.size[cell]), prepend=0)
        members = np.append(risks[run], grid[best.last[cell]])
        pools.append(spread(grid, members, np.append(taken, 1)))
    return best.reduced_cost[found], np.array(pools)


@jit
def _grow_runs(
    p: Floats,
    copies: Ints,
    y: Floats,
    cells: Ints,
    grid: Floats,
    prices: Floats,
    slopes: Floats,
    cap: int,
    best: _BestRuns,
) -> None:
    """Grow a run from each risk, up and down, until it does as well without one of its ends.

    The stock has `copies[i]` items of the risk p[i], with the price y[i], in the cell `cells[i]`.
    With s items in the run, and the grid point x last, the reduced cost is
    2 - y_x + W - (1 + s q_x) G. It is least where the slope of the prices passes s G.
    """
    for start in range(len(p)):
        cell = cells[start]
        for step in (-1, 1):
            end, left = start, copies[start]  # `left` counts the unused copies of the risk at `end`
            G, W, x = 1.0, 0.0, cell
            for s in range(1, cap):
                while left == 0 and 0 <= end + step < len(p):
                    end, left = end + step, copies[end + step]
                if left == 0:
                    break
                left, G, W = left - 1, G * (1.0 - p[end]), W + 1.0 - y[end]
                safest, riskiest = min(start, end), max(start, end)
                riskiest_can_go = (s + 1) * p[riskiest] >= 1.0
                safest_can_go = (1.0 - p[safest]) * (1.0 - y[safest]) >= G
                if s > 1 and (riskiest_can_go or safest_can_go):
                    break
                while x > 0 and slopes[x - 1] < s * G:
                    x -= 1
                while x < len(slopes) and slopes[x] > s * G:
                    x += 1
                reduced_cost = 2.0 - prices[x] + W - (1.0 + s * (1.0 - grid[x])) * G
                if reduced_cost < best.reduced_cost[cell]:
                    best.reduced_cost[cell], best.last[cell] = reduced_cost, x
                    best.start[cell], best.end[cell], best.size[cell] = start, end, s
