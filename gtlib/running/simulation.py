"""A plan carried out on many batches, with states and errors drawn at random or states given."""

import numbers
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gtlib import checks
from gtlib.assay import Assay, chances_at, check_size, imperfect
from gtlib.checks import Floats, Ints
from gtlib.schemes.scheme import Places, Round, Scheme, drive, replay
from gtlib.support.progress import checkpoint

if TYPE_CHECKING:
    import pandas as pd

    from gtlib import Plan

States = NDArray[np.bool_]

COLUMNS = ("tests", "rounds", "missed", "false_positives")
_REPLICATE_LIMIT = 10_000_000
_CELLS = 10_000_000  # states held at a time
_FEW = 24  # batches that are quicker worked one by one than as arrays


def simulate(
    plan: "Plan",
    states: Any = None,
    *,
    assay: Assay | None = None,
    replicates: int = 1000,
    seed: int = 0,
) -> "pd.DataFrame":
    """Carry a plan out on many batches. A row for each: tests, rounds, missed, false_positives.

    `states` says which items are positive: one batch, which every replicate then repeats, or a row
    for each batch. By default they are drawn from the plan's risks, and a seed draws the same ones
    for any plan. `assay` replaces the plan's own.

    >>> import gtlib
    >>> simulate(gtlib.plan([0.01] * 4, "dorfman"), [[0, 0, 0, 0], [0, 1, 0, 0]]).tests.tolist()
    [1, 5]
    """
    import pandas as pd

    if not hasattr(plan, "start"):
        raise ValueError(f"plan is {checks.shown(plan)}, but must be the result of gtlib.plan()")
    replicates, n = checks.whole_number(replicates, "replicates"), len(plan.risks)
    if replicates > _REPLICATE_LIMIT:
        raise ValueError(f"replicates is {replicates:,}, but may be at most {_REPLICATE_LIMIT:,}")
    nature: Floats | States = plan.risks
    if states is not None:
        nature = as_states(states, batches=True)
        if nature.shape[-1] != n:
            raise ValueError(f"states has {nature.shape[-1]:,} items, but the plan has {n:,}")
        nature = np.broadcast_to(nature, (replicates, n)) if nature.ndim == 1 else nature
    assay = plan.assay if assay is None else imperfect(assay)
    seed = checks.whole_number(seed, "seed", 0)
    counts = simulated(plan.pools, plan._schemes, nature, assay, replicates, seed)
    return pd.DataFrame(counts, columns=COLUMNS).rename_axis("replicate")


def as_states(states: Any, batches: bool = False) -> States:
    """Zeros and ones by position. With `batches`, there may be a row of them for each batch."""
    if batches and getattr(states, "ndim", 1) == 2:
        given = np.asarray(states)
        if given.size and given.dtype.kind in "biuf" and np.isin(given, (0, 1)).all():
            return given.astype(bool)
        states = given.tolist()
    values = checks.sequence(states, "states", "a list of a 0 or 1 for each item")
    if not values:
        raise ValueError("states is empty, but must list a 0 or 1 for each item")
    if batches and np.iterable(values[0]) and not isinstance(values[0], str):
        rows = [as_states(row) for row in values]
        if len(set(map(len, rows))) > 1:
            raise ValueError("The rows of states differ in length: give each item a 0 or 1")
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
            yield from rng.random(4096).tolist()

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
        clean = set(truth.nonzero()[0].tolist()).isdisjoint
        chances, draw, known, taken = self._chances, self._uniforms.__next__, iter(history), []

        def read(tests: Round) -> list[bool]:
            taken.append(len(tests))
            return next(known, None) or [
                draw() < (chances.get(len(test)) or self._chance(len(test)))[not clean(test)]
                for test in tests
            ]

        found, _ = drive(scheme, len(truth), read)
        return sum(taken), len(taken), found
