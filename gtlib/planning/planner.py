"""`plan`: choose the solvers, and claim only what is proven."""

import math
from collections.abc import Callable
from dataclasses import replace

from gtlib import checks, procedures
from gtlib.assay import Assay
from gtlib.planning.floor import Tradeoff
from gtlib.planning.question import EFFORTS, ROUNDING, Question, stepping
from gtlib.planning.result import Plan
from gtlib.planning.solve import HURRY_LOSS, contenders, solve
from gtlib.schemes.own import NameOrProtocol
from gtlib.solvers.problem import OutOfReach, Problem, Solution
from gtlib.solvers.single_pools import best_pools, check_certifiable
from gtlib.support.progress import Report


def plan(
    risks: checks.Risks,
    procedure: NameOrProtocol = "sterrett",
    *,
    partition: str = "any",
    order: str = "optimal",
    max_pool_size: int | None = None,
    assay: Assay | None = None,
    certify: bool = False,
    seed: int = 0,
    time_limit: float = 50.0,
    progress: bool | Report = True,
    max_rounds: int | None = None,
    miss_cost: float = 0,
    false_cost: float = 0,
    min_sensitivity: float | None = None,
    effort: str = "full",
) -> Plan:
    """Split a population into pools so as to need few tests.

    - `procedure`: one of `PROCEDURES`; "hierarchical", "adaptive", "adaptive_confirmed", "array"
      or "nested"; "best" or "best_confirmed", for the cheapest of them; or your own protocol.
    - `max_pool_size` limits the items in a test, and `max_rounds` the waits on every path.
    - `assay`: plan for tests that err. Very large pools then save tests by missing positives, so
      give `min_sensitivity`, the least share of positives to be found, or price the errors in
      tests with `miss_cost` and `false_cost`. The two "best" have a floor of their own.
    - `partition`: "any" is exact up to 18 items and searches beyond, never ending worse than
      "ordered", the paper's recursion. "exact" insists on the exact solver, up to 20 items.
    - `order`: "optimal" or "published", the order within each pool.
    - `certify`: tighten `lower_bound`, in at most `time_limit` more seconds. Beyond 500 items it
      may improve the plan too.
    - `effort` is "full" or "quick", and `seed` fixes the search, whatever the machine's speed.
    - `progress` is True for a bar on stderr, False for none, or a function of (share, note).

    >>> best = plan([0.4, 0.4, 0.01, 0.01])
    >>> best.pools, round(best.expected_tests, 5), best.proven_optimal
    (((2, 1), (3, 0)), 2.832, True)
    """
    question = Question(
        risks,
        procedure,
        partition=partition,
        order=order,
        max_pool_size=max_pool_size,
        assay=assay,
        seed=seed,
        max_rounds=max_rounds,
        miss_cost=miss_cost,
        false_cost=false_cost,
        min_sensitivity=min_sensitivity,
        effort=effort,
    )
    certify, time_limit = checks.flag(certify, "certify"), checks.seconds(time_limit, "time_limit")
    problem, floor = question.problem, question.floor
    if certify and (floor or problem.procedure not in procedures.REGISTRY):
        raise ValueError(
            f"There is a certificate only for {', '.join(procedures.REGISTRY)}, and with no floor. "
            "Leave certify off: the plan is as good without it."
        )
    if certify:
        check_certifiable(problem)
        return question.answer(best_pools(problem, (time_limit, progress)))
    if not floor and not question.chooses:
        return question.answer(solve(problem))
    steps = len(contenders(problem)) * (10 if floor else 1) + (10 if floor else 0)
    with stepping(progress, "Planning", steps) as step:
        return question.answer(best_solution(question, step))


def best_solution(question: Question, step: Callable[[], None]) -> Solution:
    """The cheapest of the question's procedures, within its floor. The simplest wins a tie."""
    floor, positives = question.floor, float(question.risks.sum())
    allowed = (1 - floor + ROUNDING) * positives if floor else math.inf
    met: list[Solution] = []
    unmet: list[Solution] = []
    for problem in reversed(contenders(question.problem)):  # the likeliest winners first
        ceiling = min((solution.cost for solution in met), default=math.inf)
        if floor:
            solution = Tradeoff(problem, step).meeting(allowed, ceiling)
        else:
            solution = _unless_beaten(problem, ceiling, question.chooses and bool(problem.assay))
            step()
        if solution:
            (met if not floor or solution.missed <= allowed else unmet).insert(0, solution)
    if not met:
        most = 1 - min(solution.missed for solution in unmet) / positives
        raise OutOfReach(
            f"No plan was found that reaches min_sensitivity {floor:g}. The safest finds "
            f"{math.floor(most * 1e4 + 1e-8) / 1e4:g} of the positives: ask for that or less."
        )
    least = min(solution.cost for solution in met)
    return next(solution for solution in met if solution.cost <= least * (1 + ROUNDING))


def _unless_beaten(problem: Problem, ceiling: float, bounded: bool) -> Solution | None:
    """A quick search shows whether the full one could win."""
    if ceiling < math.inf and problem.procedure in procedures.REGISTRY:
        hurried = solve(replace(problem, effort=EFFORTS["quick"]), bounded)
        if hurried.cost > ceiling * (1 + HURRY_LOSS):
            return None
    return solve(problem, bounded)
