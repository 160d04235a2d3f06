"""The options of `plan`, `compare` and `frontier`: their checks, and the Problem that they pose.

An option needs a line in `OPTIONS` and a place in the signatures that offer it. From there it goes
by its name: to the solvers if `Problem` has a field of that name, and to the caller if `Plan` has.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from gtlib import checks, procedures
from gtlib.assay import Assay, dilution, imperfect, reading_chances
from gtlib.checks import Floats, Ints
from gtlib.planning import table
from gtlib.planning.evaluation import safe_sensitivity
from gtlib.schemes.own import Own
from gtlib.solvers.problem import EFFORTS, ROUNDING, Problem

Check = Callable[[Any, str], Any]  # from a value and its name, to the value as gtlib uses it


class Option(NamedTuple):
    default: Any
    check: Check
    # Under perfect tests such an option is recorded in the plan, but solvers see its default.
    needs_assay: bool = False


def _optional(check: Check) -> Check:
    return lambda value, name: None if value is None else check(value, name)


def _one_of(*choices: str) -> Check:
    return lambda value, name: checks.one_of(value, choices, name)


def _deadline(value: Any, name: str) -> int:
    try:
        return checks.whole_number(value, name)
    except ValueError as error:
        raise ValueError(
            f"{error}. The fewest is 1 round, by testing every sample alone."
        ) from None


OPTIONS = {
    "assay": Option(None, lambda value, _: imperfect(value)),
    "partition": Option("any", _one_of("any", "ordered", "exact")),
    "order": Option("optimal", _one_of("optimal", "published")),
    "max_pool_size": Option(None, _optional(checks.whole_number)),
    "seed": Option(0, lambda value, name: checks.whole_number(value, name, 0)),
    "max_rounds": Option(None, _optional(_deadline)),
    "miss_cost": Option(0.0, checks.price, needs_assay=True),
    "false_cost": Option(0.0, checks.price, needs_assay=True),
    "min_sensitivity": Option(None, _optional(checks.probability), needs_assay=True),
    "min_item_sensitivity": Option(None, _optional(checks.probability), needs_assay=True),
    "max_pools_per_item": Option(None, _optional(checks.whole_number)),
    "effort": Option("full", _one_of(*EFFORTS)),
}
_FOR_SOLVERS = [field.name for field in fields(Problem) if field.name in OPTIONS]


def posed(risks: checks.Risks, procedure: Any, arguments: Mapping[str, Any]) -> Problem:
    """The problem that a caller's arguments pose, once they are checked.

    Arguments that are no option are ignored, so a function can pass its `locals()`.
    """
    p, procedure = checks.as_risks(risks), table.name_or_protocol(procedure)
    options = {
        name: option.check(arguments.get(name, option.default), name)
        for name, option in OPTIONS.items()
    }
    assay = options["assay"]
    _check_assay(assay)
    # Only a price on misses can stand in for the floor. One on false positives rewards missing.
    unguarded = options["min_sensitivity"] is None and not options["miss_cost"]
    if procedure in table.BEST and assay and unguarded:
        options["min_sensitivity"] = safe_sensitivity(assay)
    ranking = _ranking(p)
    return _problem(p[ranking], ranking, procedure, options)


def varied(problem: Problem, procedure: Any = None, **changes: Any) -> Problem:
    """The same items under another procedure, or with other options. Both are taken as checked."""
    procedure = problem.procedure if procedure is None else procedure
    return _problem(problem.p, problem.ranking, procedure, {**problem.options, **changes})


def _ranking(risks: Floats) -> Ints:
    """Equal risks keep the caller's order. Without any, the faster unstable sort will do."""
    all_differ = np.diff(np.sort(risks)).all()
    return np.argsort(risks, kind=None if all_differ else "stable")


def _problem(p: Floats, ranking: Ints, procedure: Any, options: dict[str, Any]) -> Problem:
    n, assay = len(p), options["assay"]
    if callable(procedure):
        procedure = Own(procedure, options["max_pool_size"])
    for_solvers = {
        name: options[name] for name in _FOR_SOLVERS if assay or not OPTIONS[name].needs_assay
    }
    for_solvers["effort"] = EFFORTS[options["effort"]]
    cap = min(options["max_pool_size"] or n, n, max(dilution(assay), default=n))
    problem = Problem(p, procedure, cap, ranking=ranking, options=options, **for_solvers)
    _check_together(problem)
    return problem


def _check_together(problem: Problem) -> None:
    """Refuse options that are each in order, but do not suit the procedure or one another."""
    procedure = problem.procedure
    if problem.max_rounds and procedure in table.TABLE and table.row_of(procedure).one_at_a_time:
        raise ValueError(
            f"{procedure} makes one test at a time, and takes no max_rounds. "
            'For a deadline, choose "adaptive", which is its nearest relative, or "best".'
        )
    published = problem.order == "published"
    if (published or problem.partition == "exact") and not table.is_single_pools(procedure):
        raise ValueError(
            'partition="exact" and order="published" are only for '
            f"{', '.join(procedures.PROCEDURES)}, not for {table.label(procedure)}"
        )
    if published and (not problem.plain or problem.floored):
        raise ValueError(
            'order="published" ignores errors, so it takes no price, floor or table of '
            "pool_sensitivity. Leave order out."
        )


def _check_assay(assay: Assay | None) -> None:
    false_alarm, sensitivity = reading_chances(assay)
    totals = sensitivity + 1 - false_alarm
    for kind, total in (("", totals[1]), ("pool_", totals[2:].min())):
        if total < 1 - ROUNDING:
            raise ValueError(
                f"The assay is worse than chance: {kind}sensitivity + {kind}specificity is "
                f"{total:g}, below 1. Give the chances of a correct reading, not of an error."
            )
