"""A user's own protocol as a scheme: checked as it runs, and tabulated once for each size.

A protocol never sees the risks. So one walk over its paths of readings gives, for every pattern
of states, the chances of each number of tests and rounds and of each item's call.
"""

import itertools
import operator
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gtlib import checks
from gtlib.assay import Assay, chances_at, check_size
from gtlib.checks import Floats, Ints
from gtlib.schemes.scheme import Outcome, Places, Round, Scheme, Working, drive, replay
from gtlib.support.progress import checkpoint

NameOrProtocol = str | Callable[[Places], Generator[Any, Any, Any]]

# A path's tests, rounds, largest test and positives; the patterns that take it, and their chances
_End = tuple[int, int, int, list[int], int | slice, Any]

SIZE_LIMIT, SIZE_LIMIT_UNDER_ASSAY = 16, 12
UNREPEATABLE = "The protocol makes other tests on the same readings: it must not shuffle or draw"
_PATH_LIMIT = 1_100_000
_STEP_LIMIT = 1000  # a protocol that takes more rounds and tests, and 10 for each item, is endless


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
        places, steps = tuple(range(size)), _STEP_LIMIT + 10 * size
        members, readings = frozenset(places), None
        try:
            generator = self.function(places)
            if not isinstance(generator, Generator):
                raise ProtocolError("A protocol must be a generator function: it yields its tests")
            while steps > 0:
                tests = _as_round(generator.send(readings), members)
                readings, steps = list((yield tests)) if tests else [], steps - 1 - len(tests)
        except StopIteration as end:
            found += set(_as_places(end.value, members, "returns", "a list of the positives"))
            return
        except ProtocolError:
            raise
        except Exception as error:
            raise ProtocolError(f"The protocol raises {error!r}") from error
        limit = _STEP_LIMIT + 10 * size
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
            self._tables[size, assay] = _tabulate(size, self._ends(size, assay))
        check_size(assay, self._tables[size, assay].largest)
        return self._tables[size, assay]

    def _ends(self, size: int, assay: Assay | None) -> Iterator[_End]:
        if assay:
            yield from self._paths(size, assay)
            return
        rounds: list[Round] = []
        tree: dict[Any, Any] = {}  # of the readings so far, with the round that each led to
        node = tree

        def watch(tests: Round, readings: list[bool]) -> None:
            nonlocal node
            if node.setdefault("round", tests) != tests:
                raise ProtocolError(UNREPEATABLE)
            node = node.setdefault(tuple(readings), {})
            rounds.append(tests)

        for pattern, truth in enumerate(_bits(size).T.tolist()):
            node, rounds[:] = tree, []
            found = perfectly(self, truth, watch)
            yield *_totals(rounds), found, pattern, 1.0

    def _paths(self, size: int, assay: Assay) -> Iterator[_End]:
        """Every path of readings that has a chance under the assay."""
        patterns, count = np.arange(1 << size), itertools.count()

        def branches(tests: Round, weights: Any) -> Iterator[tuple[tuple[bool, ...], Any]]:
            if not tests:
                yield (), weights
                return
            *before, test = tests
            dirty = np.minimum(patterns & sum(1 << i for i in test), 1)
            chance = chances_at(assay, len(test))[dirty]
            for readings, weight in branches(before, weights):
                for reading, share in ((False, 1 - chance), (True, chance)):
                    if (new := weight * share).any():
                        yield (*readings, reading), new

        stack: list[tuple[Any, ...]] = [((), (), iter([((), 1.0)]))]
        while stack:
            rounds, earlier, options = stack[-1]
            if (option := next(options, None)) is None:
                stack.pop()
                continue
            history = (*earlier, option[0]) if rounds else ()
            try:
                found, due = replay(self, size, history)
            except ProtocolError as error:
                shown = checks.shown([[int(x) for x in readings] for readings in history])
                message = f"{error}. The readings {shown} show it, which errors can cause."
                raise ProtocolError(message) from error.__cause__
            if due:
                stack.append(((*rounds, due), history, branches(due, option[1])))
            elif next(count) < _PATH_LIMIT:
                yield *_totals(rounds), found, slice(None), option[1]
            else:
                raise ValueError(
                    f"On {size} items the protocol has more than {_PATH_LIMIT:,} paths of "
                    "readings, too many to follow. Use smaller pools."
                )


def pattern_chances(p: Floats) -> Floats:
    """The chance of each pattern of states, for risks along the last axis."""
    chances = np.ones((*p.shape[:-1], 1))
    for i in range(p.shape[-1]):
        risk = p[..., i, None]
        chances = np.concatenate([chances * (1 - risk), chances * risk], axis=-1)
    return chances


def _bits(size: int) -> Ints:
    return np.arange(1 << size) >> np.arange(size)[:, None] & 1


def _totals(rounds: Sequence[Round]) -> tuple[int, int, int]:
    sizes = [len(test) for tests in rounds for test in tests]
    return len(sizes), len(rounds), max(sizes, default=0)


def _tabulate(size: int, ends: Iterable[_End]) -> _Table:
    counts: list[dict[int, Floats]] = [defaultdict(lambda: np.zeros(1 << size)) for _ in range(2)]
    called, largest = np.zeros((size, 1 << size)), 0
    for tests, rounds, widest, found, patterns, chances in ends:
        checkpoint()
        counts[0][tests][patterns] += chances
        counts[1][rounds][patterns] += chances
        for i in found:
            called[i, patterns] += chances
        largest = max(largest, widest)
    tests_table, rounds_table = (np.array([c[n] for n in range(max(c) + 1)]) for c in counts)
    return _Table(tests_table, rounds_table, called, largest)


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
            f"The protocol {verb} item {stranger}, but its pool holds 0 to {len(members) - 1}"
        )
    return checked if len(set(checked)) == len(checked) else tuple(dict.fromkeys(checked))
