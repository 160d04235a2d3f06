"""A procedure's stages as a scheme that can be run."""

import functools
from typing import Self

import numpy as np

from gtlib import procedures
from gtlib.assay import Assay
from gtlib.checks import Floats, Ints
from gtlib.procedures import outcomes
from gtlib.schemes.own import NameOrProtocol, Own
from gtlib.schemes.scheme import Outcome, Scheme, Working


class Staged(Scheme):
    """`table` has a row for each stage of the procedure `name`: see `outcomes.stage_table`.

    With `together`, tests of single items that are due whatever the others read share a round.
    """

    kind = "stages"
    stored = ("name", "table", "together")

    def __init__(self, name: str, table: Ints, together: bool) -> None:
        self.name, self.table, self.together = name, table, together
        self._stages = table.tolist()
        self._most: dict[int, int] = {}  # tests, by the pool's size

    @classmethod
    @functools.cache
    def of(cls, name: str) -> Self:
        rule = procedures.named(name)
        # Tests share rounds if a pool can take fewer rounds than tests. Any large pool shows that.
        size = 50
        tests = np.arange(2 * size)
        together = bool((rule.rounds(tests, size) < tests).any())
        return cls(name, outcomes.stage_table(rule), together)

    def work(self, size: int, found: list[int]) -> Working:
        places, stage, i = tuple(range(size)), 0, 0
        while i < size:
            pooled, _, if_positive, deduces = self._stages[stage]
            if i == size - 1:
                if deduces or (yield [(i,)])[0]:
                    found.append(i)
                return
            if pooled:
                if not (yield [places[i:]])[0]:
                    return
                stage = if_positive
                continue
            stop = self._certain(stage, i, size) if self.together else i + 1
            for reading in (yield [(j,) for j in range(i, stop)]):
                if reading:
                    found.append(i)
                stage, i = self._stages[stage][outcomes.IF_NEGATIVE + reading], i + 1

    def _certain(self, stage: int, i: int, size: int) -> int:
        """The first item from i on whose own test depends on the readings before it."""
        possible = {stage}  # the stages at which item i may be reached
        while i < size:
            following = set()
            for pooled, if_negative, if_positive, deduces in (self._stages[s] for s in possible):
                if pooled or (deduces and i == size - 1):
                    return i
                following |= {if_negative, if_positive}
            i += 1
            if following == possible:  # so it stays until the last item, which may be deduced
                i = max(i, size - 1)
            possible = following
        return i

    def outcome(self, p: Floats, assay: Assay | None) -> Outcome:
        return self.outcomes(p, np.array([0, len(p)]), assay)

    def outcomes(self, p: Floats, starts: Ints, assay: Assay | None) -> Outcome:
        tests, missed, false = outcomes.by_item(self.table, assay, p, starts)
        return float(tests.sum()), missed, false

    def distribution(self, p: Floats, assay: Assay | None, rounds: bool) -> Floats:
        pmf = outcomes.distribution(self.table, assay, p)
        if rounds:
            return np.bincount(self._rounds(np.arange(len(pmf)), len(p)), pmf).astype(float)
        return pmf

    def may_deduce(self, size: int) -> bool:
        return size > 1 and any(deduces for *_, deduces in self._stages)

    def most(self, size: int, assay: Assay | None, rounds: bool) -> int:
        if size not in self._most:
            self._most[size] = outcomes.most_tests(self.table, size)
        tests = self._most[size]
        return int(self._rounds(np.array([tests]), size)[0]) if rounds else tests

    def _rounds(self, tests: Ints, size: int) -> Ints:
        return procedures.named(self.name).rounds(tests, size)


def scheme_for(procedure: NameOrProtocol) -> Scheme:
    """The scheme of a procedure that works every pool alike."""
    return Own(procedure) if callable(procedure) else Staged.of(procedures.named(procedure).name)
