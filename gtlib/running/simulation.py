"""Groups worked on many batches, with states and errors drawn at random or states given."""

import numbers
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtlib import checks
from gtlib.assay import Assay, chances_at, check_size
from gtlib.checks import Floats, Ints
from gtlib.schemes.scheme import Places, Round, Scheme, drive, replay
from gtlib.support.progress import checkpoint

States = NDArray[np.bool_]

COLUMNS = ("tests", "rounds", "missed", "false_positives")
# These values were chosen by trial. Changing one changes what a seed draws.
_CELLS = 10_000_000  # states held at a time
_FEW = 24  # batches that are quicker worked one by one than as arrays
_DRAWS = 4096  # random numbers drawn at a time for those


def as_states(states: Any, batches: bool = False) -> States:
    """Zeros and ones by position. With `batches`, there may be a row of them for each batch."""
    if batches and getattr(states, "ndim", 1) == 2:
        given = np.asarray(states)
        if given.size and given.dtype.kind in "biuf" and np.isin(given, (0, 1)).all():
            return given.astype(bool)
        states = given.tolist()
    values = checks.sequence(states, "states", "a list of a 0 or 1 for each sample")
    if not values:
        raise ValueError("states is empty, but must list a 0 or 1 for each sample")
    if batches and np.iterable(values[0]) and not isinstance(values[0], str):
        rows = [as_states(row) for row in values]
        if len(set(map(len, rows))) > 1:
            raise ValueError("The rows of states differ in length: give each sample a 0 or 1")
        return np.array(rows)
    for i, value in enumerate(values):
        if not isinstance(value, int | numbers.Real | np.bool_) or value not in (0, 1):
            raise ValueError(f"states[{i}] is {checks.shown(value)}, but must be 0 or 1")
    return np.array(values, dtype=bool)


def simulated(
    pools: Sequence[Places],
    schemes: Sequence[Scheme],
    nature: Floats | States,
    assay: Assay | None,
    replicates: int,
    seed: int,
) -> Ints:
    """The `COLUMNS` for each batch. `nature` holds the risks, or a row of states for each batch."""
    states_rng, errors_rng = np.random.default_rng(seed).spawn(2)
    counts = np.zeros((len(nature) if nature.ndim == 2 else replicates, len(COLUMNS)), np.int64)
    bench, step = _Bench(assay, errors_rng), max(1, _CELLS // nature.shape[-1])
    for first in range(0, len(counts), step):
        part = counts[first : first + step]
        if nature.ndim == 2:
            truth = nature[first : first + step]
        else:
            truth = states_rng.random((len(part), len(nature))) < nature
        for pool, scheme in zip(pools, schemes, strict=True):
            checkpoint()
            states = truth[:, pool].astype(bool, copy=False)
            tests, rounds, called = bench.work(scheme, states)
            part[:, 0] += tests
            part[:, 1] = np.maximum(part[:, 1], rounds)
            part[:, 2] += (states & ~called).sum(axis=1)
            part[:, 3] += (called & ~states).sum(axis=1)
    return counts


class _Bench:
    """Reads tests. Batches whose readings have agreed so far are worked as one."""

    def __init__(self, assay: Assay | None, rng: np.random.Generator) -> None:
        self._assay, self._rng, self._uniforms = assay, rng, self._draws(rng)
        self._chances: dict[int, tuple[float, float]] = {}

    @staticmethod
    def _draws(rng: np.random.Generator) -> Iterator[float]:
        while True:
            yield from rng.random(_DRAWS).tolist()

    def _chance(self, size: int) -> tuple[float, float]:
        """Of a positive reading, without a positive and with one."""
        check_size(self._assay, size)
        self._chances[size] = tuple(chances_at(self._assay, size).tolist())
        return self._chances[size]

    def work(self, scheme: Scheme, truth: States) -> tuple[Ints, Ints, States]:
        """Each batch's tests, rounds and calls for one group."""
        (tests, rounds), called = np.zeros((2, len(truth)), np.int64), np.zeros_like(truth)
        stack: list[tuple[tuple[list[bool], ...], Ints]] = [((), np.arange(len(truth)))]
        while stack:
            history, rows = stack.pop()
            found, due = replay(scheme, truth.shape[1], history)
            if not due:
                tests[rows], rounds[rows] = sum(map(len, history)), len(history)
                called[rows[:, None], np.array(found, np.int64)] = True
            elif len(rows) <= _FEW:
                for row in rows.tolist():
                    tests[row], rounds[row], found = self._finish(scheme, truth[row], history)
                    called[row][found] = True
            else:
                stack += [((*history, r), rows[alike]) for r, alike in self._read(due, truth[rows])]
        return tests, rounds, called

    def _read(self, due: Round, truth: States) -> Iterator[tuple[list[bool], Ints]]:
        """Each list of readings that comes up, and the batches that give it."""
        dirty = np.column_stack([truth[:, test].any(axis=1) for test in due])
        if_clean, if_dirty = np.array([self._chance(len(test)) for test in due]).T
        readings = self._rng.random(dirty.shape) < np.where(dirty, if_dirty, if_clean)
        order = np.lexsort(np.packbits(readings, axis=1).T)
        changes = np.flatnonzero(np.diff(readings[order], axis=0).any(axis=1)) + 1
        return ((readings[alike[0]].tolist(), alike) for alike in np.split(order, changes))

    def _finish(
        self, scheme: Scheme, truth: States, history: tuple[list[bool], ...]
    ) -> tuple[int, int, list[int]]:
        """One batch's tests, rounds and positives, if its first readings were the `history`."""
        clean = set(truth.nonzero()[0].tolist()).isdisjoint
        chances, draw = self._chances, self._uniforms.__next__  # looked up once, for speed
        known = iter(history)
        taken: list[int] = []  # the tests of each round

        def read(tests: Round) -> list[bool]:
            taken.append(len(tests))
            if readings := next(known, None):
                return readings
            readings = []
            for test in tests:
                if_clean, if_dirty = chances.get(len(test)) or self._chance(len(test))
                readings.append(draw() < (if_clean if clean(test) else if_dirty))
            return readings

        found, _ = drive(scheme, len(truth), read)
        return sum(taken), len(taken), found
