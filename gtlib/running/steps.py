"""A procedure carried out test by test, on one pool whose true states are given."""

from __future__ import annotations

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
    """One step of a `Trace`: a test, or a deduction that takes the place of one.

    Attributes
    ----------
    items : tuple of int
        The samples, by their places in the pool.
    positive : bool
        Whether they hold a positive.
    deduced : bool
        Whether that was deduced, so that no test was made.

    Examples
    --------
    >>> import gtlib
    >>> gtlib.carry_out([0, 1]).steps[-1]
    Step(items=(1,), positive=True, deduced=True)
    """

    items: tuple[int, ...]
    positive: bool
    deduced: bool = False


@dataclass(frozen=True)
class Trace:
    """What a procedure did with one pool, as `carry_out` returns it.

    Attributes
    ----------
    steps : tuple of Step
        The tests in the order in which they were made, and then any deductions.
    tests : int
        The number of tests.
    positives : tuple of int
        The samples that were called positive.

    Examples
    --------
    >>> import gtlib
    >>> trace = gtlib.carry_out([0, 1])
    >>> len(trace.steps), trace.tests, trace.positives
    (3, 2, (1,))
    """

    steps: tuple[Step, ...]

    @property
    def tests(self) -> int:
        """The number of tests. A deduction does not count as one."""
        return sum(not step.deduced for step in self.steps)

    @property
    def positives(self) -> tuple[int, ...]:
        """The samples that were called positive."""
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
    """One path through a `decision_tree`.

    Attributes
    ----------
    trace : Trace
        The steps along the path.
    probability : float
        The chance of taking it.

    Examples
    --------
    >>> import gtlib
    >>> all_negative = gtlib.decision_tree([0.1, 0.2])[0]
    >>> all_negative.trace.tests, round(all_negative.probability, 2)
    (1, 0.72)
    """

    trace: Trace
    probability: float


def carry_out(states: Iterable[bool | int], procedure: NameOrProtocol = "sterrett") -> Trace:
    """Follow a procedure step by step on one pool whose true states you give.

    The tests never err.

    Parameters
    ----------
    states : sequence of bool
        Whether each sample is positive, in testing order. 1 and 0 will do.
    procedure : str or protocol, default "sterrett"
        "dorfman", "modified_dorfman", "sterrett", "sterrett_confirmed", or a protocol, which is
        a generator function of your own.

    Returns
    -------
    Trace
        Its `steps`, the number of `tests`, and the `positives` that were found. The steps may
        list up to 30 million samples in all.

    Examples
    --------
    >>> import gtlib
    >>> trace = gtlib.carry_out([0, 1, 0, 0])
    >>> [step.items for step in trace.steps]
    [(0, 1, 2, 3), (0,), (1,), (2, 3)]
    >>> trace.positives
    (1,)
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
    risks: Iterable[float], procedure: NameOrProtocol = "sterrett"
) -> tuple[Branch, ...]:
    """List every path that a procedure can take on one pool, if tests never err.

    Parameters
    ----------
    risks : sequence of float
        The chance of being positive for each of up to 14 samples, in testing order.
    procedure : str or protocol, default "sterrett"
        "dorfman", "modified_dorfman", "sterrett", "sterrett_confirmed", or a protocol, which is
        a generator function of your own.

    Returns
    -------
    tuple of Branch
        A `trace` and its `probability` for each way in which the samples could turn out. The one
        in which all are negative comes first.

    Examples
    --------
    >>> import gtlib
    >>> for branch in gtlib.decision_tree([0.1, 0.2]):
    ...     print(branch.trace.positives, branch.trace.tests, round(branch.probability, 2))
    () 1 0.72
    (1,) 2 0.18
    (0,) 3 0.08
    (0, 1) 3 0.02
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
