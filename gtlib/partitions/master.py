"""The linear program that proposes prices: cover each item once, with fractions of known pools."""

from collections.abc import Callable, Iterator

import numpy as np

from gtlib.checks import Floats
from gtlib.partitions.partition import Partition
from gtlib.procedures.costs import Costs

_PRIMAL_SIMPLEX = 4  # new columns leave the last solution feasible
_SLICE = 300  # simplex steps between two looks at the clock and at Ctrl-C


class Master:
    """A row for each item, and one that fixes the number of pools of two or more."""

    def __init__(self, p: Floats, costs: Costs, cap: int, known: Partition) -> None:
        import highspy  # here, so that plans without a certificate do not wait for it

        self._p, self._costs, n = p, costs, len(p)
        self._duals: Floats | None = None
        self._lp = lp = highspy.Highs()
        lp.setOptionValue("output_flag", False)
        lp.setOptionValue("presolve", "off")
        lp.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        lp.setOptionValue("simplex_iteration_limit", _SLICE)
        lp.addRows(n + 1, np.ones(n + 1), np.ones(n + 1), 0, [], [], [])
        for item in range(n):
            self._column(1.0, [item], [1.0])
        # A safer item may stand in for a riskier one at no cost, which keeps the prices rising.
        for item in range(n - 1):
            self._column(0.0, [item, item + 1], [1.0, -1.0])
        # Missing the count is allowed at a price, so that there is always a solution.
        self._column(2.0, [n], [1.0])
        self._column(float(n), [n], [-1.0])
        self.add([sorted(pool) for pool in _neighbours(known, n) if 1 < len(pool) <= cap])
        self._permanent = lp.getNumCol()

    def _column(self, cost: float, rows: list[int], values: list[float]) -> None:
        self._lp.addCol(cost, 0.0, np.inf, len(rows), np.array(rows), np.array(values))

    def add(self, pools: list[list[int]]) -> int:
        """Add those of the pools that would lower the last solution, and say how many."""
        if not pools:
            return 0
        members = np.concatenate([sorted(pool) for pool in pools])
        starts = np.cumsum([0, *map(len, pools)])
        costs = self._costs.arrange(self._p, members, starts)[1]
        chosen = np.arange(len(pools))
        if self._duals is not None:
            reduced = costs - np.add.reduceat(self._duals[members], starts[:-1]) - self._duals[-1]
            chosen = np.flatnonzero(reduced < -1e-7)
        for i in chosen:
            self._column(costs[i], [*pools[i], len(self._p)], [1.0] * (len(pools[i]) + 1))
        return len(chosen)

    def solve(self, count: int, expired: Callable[[], bool]) -> tuple[float, Floats] | None:
        """The least cost with `count` pools, and the items' prices; None if it was not found."""
        lp, n = self._lp, len(self._p)
        lp.changeRowBounds(n, count, count)
        for _ in range(10 * n):
            lp.run()
            if lp.getModelStatus().name != "kIterationLimit" or expired():
                break
        if lp.getModelStatus().name != "kOptimal":
            return None
        solution = lp.getSolution()
        value, self._duals = lp.getObjectiveValue(), np.array(solution.row_dual)
        if lp.getNumCol() > self._permanent + 10 * n:
            reduced = np.array(solution.col_dual)[self._permanent :]
            idle = np.sort(np.argsort(reduced)[5 * n :])
            idle = idle[reduced[idle] > 1e-7]
            lp.deleteCols(len(idle), idle + self._permanent)
        return value, self._duals[:n]


def _neighbours(known: Partition, n: int) -> Iterator[set[int]]:
    """The known pools, and each with one item less, more, or replaced by one of similar risk.

    Near a good partition these pin the prices down, which saves most of the rounds.
    """
    for pool in map(set, known.pools()):
        yield pool
        if len(pool) > 1:
            yield from (pool | {item} for item in range(0, n, n // 20 + 1) if item not in pool)
            for item in sorted(pool):
                yield pool - {item}
                for other in range(max(0, item - 2), min(n, item + 3)):
                    if other not in pool:
                        yield pool - {item} | {other}
