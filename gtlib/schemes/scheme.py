"""How one group of a plan is worked, and the one driver that carries any such scheme out.

A scheme's `work` is a generator. It yields a round of tests, each a tuple of places in the group,
and receives their readings. Stepping, decision trees, runs and simulation differ only in who
answers.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, ClassVar, Self

import numpy as np

from gtlib.assay import Assay
from gtlib.checks import Floats, Ints

Places = tuple[int, ...]
Round = list[Places]
Working = Generator[Round, Sequence[bool], None]
# Expected tests, and for each item P(declared negative | positive), P(declared positive | negative)
Outcome = tuple[float, Floats, Floats]


class Scheme(ABC):
    """In the methods, `p` holds a group's risks by place."""

    # Whether an item is settled once its readings are negative, or it is positive by its own test.
    trusts_readings = True
    # What summaries and worklists call such a group.
    noun = "pool"
    # Whether an item can be in several tests of one round.
    overlaps = False
    # Whether the distribution of rounds is quick for a large group. If not, it takes size^2 steps.
    quick_rounds = False

    # A batch stores a scheme as its `kind` and the attributes named in `stored`. In that order they
    # are the arguments that make it again. Each is a number, text, a flag or an array of whole
    # numbers. A scheme without a kind cannot be stored.
    kind: ClassVar[str | None] = None
    stored: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def work(self, size: int, found: list[int]) -> Working:
        """Work a group, and add each positive to `found` as it is declared."""

    @abstractmethod
    def outcome(self, p: Floats, assay: Assay | None) -> Outcome:
        """The exact mean and errors."""

    @abstractmethod
    def distribution(self, p: Floats, assay: Assay | None, rounds: bool) -> Floats | None:
        """P(0), P(1), ... of the number of tests or of rounds; None if it must be simulated."""

    @abstractmethod
    def most(self, size: int, assay: Assay | None, rounds: bool) -> int:
        """The most tests or rounds on any path of readings."""

    def largest_test(self, size: int) -> int:
        """The most items in any one test."""
        return size

    def may_deduce(self, size: int) -> bool:
        """False if each positive gets a test of its own, even under a procedure that deduces."""
        return size > 1

    def outcomes(self, p: Floats, starts: Ints, assay: Assay | None) -> Outcome:
        """Of the groups `p[starts[i]:starts[i + 1]]` together."""
        return joined(self.outcome(p[a:b], assay) for a, b in itertools.pairwise(starts.tolist()))


def joined(outcomes: Iterable[Outcome]) -> Outcome:
    tests, missed, false = zip(*outcomes, strict=True)
    return sum(tests), np.concatenate(missed), np.concatenate(false)


class Pool(Places):
    """A plan's pool where the procedure's name does not say all: its scheme goes along."""

    scheme: Scheme
    procedure: Any

    @classmethod
    def of(cls, items: Iterable[int], scheme: Scheme, procedure: Any) -> Self:
        pool = cls(items)
        pool.scheme, pool.procedure = scheme, procedure
        return pool


def outcome_of(schemes: Sequence[Scheme], p: Floats, starts: Ints, assay: Assay | None) -> Outcome:
    """Of the groups `p[starts[i]:starts[i + 1]]`, each worked by `schemes[i]`."""

    def parts() -> Iterator[Outcome]:
        first = 0
        for scheme, alike in itertools.groupby(schemes):
            bounds = starts[first : first + len(list(alike)) + 1]
            yield scheme.outcomes(p[bounds[0] : bounds[-1]], bounds - bounds[0], assay)
            first += len(bounds) - 1

    tests, missed, false = joined(parts())
    if assay is None:
        return tests, np.zeros(len(p)), np.zeros(len(p))
    return tests, missed.clip(0, 1), false.clip(0, 1)


def most_rounds(schemes: Sequence[Scheme], starts: Ints, assay: Assay | None) -> int:
    groups = set(zip(schemes, np.diff(starts).tolist(), strict=True))
    return max(scheme.most(size, assay, True) for scheme, size in groups)


def drive(
    scheme: Scheme, size: int, read: Callable[[Round], Sequence[bool] | None]
) -> tuple[list[int], Round]:
    """Work a group until it ends, or `read` has no answer: the positives, and the round waiting."""
    found: list[int] = []
    working = scheme.work(size, found)
    with suppress(StopIteration):
        tests = next(working)
        while (readings := read(tests)) is not None:
            tests = working.send(readings)
        return found, tests
    return found, []


def replay(scheme: Scheme, size: int, history: Iterable[Sequence[bool]]) -> tuple[list[int], Round]:
    """Where a group stands after these rounds of readings."""
    rounds = iter(history)
    return drive(scheme, size, lambda _: next(rounds, None))
