"""A caller's options, checked: the problem that they pose, and the Plan that answers it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gtlib import checks, procedures
from gtlib.assay import Assay, dilution, imperfect, reading_chances
from gtlib.checks import Ints
from gtlib.planning.result import Plan
from gtlib.running.evaluation import safe_sensitivity
from gtlib.schemes.own import NameOrProtocol, Own
from gtlib.schemes.scheme import Pool
from gtlib.solvers.partition import Partition
from gtlib.solvers.problem import Problem, Solution
from gtlib.support.progress import Report, reporting

EFFORTS = {"full": 1.0, "quick": 0.02}
ROUNDING = 1e-12  # a bound this close to the cost, relatively, has met it


@dataclass(frozen=True, eq=False)
class Question:
    risks: Any  # as given, and `Floats` once checked
    procedure: NameOrProtocol
    _: KW_ONLY
    partition: str = "any"
    order: str = "optimal"
    max_pool_size: int | None = None
    assay: Assay | None = None
    seed: int = 0
    max_rounds: int | None = None
    miss_cost: float = 0.0
    false_cost: float = 0.0
    min_sensitivity: float | None = None
    effort: str = "full"
    # Protocols as tabulated, which the variants that `replace` makes go on sharing.
    _own: dict[int, Own] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(getattr(self, name), name))
        self.risks.flags.writeable = False
        _check_assay(self.assay)
        single_pools = self.procedure in procedures.REGISTRY
        if self.procedure == "nested" and self.max_rounds:
            raise ValueError(
                "nested makes one test at a time, and takes no max_rounds. "
                'For a deadline, choose "adaptive", which is its nearest relative, or "best".'
            )
        if not single_pools and (self.partition == "exact" or self.order == "published"):
            raise ValueError(
                'partition="exact" and order="published" are only for '
                f"{', '.join(procedures.REGISTRY)}, not for {procedures.label(self.procedure)}"
            )
        if self.order == "published" and (not self.problem.plain or self.floor):
            raise ValueError(
                'order="published" ignores errors, so it takes no price, floor or table of '
                "pool_sensitivity. Leave order out."
            )

    @cached_property
    def ranking(self) -> Ints:
        """Equal risks keep the caller's order. Without any, the faster unstable sort will do."""
        return np.argsort(self.risks, kind=None if np.diff(np.sort(self.risks)).all() else "stable")

    @cached_property
    def problem(self) -> Problem:
        n = len(self.risks)
        procedure: Any = self.procedure
        if callable(procedure):
            procedure = self._own.setdefault(id(procedure), Own(procedure, self.max_pool_size))
        return Problem(
            p=self.risks[self.ranking],
            procedure=procedure,
            cap=min(self.max_pool_size or n, n, max(dilution(self.assay), default=n)),
            assay=self.assay,
            max_rounds=self.max_rounds,
            miss_cost=self.miss_cost if self.assay else 0.0,
            false_cost=self.false_cost if self.assay else 0.0,
            partition=self.partition,
            order=self.order,
            effort=EFFORTS[self.effort],
            seed=self.seed,
        )

    @property
    def chooses(self) -> bool:
        return self.procedure in ("best", "best_confirmed")

    @property
    def floor(self) -> float | None:
        """The least sensitivity, if errors make that a question."""
        if self.assay and self.chooses and self.min_sensitivity is None and not self.problem.priced:
            return safe_sensitivity(self.assay)
        return self.min_sensitivity if self.assay else None

    def answer(self, solution: Solution) -> Plan:
        procedure = solution.problem.procedure
        name = procedure.function if isinstance(procedure, Own) else procedure
        pools: Any = Partition(solution.members, solution.starts, 0.0).pools(self.ranking)
        if name not in procedures.PROCEDURES:
            pools = tuple(Pool.of(*x, name) for x in zip(pools, solution.schemes, strict=True))
        cost, bound = solution.cost, solution.bound
        if self.chooses and not self.problem.one_by_one:  # the winner's bound is only its own
            bound = self.problem.simple_bound
        optimal = bound >= cost * (1 - ROUNDING)
        notes = []
        if solution.untried:
            notes.append(
                f"Tests of more than {solution.untried:,} items were not tried. That limit comes "
                "from the risks and from the work that larger pools take to plan."
            )
        return Plan(
            pools=pools,
            expected_tests=solution.tests,
            lower_bound=cost if optimal else bound,
            proven_optimal=optimal,
            procedure=name,
            max_pool_size=self.max_pool_size,
            assay=self.assay,
            risks=self.risks,
            max_rounds=self.max_rounds,
            miss_cost=self.miss_cost,
            false_cost=self.false_cost,
            min_sensitivity=self.floor if self.assay else self.min_sensitivity,
            notes=tuple(notes),
            _priced_errors=cost - solution.tests,
            _search=(self.partition, self.seed, self.effort),
        )


@contextmanager
def stepping(progress: bool | Report, title: str, steps: int) -> Iterator[Callable[[], None]]:
    """Progress for about that many steps. The bar slows down, should there be more."""
    with reporting(progress, title, patient=True) as report:
        done = 0

        def step() -> None:
            nonlocal done
            done += 1
            report(1 - math.exp(-2 * done / steps), "")

        yield step
        report(1.0, "")


def _deadline(value: Any, name: str) -> int:
    try:
        return checks.whole_number(value, name)
    except ValueError as error:
        raise ValueError(f"{error}. The fewest is 1 round, by testing every item alone.") from None


def _optional(check: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    return lambda value, name: None if value is None else check(value, name)


_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "risks": checks.as_risks,
    "procedure": lambda value, _: procedures.name_or_protocol(value),
    "assay": lambda value, _: imperfect(value),
    "partition": lambda value, name: checks.one_of(value, ("any", "ordered", "exact"), name),
    "order": lambda value, name: checks.one_of(value, ("optimal", "published"), name),
    "max_pool_size": _optional(checks.whole_number),
    "seed": lambda value, name: checks.whole_number(value, name, 0),
    "max_rounds": _optional(_deadline),
    "miss_cost": checks.price,
    "false_cost": checks.price,
    "min_sensitivity": _optional(checks.probability),
    "effort": lambda value, name: checks.one_of(value, EFFORTS, name),
}


def _check_assay(assay: Assay | None) -> None:
    false_alarm, sensitivity = reading_chances(assay)
    totals = sensitivity + 1 - false_alarm
    for kind, total in (("", totals[1]), ("pool_", totals[2:].min())):
        if total < 1 - ROUNDING:
            raise ValueError(
                f"The assay is worse than chance: {kind}sensitivity + {kind}specificity is "
                f"{total:g}, below 1. Give the chances of a correct reading, not of an error."
            )
