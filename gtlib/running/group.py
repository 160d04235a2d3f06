"""One group of a run: its protocol, replayed on the results so far.

The protocol sees only clear readings. An inconclusive pool's members are tested alone, and their
results then answer for that pool, and for each later test that they decide.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

from gtlib.schemes.own import UNREPEATABLE
from gtlib.schemes.scheme import Places, Round, Scheme, drive

Reading = bool | str
INVALID, INCONCLUSIVE = "invalid", "inconclusive"

# A protocol's test is known by its round and its turn in it; an extra single test by its place.
_Key = tuple[int, int] | int


@dataclass(frozen=True)
class Test:
    """A test of some `items` together. It can be made in `round` at the earliest."""

    name: str
    items: tuple[int, ...]
    round: int


class Call(NamedTuple):
    item: int
    result: str  # positive, negative or pending
    how: str  # tested alone, cleared in a pool or deduced; empty while pending
    tests: tuple[str, ...]  # those that held the item, then any others that a deduction rests on


@dataclass(frozen=True)
class Group:
    items: Places
    scheme: Scheme
    issued: Mapping[_Key, Test] = field(default_factory=dict)
    results: tuple[tuple[Test, Reading], ...] = ()
    settled: Mapping[str, Reading] = field(default_factory=dict)  # tests that are not due again
    due: tuple[Test, ...] = ()
    found: frozenset[int] = frozenset()  # places that the protocol has declared positive
    alone: Mapping[int, bool | None] = field(default_factory=dict)  # the extra tests, by place
    waiting: tuple[tuple[Places, bool | None], ...] = ()  # the protocol's unfinished round

    def after(self, news: Mapping[str, Reading], names: Iterator[str]) -> Self:
        """The group after results for some tests that are due. New tests take the next `names`."""
        made = [(test, news[test.name]) for test in self.due if test.name in news]
        results, settled, issued = (*self.results, *made), dict(self.settled), dict(self.issued)
        again = {}
        for test, reading in made:
            if reading == INVALID or (reading == INCONCLUSIVE and len(test.items) == 1):
                again[test.name] = replace(test, round=test.round + 1)
            else:
                settled[test.name] = reading
        if again:
            issued = {key: again.get(test.name, test) for key, test in issued.items()}
        next_round = 1 + max((test.round for test, _ in results), default=0)
        alone: dict[int, bool | None] = {}
        rounds: list[tuple[tuple[Places, bool | None], ...]] = []

        def reading_of(key: _Key, places: Places) -> bool | None:
            items = tuple(self.items[i] for i in places)
            if key not in issued:
                issued[key] = Test(next(names), items, next_round)
            elif issued[key].items != items:
                raise ValueError(UNREPEATABLE)
            reading = settled.get(issued[key].name)
            if not isinstance(reading, str):
                return reading
            alone.update({i: reading_of(i, (i,)) for i in places})
            singles = [alone[i] for i in places]
            return None if None in singles else any(singles)

        def answer(key: _Key, places: Places) -> bool | None:
            if alone and key not in issued:
                known = [alone.get(i) for i in places]
                if any(known) or None not in known:
                    return any(known)
            return reading_of(key, places)

        def read(tests: Round) -> list[bool] | None:
            readings = [answer((len(rounds), j), test) for j, test in enumerate(tests)]
            rounds.append(tuple(zip(tests, readings, strict=True)))
            return None if None in readings else list(map(bool, readings))

        found, waiting = drive(self.scheme, len(self.items), read)
        due = tuple(test for test in issued.values() if test.name not in settled)
        state = issued, results, settled, due, frozenset(found), alone
        return type(self)(self.items, self.scheme, *state, rounds[-1] if waiting else ())

    @cached_property
    def calls(self) -> list[Call]:
        place = {item: i for i, item in enumerate(self.items)}
        held: list[list[Test]] = [[] for _ in self.items]
        for test in self.issued.values():
            for item in test.items if test.name in self.settled else ():
                held[place[item]].append(test)
        current: dict[int, list[bool | None]] = {}
        for places, reading in self.waiting:
            for i in places:
                # A positive pool decides nothing about any one member.
                current.setdefault(i, []).append(None if reading and len(places) > 1 else reading)
        return [self._call(i, tests, current.get(i)) for i, tests in enumerate(held)]

    def _call(self, place: int, tests: list[Test], current: list[bool | None] | None) -> Call:
        """From the finished `tests` that held the item, and what those now under way say of it."""
        readings = [self.settled[test.name] for test in tests]
        state: bool | None
        if place in self.alone:
            state = self.alone[place]
        elif place in self.found or not self.waiting:
            state = place in self.found
        elif not self.scheme.trusts_readings:
            state = None
        elif current:
            state = current[0] if len(set(current)) == 1 else None
        else:
            state = False if False in readings else None

        sizes = [len(t.items) for t, r in zip(tests, readings, strict=True) if r is state]
        if state is None:
            how = ""
        elif 1 in sizes:
            how = "tested alone"
        else:
            how = "cleared in a pool" if sizes and not state else "deduced"
        if how == "deduced" and state and (pools := [t for t in tests if self.settled[t.name]]):
            mates = set(pools[-1].items)
            tests = tests + [
                test
                for test, reading in self.results
                if reading is False and test.round >= pools[-1].round
                if mates.issuperset(test.items) and test not in tests
            ]
        result = "pending" if state is None else ("negative", "positive")[state]
        return Call(self.items[place], result, how, tuple(test.name for test in tests))
