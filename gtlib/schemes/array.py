"""An array: test every row and column of a block, then retest the suspects alone.

An item is a suspect if its row and its column both read positive, or its row does and no column
does, or the reverse. Given which rows are clean, the columns are independent of one another, so the
chance that a row reads positive and no column does is a difference of two products over columns.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gtlib import checks
from gtlib.assay import Assay, chances_at, check_size
from gtlib.checks import Floats
from gtlib.schemes.scheme import Outcome, Round, Scheme, Working
from gtlib.schemes.staged import Staged

# Under an assay, the chance of no retest is a sum over the subsets of the shorter side. It is
# simulated where that side is longer than this, which has 65,536 subsets.
_EXACT_SIDE = 16


@dataclass(frozen=True)
class Array(Scheme):
    """The places run along the first row, then the second, and so on."""

    rows: int
    columns: int
    noun = "array"
    overlaps = True
    quick_rounds = True
    kind = "array"
    stored = ("rows", "columns")

    @cached_property
    def _lines(self) -> Round:
        grid = np.arange(self.rows * self.columns).reshape(self.rows, self.columns)
        return list(map(tuple, grid.tolist() + grid.T.tolist()))

    def work(self, size: int, found: list[int]) -> Working:
        readings = yield self._lines
        rows = [i for i in range(self.rows) if readings[i]]
        columns = [j for j in range(self.columns) if readings[self.rows + j]]
        if rows or columns:
            suspects: Round = [
                (i * self.columns + j,)
                for i in rows or range(self.rows)
                for j in columns or range(self.columns)
            ]
            readings = yield suspects
            found += [i for (i,), positive in zip(suspects, readings, strict=True) if positive]

    def outcome(self, p: Floats, assay: Assay | None) -> Outcome:
        tests, missed, false = block_outcomes(p.reshape(self.rows, self.columns), assay)
        return float(tests), missed.ravel(), false.ravel()

    def distribution(self, p: Floats, assay: Assay | None, rounds: bool) -> Floats | None:
        if not rounds or (assay and min(self.rows, self.columns) > _EXACT_SIDE):
            return None
        q = 1 - p.reshape(self.rows, self.columns)
        quiet = _all_lines_negative(q, assay) if assay else q.prod()
        return np.array([0, quiet, 1 - quiet])

    def most(self, size: int, assay: Assay | None, rounds: bool) -> int:
        return 2 if rounds else self.rows + self.columns + size

    def largest_test(self, size: int) -> int:
        return max(self.rows, self.columns)


def block(rows: Any, name: str) -> tuple[list[Any], Scheme]:
    """The items and the scheme of a block written as a list of rows.

    A block of one row or one column is a Dorfman pool, and so is a plain list of items.
    """
    rows = checks.sequence(rows, name, "a list of rows") if np.iterable(rows) else [rows]
    if not any(map(np.iterable, rows)):
        rows = [rows]
    rows = [checks.sequence(row, f"{name}[{i}]", "a row of indices") for i, row in enumerate(rows)]
    if len(lengths := {len(row) for row in rows}) > 1:
        raise ValueError(
            f"{name} has rows of {min(lengths)} and {max(lengths)} samples: make them equal"
        )
    shape = len(rows), lengths.pop()
    scheme = Array(*shape) if min(shape) > 1 else Staged.of("dorfman")
    return [item for row in rows for item in row], scheme


def block_outcomes(p: Floats, assay: Assay | None) -> tuple[Floats, Floats, Floats]:
    """The `Outcome` of each block, for risks whose last two axes are rows and columns.

    A line reads positive with the chance s if it holds a positive, and f if not. `if_clean` and
    `if_positive` are the chances that an item is retested, given its state.
    """
    check_size(assay, max(p.shape[-2:]))
    q, (false_alarm, sensitivity) = 1 - p, chances_at(assay, 1)
    f, row_s = chances_at(assay, p.shape[-1])
    column_s = chances_at(assay, p.shape[-2])[1]
    # The chance that the line through an item reads positive, if the item itself is clean.
    row = row_s - (row_s - f) * _product_of_others(q, -1)
    column = column_s - (column_s - f) * _product_of_others(q, -2)
    if_clean, if_positive = row * column, np.full(p.shape, row_s * column_s)
    if assay:  # add the chance that one of its lines reads positive, and none across that line
        for axis, s, across, across_s in (
            (-1, row_s, column, column_s),
            (-2, column_s, row, row_s),
        ):
            # That the other crossing lines read negative, and that they do with this line clean
            quiet = _product_of_others(q * (1 - across) + p * (1 - across_s), axis)
            quiet_and_clean = _product_of_others(q * (1 - across), axis)
            if_clean += (1 - across) * (s * quiet - (s - f) * quiet_and_clean)
            if_positive += (1 - across_s) * s * quiet
    tests = sum(p.shape[-2:]) + (q * if_clean + p * if_positive).sum(axis=(-2, -1))
    return tests, 1 - sensitivity * if_positive, false_alarm * if_clean


def _product_of_others(x: Floats, axis: int) -> Floats:
    """Without division, since a factor may be 0."""
    x = x.swapaxes(axis, -1)
    result = np.ones_like(x)
    np.cumprod(x[..., :-1], axis=-1, out=result[..., 1:])
    result[..., :-1] *= np.cumprod(x[..., :0:-1], axis=-1)[..., ::-1]
    return result.swapaxes(axis, -1)


def _all_lines_negative(q: Floats, assay: Assay) -> float:
    """A line is negative with chance (1 - s) + (s - f) [it is clean]. Multiply out the rows."""
    q = q if q.shape[0] <= q.shape[1] else q.T
    (f, row_s), (_, column_s) = chances_at(assay, q.shape[1]), chances_at(assay, q.shape[0])
    weights, clean = np.ones(1), np.ones((1, q.shape[1]))  # for each set of rows that are clean
    for row in q:
        weights = np.concatenate([weights * (1 - row_s), weights * (row_s - f)])
        clean = np.concatenate([clean, clean * row])
    return float(weights @ ((1 - column_s) * clean + (column_s - f) * q.prod(axis=0)).prod(axis=1))
