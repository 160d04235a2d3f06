"""A user's own protocol as a scheme: checked as it runs, and tabulated once for each size.

A protocol never sees the risks. So one walk over its paths of readings gives, for every pattern
of states, the chances of each number of tests and rounds and of each item's call.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gtlib import checks
from gtlib.assay import Assay, chances_at, check_size
from gtlib.checks import Floats, Ints
from gtlib.schemes.scheme import Outcome, Places, Round, Scheme, Working, drive, replay
from gtlib.support.progress import checkpoint

NameOrProtocol = str | Callable[[Places], Generator[Any, Any, Any]]

UNREPEATABLE = "The protocol makes other tests on the same readings: it must not shuffle or draw"

# These limit the wait, and were chosen by trial. Each item doubles the patterns of states.
SIZE_LIMIT, SIZE_LIMIT_UNDER_ASSAY = 16, 12
_PATH_LIMIT = 1_100_000
# A protocol is taken as endless after so many rounds and tests, and so many more for each item.
_STEP_LIMIT, _STEPS_PER_ITEM = 1000, 10

_Readings = tuple[bool, ...]  # of one round


class _Path(NamedTuple):
    """One way in which a protocol can go, from its first test to its end."""

    rounds: Sequence[Round]
    found: list[int]
    patterns: int | slice  # the patterns of states that can take it
    chances: Any  # that they do


class _Fork(NamedTuple):
    """A point on a path where the last of the `rounds` waits for its readings."""

    rounds: tuple[Round, ...]
    history: tuple[_Readings, ...]  # of the rounds before it
    branches: Iterator[tuple[_Readings, Any]]  # the readings not yet followed, with their chances


class ProtocolError(ValueError):
    """A fault in a user's protocol."""


def perfectly(
    scheme: Scheme, truth: Sequence[bool], watch: Callable[[Round, list[bool]], None]
) -> list[int]:
    """Work a group under a perfect assay, showing each round to `watch`. Gives the positives."""
    positives = {i for i, state in enumerate(truth) if state}

    def read(tests: Round) -> list[bool]:
        readings = [not positives.isdisjoint(test) for test in tests]
        watch(tests, readings)
        return readings

    try:
        found, _ = drive(scheme, len(truth), read)
        if set(found) != positives:
            raise ProtocolError(
                f"The protocol returns {sorted(found)}, but the positives are {sorted(positives)}"
            )
    except ProtocolError as error:
        states = checks.shown([int(state) for state in truth])
        raise ProtocolError(f"{error}. The states {states} show it.") from error.__cause__
    return found


@dataclass(frozen=True)
class _Table:
    """Each array has a column for each pattern of states, in which item i is bit i."""

    tests: Floats  # P(t tests)
    rounds: Floats
    called: Floats  # P(item i is declared positive)
    largest: int  # the most items in one test


class Own(Scheme):
    trusts_readings = False

    def __init__(self, function: Callable[[Places], Any], asked_cap: int | None = None) -> None:
        self.function, self.asked_cap = function, asked_cap
        # Kept here and not by function, whose helpers may be defined anew between two calls.
        self._tables: dict[tuple[int, Assay | None], _Table] = {}

    def work(self, size: int, found: list[int]) -> Working:
        places, limit = tuple(range(size)), _STEP_LIMIT + _STEPS_PER_ITEM * size
        members, readings, steps = frozenset(places), None, 0
        try:
            generator = self.function(places)
            if not isinstance(generator, Generator):
                raise ProtocolError("A protocol must be a generator function: it yields its tests")
            while steps < limit:
                tests = _as_round(generator.send(readings), members)
                readings = list((yield tests)) if tests else []
                steps += 1 + len(tests)
        except StopIteration as end:
            found += set(_as_places(end.value, members, "returns", "a list of the positives"))
            return
        except ProtocolError:
            raise
        except Exception as error:
            raise ProtocolError(f"The protocol raises {error!r}") from error
        raise ProtocolError(f"The protocol has not ended after {limit:,} rounds and tests")

    def outcome(self, p: Floats, assay: Assay | None) -> Outcome:
        table, size = self._table(len(p), assay), len(p)
        tests = np.arange(len(table.tests)) @ table.tests @ pattern_chances(p)
        # Row [z, i] holds the risks with item i's state fixed at z.
        fixed = np.where(np.eye(size, dtype=bool), np.arange(2.0)[:, None, None], p)
        false, found = (pattern_chances(fixed) * table.called).sum(axis=-1)
        return float(tests), 1 - found, false

    def distribution(self, p: Floats, assay: Assay | None, rounds: bool) -> Floats:
        table = self._table(len(p), assay)
        return (table.rounds if rounds else table.tests) @ pattern_chances(p)

    def may_deduce(self, size: int) -> bool:
        """Whether it does under a perfect assay, for some pattern of states."""
        paths = self._perfect_paths(size)
        return any(
            not any((item,) in tests for tests in path.rounds)
            for path in paths
            for item in path.found
        )

    def most(self, size: int, assay: Assay | None, rounds: bool) -> int:
        table = self._table(size, assay)
        return len(table.rounds if rounds else table.tests) - 1

    def pattern_costs(
        self, size: int, assay: Assay | None, miss_cost: float, false_cost: float
    ) -> Floats:
        """Expected tests plus priced errors, for each pattern of states."""
        table = self._table(size, assay)
        errors = np.where(_bits(size), miss_cost * (1 - table.called), false_cost * table.called)
        return np.arange(len(table.tests)) @ table.tests + errors.sum(axis=0)

    def _table(self, size: int, assay: Assay | None) -> _Table:
        if (size, assay) not in self._tables:
            limit = SIZE_LIMIT_UNDER_ASSAY if assay else SIZE_LIMIT
            method = "A pool under your own protocol" + (" and an assay" if assay else "")
            checks.at_most(size, limit, method, "Every pattern of states has to be tried.")
            if assay:
                self._table(size, None)  # its faults are easier to see under a perfect assay
            paths = self._paths_under(assay, size) if assay else self._perfect_paths(size)
            self._tables[size, assay] = _tabulate(size, paths)
        check_size(assay, self._tables[size, assay].largest)
        return self._tables[size, assay]

    def _perfect_paths(self, size: int) -> Iterator[_Path]:
        """The one path that each pattern of states takes under a perfect assay."""
        seen: dict[Any, Any] = {}
        for pattern, truth in enumerate(_bits(size).T.tolist()):
            log = _Log(seen)
            found = perfectly(self, truth, log.add)
            yield _Path(log.rounds, found, pattern, 1.0)

    def _paths_under(self, assay: Assay, size: int) -> Iterator[_Path]:
        """Every path of readings that has a chance under the assay, depth first."""
        patterns, ended = np.arange(1 << size), 0
        forks = [_Fork((), (), iter([((), 1.0)]))]  # the start, which has one branch and no round
        while forks:
            fork = forks[-1]
            if (branch := next(fork.branches, None)) is None:
                forks.pop()
                continue
            readings, chances = branch
            history = (*fork.history, readings) if fork.rounds else ()
            try:
                found, due = replay(self, size, history)
            except ProtocolError as error:
                shown = checks.shown([[int(x) for x in earlier] for earlier in history])
                message = f"{error}. The readings {shown} show it, which errors can cause."
                raise ProtocolError(message) from error.__cause__
            if due:
                branches = _branches(due, assay, patterns, chances)
                forks.append(_Fork((*fork.rounds, due), history, branches))
            elif ended < _PATH_LIMIT:
                ended += 1
                yield _Path(fork.rounds, found, slice(None), chances)
            else:
                raise ValueError(
                    f"On {size} samples the protocol has more than {_PATH_LIMIT:,} paths of "
                    "readings, too many to follow. Use smaller pools."
                )


