"""Tests against missed positives: the plan that meets a floor on sensitivity, and the frontier.

Each price on a miss gives a plan on the frontier's lower convex hull. The slope between two such
plans is the next price to try. Between neighbours on the hull, plans take some pools from each.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gtlib.checks import Ints
from gtlib.planning.solve import HURRY_LOSS, solve
from gtlib.procedures import REGISTRY
from gtlib.schemes.scheme import Scheme
from gtlib.solvers import brute_force
from gtlib.solvers.problem import Problem, Solution, assembled
from gtlib.solvers.single_pools import within_deadline

_TOP_PRICE = 1e7  # tests for a missed positive: as good as infinite
_STEP_EFFORT = 0.05
_PRICES, _BLENDS = 14, 12  # the most that one search tries
_COARSE = 20  # so few items have few plans near the hull, so the whole frontier is searched too
_TOLERANCE = 1e-4  # a share of the cost that is not worth looking for

_Groups = list[tuple[Ints, Scheme]]


@dataclass(frozen=True)
class _Point:
    solution: Solution
    price: float  # on top of the problem's own; NaN for a blend
    cost: float  # at the problem's own prices
    missed: float


class Tradeoff:
    """Plans of one procedure. `step` is called after each solution."""

    def __init__(self, problem: Problem, step: Callable[[], None]) -> None:
        self.problem, self._step = problem, step
        self._top = _TOP_PRICE * max(1.0, problem.false_cost)
        self._points: list[_Point] = []
        self._exact: list[Solution] = []
        if problem.procedure in REGISTRY and brute_force.reaches(problem):
            solutions = brute_force.front(within_deadline(problem))
            self._exact = [
                replace(solution, problem=problem, bound=solution.cost) for solution in solutions
            ]

    def meeting(self, allowed: float, ceiling: float = math.inf) -> Solution | None:
        """The cheapest plan found that misses no more than is allowed, or else the safest.

        None, as soon as it is plain that the plan would cost more than the `ceiling`.
        """
        if self._exact:
            return next((d for d in self._exact if d.missed <= allowed), self._exact[-1])
        cheap = self._at(0.0)
        if cheap.cost > ceiling * (1 + HURRY_LOSS):
            return None
        if cheap.missed <= allowed:
            return self._finished(allowed)
        safe = self._at(self._top)
        if safe.missed > allowed:  # no price moves a risk that is tiny enough
            safe = min(safe, self._at(self._top, cap=1), key=lambda point: point.missed)
        if safe.missed > allowed:
            return safe.solution
        for _ in range(_PRICES):
            if self._settled(cheap, safe, allowed) or not (middle := self._between(cheap, safe)):
                break
            if middle.cost + middle.price * (middle.missed - allowed) > ceiling * (1 + HURRY_LOSS):
                return None
            cheap, safe = (cheap, middle) if middle.missed <= allowed else (middle, safe)
        for blend, count in self._blends(cheap, safe):
            low, high = (0, cheap), (count, safe)
            for attempt in range(_BLENDS):
                if high[0] - low[0] <= 1 or self._settled(cheap, safe, allowed):
                    break
                share = (low[1].missed - allowed) / (low[1].missed - high[1].missed)
                at = low[0] + math.ceil((0.5 if attempt % 3 == 2 else share) * (high[0] - low[0]))
                point = blend(at := min(max(at, low[0] + 1), high[0] - 1))
                low, high = (low, (at, point)) if point.missed <= allowed else ((at, point), high)
        if len(self.problem.p) <= _COARSE:
            self.frontier(25)
        return self._finished(allowed)

    def frontier(self, points: int) -> list[Solution]:
        """About that many plans, from the cheapest to the safest. Some may beat others."""
        if self._exact:
            return self._exact
        ends = self._at(0.0), self._at(self._top)
        spans = ends[1].cost - ends[0].cost, ends[0].missed - ends[1].missed

        def length(chord: tuple[_Point, _Point]) -> float:
            cheap, safe = chord
            return (safe.cost - cheap.cost) / spans[0] + (cheap.missed - safe.missed) / spans[1]

        chords = [ends] if min(spans) > 1e-12 else []
        while chords and len(self._points) < points:
            chords.sort(key=length)
            cheap, safe = chord = chords.pop()
            if middle := self._between(cheap, safe):
                chords += [(cheap, middle), (middle, safe)]
                continue
            for blend, count in self._blends(cheap, safe)[::2]:
                steps = np.linspace(0, count, int(length(chord) * points / 2) + 2)
                for at in sorted(set(steps.astype(int).tolist()) - {0, count}):
                    blend(at)
        return [self._result(point, point.missed) for point in self._points]

    def _finished(self, allowed: float) -> Solution:
        """The best plan and the best unpriced one get the full effort, unless they are blends."""
        best = self._best(allowed)
        plain = [x for x in self._points if x.price == 0 and x.missed <= allowed]
        rival = min(plain, key=lambda point: point.cost, default=best)
        for point in [best] if rival is best else [best, rival]:
            if not math.isnan(point.price) and point.cost <= best.cost * (1 + 2 * HURRY_LOSS):
                self._at(point.price, point.solution.problem.cap, self.problem.effort)
        return self._result(self._best(allowed), allowed)

    def _result(self, point: _Point, allowed: float) -> Solution:
        """No plan within the floor costs less than a priced bound, less the price of the misses."""
        whole = (x for x in self._points if x.solution.problem.cap == self.problem.cap)
        bound = max(x.solution.bound - x.price * allowed for x in whole if not math.isnan(x.price))
        untried = max(x.solution.untried or 0 for x in self._points[:2]) or None
        return replace(point.solution, problem=self.problem, bound=bound, untried=untried)

    def _best(self, allowed: float) -> _Point:
        met = (point for point in self._points[::-1] if point.missed <= allowed)
        return min(met, key=lambda point: point.cost)

    def _settled(self, cheap: _Point, safe: _Point, allowed: float) -> bool:
        """Whether the misses that the best plan so far leaves unused could buy next to nothing."""
        best = self._best(allowed)
        slope = (safe.cost - cheap.cost) / (cheap.missed - safe.missed)
        return slope * (allowed - best.missed) <= _TOLERANCE * best.cost

    def _solve(self, problem: Problem, price: float, effort: float | None = None) -> Solution:
        effort = effort or _STEP_EFFORT * problem.effort
        solution = solve(replace(problem, miss_cost=problem.miss_cost + price, effort=effort), True)
        self._step()
        return solution

    def _at(self, price: float, cap: int | None = None, effort: float | None = None) -> _Point:
        solution = self._solve(replace(self.problem, cap=cap or self.problem.cap), price, effort)
        return self._add(solution, price)

    def _add(self, solution: Solution, price: float) -> _Point:
        self._points.append(
            _Point(solution, price, solution.cost_for(self.problem), solution.missed)
        )
        return self._points[-1]

    def _between(self, cheap: _Point, safe: _Point) -> _Point | None:
        """A plan below the chord, if the chord's slope as a price finds one."""
        price = max(0.0, safe.cost - cheap.cost) / (cheap.missed - safe.missed)
        middle = self._at(min(price, self._top))
        gain = cheap.cost - middle.cost + price * (cheap.missed - middle.missed)
        inside = safe.missed < middle.missed < cheap.missed
        return middle if inside and gain > 1e-9 * cheap.cost else None

    def _blends(self, cheap: _Point, safe: _Point) -> Sequence[tuple[Callable[[int], _Point], int]]:
        """Ways from one plan towards the other, and the steps that each has."""
        n, starts = len(self.problem.p), cheap.solution.starts
        losses = np.add.reduceat(cheap.solution.outcome[1], starts[:-1])
        groups = _groups(cheap.solution, np.arange(n))
        groups = [groups[i] for i in np.argsort(-losses, kind="stable")]

        def regrouped(count: int) -> _Point:
            """The groups that lose the most positives are planned anew, at the higher price."""
            items = np.sort(np.concatenate([pool for pool, _ in groups[:count]]))
            return self._blend(groups[count:], (items, safe.price))

        def spared(count: int) -> _Point:
            """The riskiest items get the safest plan, and the others one that pools readily."""
            others, riskiest = np.split(np.arange(n), [n - count])
            return self._blend([], (others, 0.8 * cheap.price), (riskiest, self._top))

        largest = min(self.problem.cap, int(np.diff(starts).max()))
        least = int(np.diff(safe.solution.starts).max())
        caps = np.unique(np.geomspace(min(least, largest), largest, 80).round().astype(int))[
            ::-1
        ].tolist()

        def capped(count: int) -> _Point:
            """No price gives pools of a middling size if one huge pool does better."""
            return self._at(0.0, caps[count])

        blends = [(regrouped, len(groups)), (spared, n), (capped, len(caps) - 1)]
        return blends if largest > 1.5 * least else blends[:2]

    def _blend(self, kept: _Groups, *parts: tuple[Ints, float]) -> _Point:
        planned = (_groups(self._solve(self.problem.among(x), price), x) for x, price in parts)
        return self._add(assembled(self.problem, [*kept, *itertools.chain(*planned)]), math.nan)


def _groups(solution: Solution, items: Ints) -> _Groups:
    pools = np.split(items[solution.members], solution.starts[1:-1])
    return list(zip(pools, solution.schemes, strict=True))
