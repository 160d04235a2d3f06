"""A procedure carried out test by test, on one pool whose true states are given."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gtlib import checks
from gtlib.running.simulation import as_states
from gtlib.schemes.own import NameOrProtocol, perfectly
from gtlib.schemes.scheme import Round, Scheme
from gtlib.schemes.staged import scheme_for
from gtlib.support.display import counted, facts_html

_TREE_LIMIT = 14  # items, as many as a nested optimum takes; their tree has 16,384 branches
_TRACE_LIMIT = 30_000_000  # items listed by all steps together: 240 MB, at 8 bytes each


@dataclass(frozen=True)
class Step:
    """One step on some `items`. It is a test, unless its result was `deduced`."""

    items: tuple[int, ...]
    positive: bool
    deduced: bool = False


@dataclass(frozen=True)
class Trace:
    """The `steps` that a procedure took, in order."""

    steps: tuple[Step, ...]

    @property
    def tests(self) -> int:
        return sum(not step.deduced for step in self.steps)

    @property
    def positives(self) -> tuple[int, ...]:
        """The items declared positive."""
        return tuple(sorted({s.items[0] for s in self.steps if s.positive and len(s.items) == 1}))

    def _repr_html_(self) -> str:
        rows = [
            (
                f"{'Deduce' if step.deduced else 'Test'} {list(step.items)}",
                "positive" if step.positive else "negative",
            )
            for step in self.steps
        ]
        return facts_html([*rows, ("In all", counted(self.tests, "test"))])


@dataclass(frozen=True)
class Branch:
    """One path through a decision tree, and the probability of taking it."""

    trace: Trace
    probability: float


def carry_out(states: Iterable[bool | int], procedure: NameOrProtocol = "sterrett") -> Trace:
    """Test one pool with a perfect assay. `states` says which items are positive, in order.

    >>> trace = carry_out([0, 1, 0, 0])
    >>> [step.items for step in trace.steps], trace.positives
    ([(0, 1, 2, 3), (0,), (1,), (2, 3)], (1,))
    """
    return _trace(scheme_for(procedure), as_states(states).tolist())


def _trace(scheme: Scheme, truth: Sequence[bool]) -> Trace:
    steps: list[Step] = []
    listed = 0

    def watch(tests: Round, readings: list[bool]) -> None:
        nonlocal listed
        steps.extend(map(Step, tests, readings))
        if (listed := listed + sum(map(len, tests))) > _TRACE_LIMIT:
            raise ValueError(
                f"A trace lists at most {_TRACE_LIMIT:,} samples in its steps, and this pool of "
                f"{len(truth):,} needs more. Use smaller pools, or simulate() to count the tests."
            )

    found = perfectly(scheme, truth, watch)
    deduced = sorted(set(found) - set(Trace(tuple(steps)).positives))
    return Trace((*steps, *(Step((i,), True, True) for i in deduced)))


def decision_tree(
    risks: checks.Risks, procedure: NameOrProtocol = "sterrett"
) -> tuple[Branch, ...]:
    """Every path through the procedure on one pool of up to 14, negative readings first.

    >>> [(branch.trace.tests, round(branch.probability, 2)) for branch in decision_tree([0.1, 0.2])]
    [(1, 0.72), (2, 0.18), (3, 0.08), (3, 0.02)]
    """
    p, scheme = checks.as_risks(risks).tolist(), scheme_for(procedure)
    checks.at_most(len(p), _TREE_LIMIT, "A decision tree", "Use evaluate() for larger pools.")
    # A procedure identifies every item, so no two patterns of states share a path.
    return tuple(
        Branch(
            _trace(scheme, states),
            math.prod(risk if state else 1 - risk for risk, state in zip(p, states, strict=True)),
        )
        for states in itertools.product((False, True), repeat=len(p))
    )