class _Log:
    """The rounds of one path, which must be those of other paths while the readings are the same.

    `seen` is a tree that the paths share. Each node holds its "round", and a node for each of the
    readings that the round has had.
    """

    def __init__(self, seen: dict[Any, Any]) -> None:
        self.rounds: list[Round] = []
        self._node = seen

    def add(self, tests: Round, readings: list[bool]) -> None:
        if self._node.setdefault("round", tests) != tests:
            raise ProtocolError(UNREPEATABLE)
        self._node = self._node.setdefault(tuple(readings), {})
        self.rounds.append(tests)


def _branches(
    tests: Round, assay: Assay, patterns: Ints, chances: Any
) -> Iterator[tuple[_Readings, Any]]:
    """The readings that a round can have, each with every pattern's chance of getting so far."""
    if not tests:
        yield (), chances
        return
    *earlier, test = tests
    holds_positive = np.minimum(patterns & sum(1 << i for i in test), 1)
    positive = chances_at(assay, len(test))[holds_positive]
    for readings, before in _branches(earlier, assay, patterns, chances):
        for reading, share in ((False, 1 - positive), (True, positive)):
            if (after := before * share).any():
                yield (*readings, reading), after


def pattern_chances(p: Floats) -> Floats:
    """The chance of each pattern of states, for risks along the last axis."""
    chances = np.ones((*p.shape[:-1], 1))
    for i in range(p.shape[-1]):
        risk = p[..., i, None]
        chances = np.concatenate([chances * (1 - risk), chances * risk], axis=-1)
    return chances


def _bits(size: int) -> Ints:
    """The state of each item, by [item, pattern]."""
    return np.arange(1 << size) >> np.arange(size)[:, None] & 1


def _tabulate(size: int, paths: Iterable[_Path]) -> _Table:
    by_tests: dict[int, Floats] = defaultdict(lambda: np.zeros(1 << size))
    by_rounds: dict[int, Floats] = defaultdict(lambda: np.zeros(1 << size))
    called, largest = np.zeros((size, 1 << size)), 0
    for rounds, found, patterns, chances in paths:
        checkpoint()
        sizes = [len(test) for tests in rounds for test in tests]
        by_tests[len(sizes)][patterns] += chances
        by_rounds[len(rounds)][patterns] += chances
        for i in found:
            called[i, patterns] += chances
        largest = max([largest, *sizes])
    return _Table(_stacked(by_tests), _stacked(by_rounds), called, largest)


def _stacked(by_count: dict[int, Floats]) -> Floats:
    """A row for each count from 0 to the largest. The dictionary has a default for the gaps."""
    return np.array([by_count[count] for count in range(max(by_count) + 1)])


def _as_round(tests: Any, members: frozenset[int]) -> Round:
    wanted = "a list of tests, each a tuple of places"
    if not isinstance(tests, list) and not np.iterable(tests):
        raise ProtocolError(f"The protocol yields {checks.shown(tests)}, but must yield {wanted}")
    checked = [_as_places(test, members, "tests", "a tuple of places, in a list") for test in tests]
    if not all(checked):
        raise ProtocolError("The protocol tests an empty pool")
    return checked


def _as_places(places: Any, members: frozenset[int], verb: str, wanted: str) -> Places:
    try:
        checked = tuple(map(operator.index, places))
    except TypeError:
        raise ProtocolError(
            f"The protocol {verb} {checks.shown(places)}, where {wanted} belongs"
        ) from None
    if not members.issuperset(checked):
        stranger = next(i for i in checked if i not in members)
        raise ProtocolError(
            f"The protocol {verb} sample {stranger}, but its pool holds 0 to {len(members) - 1}"
        )
    return checked if len(set(checked)) == len(checked) else tuple(dict.fromkeys(checked))
