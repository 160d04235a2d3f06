"""The model of test errors."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gtlib import checks
from gtlib.support.compiled import inner

RATES = ("sensitivity", "specificity", "pool_sensitivity", "pool_specificity")
# The places in `positive_rates`.
ITEM_FALSE_ALARM, ITEM_SENSITIVITY, POOL_FALSE_ALARM, POOL_SENSITIVITY = range(4)
_LARGEST_TABLED = 1_000_000  # `reading_chances` has a column for each size, so this bounds memory


class _BySize(dict[int, float]):
    """Sensitivities by pool size. It can be hashed, as the rest of an Assay can."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


@dataclass(frozen=True)
class Assay:
    """The laboratory test, described by how often it reads correctly.

    The model assumes that one test's error says nothing of another's.

    Parameters
    ----------
    sensitivity : float
        The chance of a positive reading when what is tested holds a positive sample.
    specificity : float
        The chance of a negative reading when it holds none.
    pool_sensitivity : float or dict, optional
        The sensitivity of a test of two or more samples. By default it is `sensitivity`.
        For dilution, give a table by pool size, such as {5: 0.93, 10: 0.91, 50: 0.81}. The
        table is interpolated in the logarithm of the size, from `sensitivity` at size 1. No
        pool may exceed its largest size.
    pool_specificity : float, optional
        The specificity of a test of two or more samples. By default it is `specificity`.

    Examples
    --------
    >>> import gtlib
    >>> gtlib.Assay(0.99, 0.98, pool_sensitivity=0.9)
    Assay(sensitivity=0.99, specificity=0.98, pool_sensitivity=0.9, pool_specificity=0.98)
    >>> print(gtlib.Assay(0.99, 0.98, pool_sensitivity={5: 0.93, 10: 0.91}))
    sensitivity 0.99, specificity 0.98 (pools: sensitivity 0.93 at 5, 0.91 at 10; specificity 0.98)
    """

    sensitivity: float
    specificity: float
    pool_sensitivity: float | Mapping[int, float] | None = None
    pool_specificity: float | None = None

    def __post_init__(self) -> None:
        for name in RATES:
            value = getattr(self, name)
            if value is None:
                value = getattr(self, name.removeprefix("pool_"))
            if name == "pool_sensitivity" and hasattr(value, "items"):
                value = _by_size(value, self.sensitivity)
            else:
                value = checks.probability(value, name)
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        text = f"sensitivity {self.sensitivity:g}, specificity {self.specificity:g}"
        if table := dilution(self):
            sizes = ", ".join(f"{rate:g} at {size:,}" for size, rate in table.items())
            return f"{text} (pools: sensitivity {sizes}; specificity {self.pool_specificity:g})"
        if self != Assay(self.sensitivity, self.specificity):
            text += f" (pools: {self.pool_sensitivity:g} and {self.pool_specificity:g})"
        return text


def _by_size(table: Any, sensitivity: float) -> _BySize:
    rates = {
        checks.whole_number(size, "A size in pool_sensitivity"): checks.probability(
            rate, f"pool_sensitivity[{size}]"
        )
        for size, rate in table.items()
    }
    if rates.pop(1, sensitivity) != sensitivity:
        raise ValueError(f"At size 1, pool_sensitivity must equal sensitivity, {sensitivity:g}")
    if not rates or max(rates) > _LARGEST_TABLED:
        raise ValueError(
            f"pool_sensitivity is {checks.shown(table)}, but a table needs pool sizes from 2 to "
            f"{_LARGEST_TABLED:,}, such as {{5: 0.93, 10: 0.91}}"
        )
    return _BySize(sorted(rates.items()))


def imperfect(assay: object) -> Assay | None:
    """The assay if it can err, and None if it is perfect or absent."""
    if assay is not None and not isinstance(assay, Assay):
        raise ValueError(f"assay is {checks.shown(assay)}, but must be a gtlib.Assay or None")
    return None if assay == Assay(1, 1) else assay


def dilution(assay: Assay | None) -> Mapping[int, float]:
    """The assay's table of pool sensitivities, or an empty one."""
    table = assay.pool_sensitivity if assay else None
    return table if isinstance(table, Mapping) else {}


def check_size(assay: Assay | None, largest: int) -> None:
    """Refuse a test of which the assay's table says nothing."""
    if (table := dilution(assay)) and largest > max(table):
        raise ValueError(
            f"A test of {largest:,} samples lies beyond the table of pool_sensitivity, which ends "
            f"at {max(table):,}. Use smaller pools, or extend the table."
        )


@functools.lru_cache(maxsize=16)
def reading_chances(assay: Assay | None) -> checks.Floats:
    """P(reads positive) as [holds a positive, size]. The last column serves all larger sizes."""
    given: Any = assay or Assay(1, 1)
    known = {1: given.sensitivity, **(dilution(given) or {2: given.pool_sensitivity})}
    sizes = np.arange(max(known) + 1).clip(1)
    specificity = np.where(sizes == 1, given.specificity, given.pool_specificity)
    sensitivity = np.interp(np.log(sizes), np.log(list(known)), list(known.values()))
    return np.array([1 - specificity, sensitivity])


def chances_at(assay: Assay | None, size: Any) -> checks.Floats:
    """P(reads positive) without a positive and with one, for a size of test or for several."""
    return reading_chances(assay).take(size, axis=1, mode="clip")


@inner
def tabled_chances(reads: checks.Floats, size: int) -> tuple[float, float]:
    """`chances_at` for compiled code, which is handed the table of `reading_chances`."""
    column = min(size, reads.shape[1] - 1)
    return reads[0, column], reads[1, column]


def positive_rates(assay: Assay | None) -> checks.Floats:
    """P(reads positive) for a clean item, a positive item, a clean pool and a positive pool."""
    return reading_chances(assay)[:, 1:3].T.ravel()
