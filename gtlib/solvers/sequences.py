"""Plans from the deadline recursion: which sequences of the items to give it.

Beside rising and falling risk, the sorted items are dealt round-robin into hands, which are laid
end to end. A large population's hands are all alike, so one typical hand ranks the deals.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from gtlib.assay import reading_chances
from gtlib.checks import Floats, Ints
from gtlib.schemes.scheme import Scheme, most_rounds
from gtlib.solvers.cuts import EVERY_ORDER, cheapest_cuts, reach_by_risk
from gtlib.solvers.deadlines import Recursion
from gtlib.solvers.problem import ALWAYS_TRIED, Problem, Solution, assembled

# The fewest items that may be held back. A lone one would be deduced.
LEAST_HELD = {"hierarchical": 1 << 62, "adaptive": 1, "adaptive_confirmed": 2}

_WORK = 1.2e9  # steps of the recursion in one pass, about a second
_ITEMS = 8000  # in all the deals that are solved in full
_CLIMB_LIMIT = 12
_AMPLE_ROUNDS = 12
_DEEP_ODDS, _GUESSES = 0.3, (0.3, 1.0, 0.05)


def best_policies(problem: Problem) -> Solution:
    """For a deadline of three rounds or more, or none."""
    if (problem.max_rounds or 0) >= _AMPLE_ROUNDS:
        free = best_policies(replace(problem, max_rounds=None))
        if most_rounds(free.schemes, free.starts, problem.assay) <= (problem.max_rounds or 0):
            return replace(free, problem=problem)
    prices = problem.miss_cost, problem.false_cost
    rules = LEAST_HELD[str(problem.procedure)], reading_chances(problem.assay)
    recursion = Recursion(problem.max_rounds, *rules, bool(problem.assay), *prices, _DEEP_ODDS)
    recursions = [recursion]
    if problem.assay and (n := len(problem.p)) <= _CLIMB_LIMIT:  # so few that any guess is cheap
        deadlines = [problem.max_rounds] if problem.max_rounds else [None, max(3, min(2 * n, 9))]
        guesses = itertools.product(deadlines, _GUESSES if problem.effort == 1 else [_DEEP_ODDS])
        recursions = [replace(recursion, rounds=r, deep_odds=odds) for r, odds in guesses]
    return min((_Search(problem, x).best() for x in recursions), key=lambda solution: solution.cost)


class _Search:
    def __init__(self, problem: Problem, recursion: Recursion) -> None:
        self.problem, self.p, self.recursion = problem, problem.p, recursion
        n, hierarchical = len(self.p), problem.procedure == "hierarchical"
        self.directions = (1,) if hierarchical else (1, -1)  # a tree can be read either way
        self.items = int(_ITEMS * problem.effort)
        # One pass takes n K^3 / 6 steps for each level, and one hand K^4 / 24.
        steps = _WORK * max(problem.effort, 0.02) / max((problem.max_rounds or 0) - 2, 1)
        steps /= 4 if problem.assay else 1
        worthwhile = int(reach_by_risk(self.p, problem.cap).max())
        self.largest_hand = min(worthwhile, max(ALWAYS_TRIED, int((12 * steps) ** 0.25)))
        affordable = max(ALWAYS_TRIED, int((6 * steps / n) ** (1 / 3)))
        self.longest = min(worthwhile, affordable, self.largest_hand)

    def best(self) -> Solution:
        n, ranks = len(self.p), np.arange(len(self.p))
        tried, deals = [(ranks, self.longest)], []
        if self.problem.partition == "any":
            tried += [(ranks[::d], self.longest) for d in self.directions[1:] if n <= self.items]
            deals = self._deals()
            tried += [(_dealt(n, *deal), -(-n // deal[0]) + 2) for deal in deals]
        results = [(*self._cut(self.p[order], longest), order) for order, longest in tried]
        least = min(result[0] for result in results)
        _, starts, order = next(r for r in results if r[0] <= least + 1e-12)
        if self.problem.partition == "any" and n <= _CLIMB_LIMIT:
            order = self._climb(order, least)
            _, starts = self._cut(self.p[order], n)
        solution = self._design(self._groups(order, starts), self.longest)
        if deals and self.longest < -(-n // deals[0][0]) and self.longest < self.largest_hand:
            shared = self._design(self._alike_hands(*deals[0]), self.largest_hand)
            solution = replace(min(solution, shared, key=lambda d: d.cost), untried=shared.untried)
        return solution

    def _design(self, groups: list[tuple[Ints, Scheme]], largest: int) -> Solution:
        return assembled(self.problem, groups, largest if largest < self.problem.cap else None)

    def _cut(self, p: Floats, longest: int) -> tuple[float, Ints]:
        return self._cut_up_to(p, min(longest, self.longest))

    def _cut_up_to(self, p: Floats, longest: int) -> tuple[float, Ints]:
        return cheapest_cuts(self.recursion.first_pool_costs(p, reach_by_risk(p, longest)))[:2]

    def _groups(self, order: Ints, starts: Ints) -> list[tuple[Ints, Scheme]]:
        alone = self.recursion.policy(self.p[:1])
        pools = np.split(order, starts[1:-1])
        return [(x, self.recursion.policy(self.p[x]) if len(x) > 1 else alone) for x in pools]

    def _deals(self) -> list[tuple[int, int]]:
        """The numbers of hands and the directions that are worth solving in full, best first."""
        n, largest = len(self.p), self.largest_hand
        # Larger hands than the cap are cut up, and help only where it binds.
        most = largest * (3 if largest == self.problem.cap and largest <= self.longest else 1)
        effort = self.problem.effort
        sizes = np.geomspace(3, max(most, 3), 24 if effort == 1 else 12 if effort > 0.01 else 6)
        counts = {-(-n // size) for size in (*sizes.round().astype(int).tolist(), largest)}
        if effort == 1:
            counts |= set(range(-(-n // most), min(n // 3, 150) + 1))
        deals = list(itertools.product(sorted(counts - {1, n}), self.directions))
        room = max(1, self.items // n)
        if self.longest > 2 * ALWAYS_TRIED and n > self.longest:
            room = min(room, 3)
        if len(deals) <= room:
            return deals
        return sorted(deals, key=self._estimate)[:room]

    def _typical(self, hands: Ints) -> Floats:
        return self.p[hands].mean(axis=0)

    def _estimate(self, deal: tuple[int, int]) -> float:
        """A deal's cost, were all of its hands of one size alike."""
        return sum(
            len(hands) * self._cut_up_to(self._typical(hands), self.largest_hand)[0]
            for hands in _hands(len(self.p), *deal)
        )

    def _alike_hands(self, count: int, direction: int) -> list[tuple[Ints, Scheme]]:
        """Where a pass over all items cannot afford pools this large, the hands share policies."""
        groups: list[tuple[Ints, Scheme]] = []
        for hands in _hands(len(self.p), count, direction):
            typical = self._typical(hands)
            for a, b in itertools.pairwise(self._cut_up_to(typical, self.largest_hand)[1]):
                groups += zip(hands[:, a:b], itertools.repeat(self.recursion.policy(typical[a:b])))
        return groups

    def _climb(self, order: Ints, cost: float) -> Ints:
        """Move one stretch of the sequence, or swap two items, for as long as that helps."""
        n = len(order)
        places = list(range(n))
        moves = [
            places[:a] + places[c:d] + places[b:c] + places[a:b] + places[d:]
            for a, b, c, d in itertools.combinations_with_replacement(range(n + 1), 4)
            if a < b and c < d and (b - a == d - c == 1 or (b == c and min(b - a, d - c) <= 2))
        ]
        if self.problem.assay and n <= EVERY_ORDER and self.problem.effort == 1:
            moves = list(map(list, itertools.permutations(places)))
        while moves:
            orders = order[moves]
            p = self.p[orders.ravel()]  # end to end: runs that straddle two are never looked at
            costs = self.recursion.first_pool_costs(p, np.full(len(p), self.longest))
            totals = [cheapest_cuts(part)[0] for part in np.split(costs, len(orders), axis=1)]
            if min(totals) >= cost - 1e-12:
                break
            order, cost = orders[np.argmin(totals)], min(totals)
            moves = moves if len(moves) < math.factorial(n) else []
        return order


def _hands(n: int, count: int, direction: int) -> list[Ints]:
    """A row for each hand: the longer hands, if there are any, and then the shorter."""
    size, longer = divmod(n, count)
    kinds = (np.arange(longer), size + 1), (np.arange(longer, count), size)
    return [(x[:, None] + count * np.arange(k))[:, ::direction] for x, k in kinds if len(x)]


def _dealt(n: int, count: int, direction: int) -> Ints:
    return np.concatenate([hands.ravel() for hands in _hands(n, count, direction)])
