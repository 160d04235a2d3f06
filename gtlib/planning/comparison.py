"""Tables of plans: procedures against deadlines, and tests against missed positives."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gtlib import checks
from gtlib.assay import Assay
from gtlib.planning.floor import Tradeoff
from gtlib.planning.planner import best_solution
from gtlib.planning.question import Question, stepping
from gtlib.planning.result import Plan
from gtlib.planning.solve import comparable, contenders
from gtlib.procedures import REGISTRY, label, name_or_protocol
from gtlib.running.evaluation import caution
from gtlib.schemes.own import NameOrProtocol
from gtlib.solvers.problem import OutOfReach
from gtlib.solvers.single_pools import within_deadline
from gtlib.support.progress import Report, as_finished, threads

_DEADLINES, _DEADLINE_LIMIT = 8, 50
_ERRORS = ("expected_missed_positives", "expected_false_positives")
_CRITERIA = ("expected_tests", "expected_rounds", "most_rounds", *_ERRORS)


def compare(
    risks: checks.Risks,
    procedures: Iterable[NameOrProtocol] | None = None,
    *,
    max_rounds: int | None = None,
    max_pool_size: int | None = None,
    assay: Assay | None = None,
    miss_cost: float = 0,
    false_cost: float = 0,
    min_sensitivity: float | None = None,
    effort: str = "full",
    seed: int = 0,
    progress: bool | Report = True,
) -> pd.DataFrame:
    """A row for each procedure and deadline: its tests, rounds and errors, and its `plan`.

    The deadlines run from 1 to `max_rounds`; by default to 8, and then none. A row is `unbeaten`
    if no other is as good in tests, rounds and both errors, and better in one. The options are
    those of `plan`. Under an assay the floor of "best" applies, unless you give a floor or a price.

    >>> compare([0.02] * 30, ["adaptive"], max_rounds=3).expected_tests.round(2).tolist()
    [30.0, 8.23, 6.31]
    """
    asked = Question(
        risks,
        "best",
        max_rounds=max_rounds,
        max_pool_size=max_pool_size,
        assay=assay,
        miss_cost=miss_cost,
        false_cost=false_cost,
        min_sensitivity=min_sensitivity,
        effort=effort,
        seed=seed,
    )
    asked = replace(asked, min_sensitivity=asked.floor)
    if (asked.max_rounds or 0) > _DEADLINE_LIMIT:
        raise ValueError(f"max_rounds is {max_rounds:,}, but a table goes up to {_DEADLINE_LIMIT}")
    procedures = comparable(max_rounds) if procedures is None else procedures
    names = checks.distinct(procedures, "procedures", lambda x, _: name_or_protocol(x))
    questions = [replace(asked, procedure=name) for name in names]
    refusals: list[OutOfReach] = []
    steps = len(questions) * 4 * (10 if asked.floor else 1)
    with stepping(progress, "Comparing", steps) as step:
        table = pd.DataFrame(_gathered(lambda x: _by_deadline(x, step, refusals), questions))
    if table.empty:
        raise refusals[-1]
    table["max_rounds"] = table["max_rounds"].astype("Int64")
    shown = table.round({"expected_rounds": 2})  # or 2.9999 rounds would count as fewer than 3
    table.insert(table.columns.get_loc("plan"), "unbeaten", _unbeaten(shown, _CRITERIA))
    return table


def frontier(
    risks: checks.Risks,
    procedure: NameOrProtocol = "sterrett",
    *,
    assay: Assay | None,
    max_rounds: int | None = None,
    max_pool_size: int | None = None,
    false_cost: float = 0,
    points: int = 25,
    effort: str = "full",
    seed: int = 0,
    progress: bool | Report = True,
) -> pd.DataFrame:
    """Plans from the fewest tests to the fewest missed positives.

    About `points` plans are tried. Each row costs more than the last and misses less, so the
    fewest misses for a budget are in the last row within it. The columns are those of `compare`,
    without `unbeaten`.

    >>> table = frontier([0.02] * 30, "dorfman", assay=Assay(0.95, 0.98), points=6)
    >>> table[table.expected_tests <= 20].iloc[-1].overall_sensitivity > 0.92
    np.True_
    """
    question = Question(
        risks,
        procedure,
        assay=assay,
        max_rounds=max_rounds,
        max_pool_size=max_pool_size,
        false_cost=false_cost,
        min_sensitivity=0,
        effort=effort,
        seed=seed,
    )
    points, problems = checks.whole_number(points, "points", 2), contenders(question.problem)
    points = points if len(problems) == 1 else max(2, points // 3)
    with stepping(progress, "Pricing", points * len(problems)) as step:
        solutions = _gathered(lambda x: Tradeoff(x, step).frontier(points), problems)
    positives, rows = question.risks.sum(), []
    found = pd.DataFrame({"cost": x.cost, "missed": x.missed / (positives or 1)} for x in solutions)
    found = found[_unbeaten(found, found.columns)].sort_values("cost")
    found = found[~(found.cost.shift(-1) < found.cost * (1 + 1e-4))]  # the safer of two twins stays
    for i in found.index:
        floor = float(1 - found.missed[i]) if positives else 0.0
        rows.append(_row(replace(question.answer(solutions[i]), min_sensitivity=floor)))
    return pd.DataFrame(rows).astype({"max_rounds": "Int64"})


def _gathered(work: Callable[[Any], list[Any]], inputs: Iterable[Any]) -> list[Any]:
    """The lists that `work` gives, joined in order. The first error stops the other threads."""
    with threads() as pool:
        tasks = [pool.submit(work, x) for x in inputs]
        for task in as_finished(tasks):
            task.result()
    return [item for task in tasks for item in task.result()]


def _by_deadline(
    question: Question, step: Callable[[], None], refusals: list[OutOfReach]
) -> list[dict[str, Any]]:
    """A deadline at which the procedure has no plan gets no row."""
    deadlines: list[int | None] = list(range(1, (question.max_rounds or _DEADLINES) + 1))
    if question.max_rounds is None:
        deadlines = [None] if question.procedure == "nested" else [*deadlines, None]
    rows: list[dict[str, Any]] = []
    freedom, unlimited = None, question.problem.cap
    for rounds in deadlines:
        timed, before = replace(question, max_rounds=rounds), freedom
        freedom = min(rounds or 2, 2) if question.procedure == "array" else rounds or 0
        if question.procedure in REGISTRY:
            freedom = within_deadline(timed.problem).cap
            if freedom < unlimited:  # a few items to a pool leave little to search for
                timed = replace(timed, effort="quick")
        if freedom == before:
            plan = replace(rows[-1]["plan"], max_rounds=rounds)
            rows.append(rows[-1] | {"max_rounds": rounds, "plan": plan})
            continue
        try:
            plan = timed.answer(best_solution(timed, step))
        except OutOfReach as error:
            refusals.append(error)
            freedom = None
            continue
        if rows and rows[-1]["cost"] < plan.cost:  # a search may do worse with more freedom
            claims = {"lower_bound": min(plan.lower_bound, rows[-1]["cost"]), "max_rounds": rounds}
            plan = replace(rows[-1]["plan"], proven_optimal=plan.proven_optimal, **claims)
        rows.append(_row(plan))
    return rows


def _row(plan: Plan) -> dict[str, Any]:
    result, error = plan.evaluate(), plan.evaluate().standard_error("expected_rounds")
    return {
        "caution": caution(result) is not None,
        "procedure": plan.procedure if isinstance(plan.procedure, str) else label(plan.procedure),
        "max_rounds": plan.max_rounds,
        "expected_tests": plan.expected_tests,
        "expected_rounds": result.expected_rounds,
        "simulated_rounds_se": np.nan if error is None else error,
        "most_rounds": result.most_rounds,
        **{name: getattr(result, name) for name in (*_ERRORS, "overall_sensitivity")},
        "cost": plan.cost,
        "plan": plan,
    }


def _unbeaten(table: pd.DataFrame, criteria: Iterable[str]) -> np.ndarray:
    values = table[list(criteria)].to_numpy(float)
    lead = values[:, None] - values[None]  # by how much the second row is better than the first
    return ~((lead >= -1e-9).all(axis=2) & (lead > 1e-9).any(axis=2)).any(axis=1)
