"""The result of reading a roster."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from gtlib.checks import as_risks, sequence, shown
from gtlib.support.display import counted

_ROWS_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False)
class Roster:
    """Your samples, with their ids and risks, in the order of their file.

    `read_roster` makes one from a file. If you make one in Python, its columns are read by
    position, whatever their index. All but the risks are kept as text.

    Parameters
    ----------
    ids : sequence of str
        A different id for each sample.
    risks : sequence of float
        Each sample's chance of being positive. They are kept as a read-only NumPy array.
    other_columns : dict, optional
        The remaining columns, by their headers. A worklist repeats them.
    name : str, default "roster"
        The name to show, which is usually the file's.
    path : pathlib.Path, optional
        Where the file is. It is None for an upload or for pasted rows.
    notes : tuple of str, optional
        What you should know about how the file was read, in a sentence each.

    Examples
    --------
    >>> import gtlib
    >>> roster = gtlib.Roster(["A1", "A2"], [0.01, 0.05], {"ward": ["east", "west"]})
    >>> roster
    <Roster roster: 2 samples, mean risk 3.00%>
    >>> roster.ids, len(roster)
    (('A1', 'A2'), 2)
    """

    ids: tuple[str, ...]
    risks: np.ndarray
    other_columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    name: str = "roster"
    path: Path | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        risks = as_risks(self.risks)
        risks.flags.writeable = False
        object.__setattr__(self, "risks", risks)
        object.__setattr__(self, "ids", _texts(self.ids, "ids", len(risks)))
        if not hasattr(self.other_columns, "items"):
            raise ValueError(
                f"other_columns is {shown(self.other_columns)}, but must map headers to columns"
            )
        others = {str(k): _texts(cells, k, len(risks)) for k, cells in self.other_columns.items()}
        object.__setattr__(self, "other_columns", others)

    def __str__(self) -> str:
        return f"{self.name}: {counted(len(self), 'sample')}, mean risk {self.risks.mean():.2%}"

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Roster {self}>"

    def _texts(self) -> Iterator[str]:
        """Every id, header and other cell."""
        return itertools.chain(self.ids, self.other_columns, *self.other_columns.values())

    def _repr_html_(self) -> str:
        risks = [f"{risk:.6g}" for risk in self.risks[:_ROWS_SHOWN]]
        rows = [_html_row("th", ["id", "risk", *self.other_columns])]
        for cells in zip(self.ids, risks, *self.other_columns.values(), strict=False):
            rows.append(_html_row("td", cells))
        more = f"; the first {_ROWS_SHOWN} are shown" if len(self) > _ROWS_SHOWN else ""
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        # The classes keep MathJax from typesetting an id such as $1$.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p>{escape(str(self))}{more}</p>"
            f"<table>{''.join(rows)}</table>{notes}</div>"
        )


def _texts(column: Any, name: str, size: int) -> tuple[str, ...]:
    cells = sequence(column, name)
    if len(cells) != size:
        raise ValueError(f"There are {size} risks, but {name} has {len(cells)} entries")
    if set(map(type, cells)) == {str}:
        return tuple(cells)
    missing = ("None", "nan", "<NA>", "NaT")
    return tuple("" if not isinstance(x, str) and str(x) in missing else str(x) for x in cells)


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
