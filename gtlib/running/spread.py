"""The distribution of a plan's tests, which add over its groups, or of its rounds, which do not."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gtlib.assay import Assay
from gtlib.checks import Floats, Ints
from gtlib.running.simulation import simulated
from gtlib.schemes.scheme import Scheme

_PARTS = 20  # a standard error is that of the mean over this many parts of the sample
_SIMULATED_ITEMS = 500_000  # in all batches together, between 200 and 10,000 batches
_SCALE = 2.0**500  # keeps the product of two tiny chances from turning subnormal, which is slow


@dataclass(frozen=True)
class Spread:
    rounds: bool
    exact: list[Floats]  # the groups whose distributions are known
    sample: Ints | None  # the others together, in simulated batches
    most: int

    @classmethod
    def of(
        cls, schemes: Sequence[Scheme], p: Floats, starts: Ints, assay: Assay | None, rounds: bool
    ) -> Self:
        exact, others, mosts = [], [], []
        for scheme, (a, b) in zip(schemes, itertools.pairwise(starts.tolist()), strict=True):
            if (pmf := scheme.distribution(p[a:b], assay, rounds)) is None:
                others.append((tuple(range(a, b)), scheme))
                mosts.append(scheme.most(b - a, assay, rounds))
            else:
                exact.append(pmf)
                mosts.append(len(pmf) - 1)
        sample = None
        if others:
            batches = np.clip(_SIMULATED_ITEMS // len(p), 200, 10_000) // _PARTS * _PARTS
            pools, inexact = zip(*others, strict=True)
            sample = simulated(pools, inexact, p, assay, batches, 0)[:, int(rounds)]
        return cls(rounds, exact, sample, max(mosts) if rounds else sum(mosts))

    @property
    def _parts(self) -> list[Floats]:
        if self.sample is None:
            return self.exact
        return [*self.exact, np.bincount(self.sample) / len(self.sample)]

    def pmf(self, negligible: float = 1e-300) -> Floats:
        """Of the number of tests. Tails below `negligible` are cut off on the way.

        Convolving directly, in pairs, keeps small chances accurate, as an FFT would not.
        """
        parts, offset = self._parts, 0
        while len(parts) > 1:
            joined = parts[-1:] if len(parts) % 2 else []
            for left, right in zip(parts[::2], parts[1::2], strict=False):
                pmf = np.convolve(left * _SCALE, right)
                held = (pmf > negligible * _SCALE).nonzero()[0]
                offset += held[0]
                joined.append(pmf[held[0] : held[-1] + 1] / _SCALE)
            parts = joined
        total = np.zeros(self.most + 1)
        total[offset : offset + len(parts[0])] = parts[0]
        return total

    @cached_property
    def _bulk(self) -> Floats:
        return self.pmf(1e-40)

    def quantile(self, level: float) -> int:
        if level == 1:
            return self.most
        covered = np.cumsum(self._bulk if level > 1e-20 else self.pmf())
        return int(np.searchsorted(covered / covered[-1], level * (1 - 1e-12), side="right"))

    def variance(self) -> float:
        counts = np.arange(max(map(len, self._parts)), dtype=float)
        return float(
            sum(pmf @ (counts[: len(pmf)] - pmf @ counts[: len(pmf)]) ** 2 for pmf in self._parts)
        )

    def mean_rounds(self) -> float:
        done_by = np.ones(self.most + 1)
        for pmf in self._parts:
            done_by[: len(pmf) - 1] *= pmf[:-1].cumsum()
        return float((1 - done_by).sum())

    def standard_error(self, figure: Callable[[Self], Any]) -> Any:
        if self.sample is None:
            return None
        values = [figure(replace(self, sample=part)) for part in np.split(self.sample, _PARTS)]
        return np.std(values, axis=0, ddof=1) / math.sqrt(_PARTS)
