"""Checks on what callers pass in. Each failure is a ValueError naming the value and its place."""

import difflib
import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Set
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Risks = ArrayLike | Iterable[float]
T = TypeVar("T")

_SHOWN = 60  # the most characters of a value that a message quotes


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)


def shown(value: object) -> str:
    """A value as its author would write it, cut to fit in a message."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= _SHOWN else text[: _SHOWN - 3] + "..."


def probability(value: Any, name: str) -> float:
    if not is_number(value) or math.isnan(value) or not 0 <= value <= 1:
        raise ValueError(f"{name} is {shown(value)}, but must be a probability from 0 to 1")
    return float(value)


def inner_probability(value: Any, name: str) -> float:
    if not is_number(value) or math.isnan(value) or not 0 < value < 1:
        raise ValueError(f"{name} is {shown(value)}, but must lie strictly between 0 and 1")
    return float(value)


def positive_number(value: Any, name: str) -> float:
    if not is_number(value) or not 0 < value < math.inf:
        raise ValueError(f"{name} is {shown(value)}, but must be a number above 0")
    return float(value)


def price(value: Any, name: str) -> float:
    if not is_number(value) or math.isnan(value) or not 0 <= value <= 1e9:
        raise ValueError(f"{name} is {shown(value)}, but must be a number of tests from 0 to 1e9")
    return float(value)


def whole_number(value: Any, name: str, least: int = 1) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} is {shown(value)}, but must be a whole number, {least} or more")
    return int(value)


def one_of(value: object, choices: Iterable[str], name: str) -> str:
    """The value if it is among the choices; otherwise the error names the nearest."""
    valid = list(choices)
    if isinstance(value, str) and value in valid:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), valid, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(f"Unknown {name} {shown(value)}.{hint} Choose from: {', '.join(valid)}")


def at_most(size: int, limit: float, method: str, instead: str) -> None:
    if size > limit:
        raise ValueError(f"{method} takes at most {limit:,} samples, but got {size:,}. {instead}")


def sequence(values: Any, name: str, wanted: str = "a list") -> list[Any]:
    """The values by position, whatever their labels. What has no positions is refused."""
    if hasattr(values, "columns"):
        raise ValueError(f"{name} is a table, but must be {wanted}: give one of its columns")
    if isinstance(values, Mapping):
        advice = ": a mapping has no positions, so list its values in order"
    elif isinstance(values, Set):
        advice = ": a set has no order"
    elif isinstance(values, str | bytes) or not np.iterable(values):
        advice = ""
    else:
        return list(values)
    raise ValueError(f"{name} is {shown(values)}, but must be {wanted}{advice}")


def as_risks(risks: Any, name: str = "risks") -> Floats:
    """A fresh one-dimensional array of probabilities. One column, as models predict, will do."""
    if isinstance(risks, np.ma.MaskedArray):
        risks = np.ma.filled(risks.astype(float), np.nan)
    values: Any
    if hasattr(risks, "__array__") and np.iterable(risks):
        values = _column(np.asarray(risks), name)
    else:
        values = sequence(risks, name, "a sequence of probabilities")
        if values and all(isinstance(row, list | tuple | np.ndarray) for row in values):
            values = _column(np.array(values, dtype=object), name)
    if len(values) == 0:
        raise ValueError(f"{name} is empty: give at least one probability")
    if isinstance(values, np.ndarray):
        numeric = values.dtype.kind in "fiu"
    else:
        numeric = set(map(type, values)) <= {float, np.float64}
    if numeric:
        p = np.array(values, dtype=np.float64)
        if p.min() >= 0 and p.max() <= 1:
            return p
    return np.array([probability(value, f"{name}[{i}]") for i, value in enumerate(values)])


def _column(values: NDArray[Any], name: str) -> NDArray[Any]:
    if values.shape[1:] not in ((), (1,)):
        advice = ""
        if values.shape[1:] == (2,):
            advice = (
                ". If these are a model's chances of negative and positive, "
                "give the second column: predictions[:, 1]"
            )
        raise ValueError(f"{name} has shape {values.shape}, but must be one-dimensional{advice}")
    return values.reshape(-1)


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} is {shown(value)}, but must be True or False")
    return bool(value)


def seconds(value: Any, name: str) -> float:
    if not is_number(value) or not value >= 0:
        raise ValueError(f"{name} is {shown(value)}, but must be a number of seconds, 0 or more")
    return float(value)


def distinct(values: Any, name: str, check: Callable[[Any, str], T]) -> list[T]:
    """One or more different values, each of which passes the check.

    They label a result's rows, so their order cannot matter: a set, or a mapping's keys, will do.
    """
    listed = list(values) if isinstance(values, Set | Mapping) else sequence(values, name)
    checked = [check(value, f"{name}[{i}]") for i, value in enumerate(listed)]
    if not checked:
        raise ValueError(f"{name} is empty: give at least one")
    for i, value in enumerate(checked):
        if value in checked[:i]:
            raise ValueError(f"{name}[{i}] repeats {shown(value)}: give each once")
    return checked


def as_partition(pools: Any, n: int, *, order_matters: bool = False) -> tuple[Ints, Ints]:
    """Pools that hold each of n items once: all their members, and where each pool starts.

    A pool may be a set, unless the order within it matters.
    """
    lists = list(pools) if isinstance(pools, Set) else sequence(pools, "pools", "lists of indices")
    for number, pool in enumerate(lists):
        if isinstance(pool, list | tuple):
            items = pool
        elif isinstance(pool, Set) and not (order_matters and len(pool) > 1):
            items = lists[number] = list(pool)
        else:
            items = lists[number] = sequence(pool, f"pools[{number}]", "a list of indices")
        if not items:
            raise ValueError(f"pools[{number}] is {shown(pool)}, but must list some indices")
        for item in items:
            whole = type(item) is int or isinstance(item, np.integer)
            if not whole or not 0 <= item < n:
                raise ValueError(
                    f"pools[{number}] holds {shown(item)}, but the indices are 0 to {n - 1}"
                )
    members = np.fromiter(itertools.chain.from_iterable(lists), np.int64)
    counts = np.bincount(members, minlength=n)
    if counts.max() > 1:
        item = counts.argmax()
        where = [f"in pools[{number}]" for number, pool in enumerate(lists) if item in pool]
        raise ValueError(
            f"Sample {item} stands in the pools more than once: {' and '.join(where[:2])}"
        )
    if counts.min() == 0:
        raise ValueError(f"Sample {counts.argmin()} is missing from the pools")
    return members, np.cumsum([0, *map(len, lists)])
