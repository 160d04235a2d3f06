"""Wording shared by notes and refusals. Rows and columns count from 0 until they are shown."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from gtlib.checks import shown
from gtlib.sheets.grid import Row, cell, filled, top

_PROBLEMS_SHOWN = 5
_NAMES_SHOWN = 12


class Note(NamedTuple):
    """Something to tell the user. One that `warns` may mean a wrong call, and must stand out."""

    text: str
    warns: bool = False


def option(name: str) -> str:
    """An option as both Python and the command line spell it."""
    return f"the {name} option (--{name.replace('_', '-')})"


def listed(
    names: Sequence[Any], show: Callable[[Any], str] = shown, most: int = _NAMES_SHOWN
) -> str:
    rest = len(names) - most
    return ", ".join(map(show, names[:most])) + (f" and {rest:,} more" if rest > 0 else "")


def first_rows(rows: Sequence[Row]) -> str:
    """What stands where a header was expected."""
    if not (head := list(top(rows))[:10]):
        return "The file is empty."
    i, row = max(head, key=lambda numbered: filled(numbered[1])[-1])
    return f"Row {i + 1} holds {listed([cell(row, j) for j in filled(row)])}."


def column_letters(column: int) -> str:
    """
    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def refuse_rows(bad: Sequence[int], rows: Sequence[int], problem: Callable[[int], str]) -> None:
    """Raise if any item is bad, describing the first few. Item i stands in rows[i]."""
    lines = [f"Row {rows[i] + 1}: {problem(i)}" for i in bad[:_PROBLEMS_SHOWN]]
    if len(bad) > _PROBLEMS_SHOWN:
        lines.append(f"... and {len(bad) - _PROBLEMS_SHOWN:,} more.")
    if len(bad) > 1:
        lines.insert(0, f"{len(bad):,} rows need mending.")
    if lines:
        raise ValueError("\n  ".join(lines))


def refuse_by_row(problems: Mapping[int, str]) -> None:
    """The same for problems that go by their row, as a spreadsheet numbers it."""
    texts = list(problems.values())
    refuse_rows(range(len(texts)), [row - 1 for row in problems], texts.__getitem__)
