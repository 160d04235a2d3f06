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

# The size of a simulation trades time against precision, and was chosen by trial.
_SIMULATED_ITEMS = 500_000  # in all batches together
_FEWEST_BATCHES, _MOST_BATCHES = 200, 10_000
_PARTS = 20  # a standard error is that of the mean over this many parts of the sample

_SCALE = 2.0**500  # keeps the product of two tiny chances from turning subnormal, which is slow
# Quantiles come from a distribution without its far tails, unless their level is so low that
# those could matter.
_FAR_TAIL, _LOW_LEVEL = 1e-40, 1e-20
_ROUNDING = 1e-12  # a sum of chances that is within this share of a level has reached it


@dataclass(frozen=True)
class Spread:
    rounds: bool  # whether rounds are counted, or tests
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
            batches = np.clip(_SIMULATED_ITEMS // len(p), _FEWEST_BATCHES, _MOST_BATCHES)
            batches -= batches % _PARTS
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
        return self.pmf(_FAR_TAIL)

    def quantile(self, level: float) -> int:
        if level == 1:
            return self.most
        covered = np.cumsum(self._bulk if level > _LOW_LEVEL else self.pmf())
        return int(np.searchsorted(covered / covered[-1], level * (1 - _ROUNDING), side="right"))

    def variance(self) -> float:
        """Of the number of tests: the sum of the groups' variances."""
        counts, total = np.arange(max(map(len, self._parts)), dtype=float), 0.0
        for pmf in self._parts:
            tests = counts[: len(pmf)]
            total += pmf @ (tests - pmf @ tests) ** 2
        return float(total)

    def mean_rounds(self) -> float:
        """The plan is done by a round if all of its groups are."""
        done_by = np.ones(self.most + 1)
        for pmf in self._parts:
            done_by[: len(pmf) - 1] *= pmf[:-1].cumsum()
        return float((1 - done_by).sum())

    def standard_error(self, figure: Callable[[Self], Any]) -> Any:
        """Of a figure that rests on the sample, or None if all is exact."""
        if self.sample is None:
            return None
        values = [figure(replace(self, sample=part)) for part in np.split(self.sample, _PARTS)]
        return np.std(values, axis=0, ddof=1) / math.sqrt(_PARTS)
