"""The solver for each procedure."""

from dataclasses import replace

from gtlib.procedures import DESIGNS, LABELS, PROCEDURES
from gtlib.schemes.own import Own
from gtlib.solvers.blocks import best_arrays
from gtlib.solvers.nested import best_nesting
from gtlib.solvers.problem import Problem, Solution
from gtlib.solvers.protocol_pools import best_for_protocol
from gtlib.solvers.sequences import best_policies
from gtlib.solvers.single_pools import best_pools

HURRY_LOSS = 0.01  # more than a search loses by a small effort, as a share of the cost

# The simplest come first, and win a tie.
CONFIRMED = ("dorfman", "hierarchical", "array", "sterrett_confirmed", "adaptive_confirmed")
_ALL = tuple(dict.fromkeys([*CONFIRMED, *PROCEDURES, "adaptive", "nested"]))


def comparable(max_rounds: int | None) -> list[str]:
    """All the procedures that take such a deadline, in the order of tables."""
    return [name for name in LABELS if name in _ALL and not (name == "nested" and max_rounds)]


def contenders(problem: Problem) -> list[Problem]:
    """The problem for each procedure that it leaves open."""
    names = {"best": _ALL, "best_confirmed": CONFIRMED}.get(str(problem.procedure))
    if names is None:
        return [problem]
    allowed = comparable(problem.max_rounds)
    return [replace(problem, procedure=name) for name in names if name in allowed]


def solve(problem: Problem, bounded: bool = False) -> Solution:
    """With `bounded`, a large population's pools are limited even if errors have no price."""
    procedure, rounds = problem.procedure, problem.max_rounds
    if isinstance(procedure, Own):
        return best_for_protocol(problem, procedure)
    if procedure not in DESIGNS:
        return best_pools(problem, bounded=bounded)
    if problem.one_by_one or (rounds == 2 and procedure != "array"):
        return _as_dorfman(problem, bounded)  # these are all the plans there are
    if procedure == "nested":
        return best_nesting(problem)
    found = best_arrays(problem) if procedure == "array" else best_policies(problem)
    if found.untried and not problem.assay:  # at tiny risks, Dorfman's pools are larger still
        simple = replace(_as_dorfman(problem, bounded), bound=found.bound, untried=found.untried)
        return min(found, simple, key=lambda solution: solution.cost)
    return found


def _as_dorfman(problem: Problem, bounded: bool) -> Solution:
    solution = best_pools(replace(problem, procedure="dorfman"), bounded=bounded)
    return replace(solution, problem=problem, own_schemes=solution.schemes)
