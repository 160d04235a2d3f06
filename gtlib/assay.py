"""The model of test errors."""

from dataclasses import dataclass, fields

import numpy as np

from gtlib import checks


@dataclass(frozen=True)
class Assay:
    """How often a test reads correctly. One test's error says nothing of another's.

    `sensitivity` is the chance of a positive reading when the tested items include a positive,
    and `specificity` the chance of a negative reading when they do not. Pools may have rates of
    their own; if not, they share those of single items.

    >>> Assay(0.99, 0.98, pool_sensitivity=0.9)
    Assay(sensitivity=0.99, specificity=0.98, pool_sensitivity=0.9, pool_specificity=0.98)
    """

    sensitivity: float
    specificity: float
    pool_sensitivity: float | None = None
    pool_specificity: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None:
                value = getattr(self, field.name.removeprefix("pool_"))
            object.__setattr__(self, field.name, checks.probability(value, field.name))

    def __str__(self) -> str:
        text = f"sensitivity {self.sensitivity:g}, specificity {self.specificity:g}"
        if self != Assay(self.sensitivity, self.specificity):
            text += f" (pools: {self.pool_sensitivity:g} and {self.pool_specificity:g})"
        return text


def imperfect(assay: object) -> Assay | None:
    """The assay if it can err, and None if it is perfect or absent."""
    if assay is not None and not isinstance(assay, Assay):
        raise ValueError(f"assay is {checks.shown(assay)}, but must be a gtlib.Assay or None")
    return None if assay == Assay(1, 1) else assay


def positive_rates(assay: Assay | None) -> checks.Floats:
    """P(reads positive) for a clean item, a positive item, a clean pool and a positive pool."""
    a = assay or Assay(1, 1)
    rates = np.array([a.specificity, a.sensitivity, a.pool_specificity, a.pool_sensitivity])
    rates[::2] = 1 - rates[::2]
    return rates
