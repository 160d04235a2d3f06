"""The linear program that proposes prices: cover each item once, with fractions of known pools."""

import highspy
import numpy as np

from gtlib.checks import Floats
from gtlib.partitions.partition import Partition
from gtlib.procedures.costs import Costs


class Master:
    """A row for each item, and one that fixes the number of pools of two or more."""

    def __init__(self, p: Floats, costs: Costs, cap: int, known: Partition) -> None:
        self._p, self._costs, n = p, costs, len(p)
        self._lp = lp = highspy.Highs()
        for option, value in {
            "output_flag": False,
            "presolve": "off",
            "simplex_strategy": 4,
        }.items():
            lp.setOptionValue(option, value)
        lp.addRows(n + 1, np.ones(n + 1), np.ones(n + 1), 0, [], [], [])
        for item in range(n):
            self._column(1.0, [item], [1.0])
        # A safer item may stand in for a riskier one at no cost, which keeps prices rising.
        for item in range(n - 1):
            self._column(0.0, [item, item + 1], [1.0, -1.0])
        # Missing the count is allowed at a price, so that there is always a solution.
        self._column(2.0, [n], [1.0])
        self._column(float(n), [n], [-1.0])
        self._fixed = lp.getNumCol()
        self._pools: list[tuple[int, ...]] = []
        self._duals: Floats | None = None
        self.add([list(pool) for pool in known.pools() if len(pool) > 1])

    def _column(self, cost: float, rows: list[int], values: list[float]) -> None:
        self._lp.addCol(cost, 0.0, highspy.kHighsInf, len(rows), np.array(rows), np.array(values))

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

    def solve(self, count: int, seconds: float) -> tuple[float, Floats]:
        """The least cost with `count` pools, and the items' prices."""
        lp, n = self._lp, len(self._p)
        lp.changeRowBounds(n, count, count)
        lp.run()
        solution = lp.getSolution()
        value, self._duals = lp.getObjectiveValue(), np.array(solution.row_dual)
        if lp.getNumCol() > self._fixed + 10 * n:
            reduced = np.array(solution.col_dual)[self._fixed :]
            idle = np.sort(np.argsort(reduced)[5 * n :])
            idle = idle[reduced[idle] > 1e-7]
            lp.deleteCols(len(idle), idle + self._fixed)
        return value, self._duals[:n]
