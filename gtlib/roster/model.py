"""The result of reading a roster."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from gtlib.checks import Floats, as_risks, sequence, shown
from gtlib.support.display import counted

_ROWS_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False)
class Roster:
    """A population in the order of its file.

    One made in Python takes its columns by position, whatever their index, and keeps them as text.

    Attributes:
        ids: Distinct text, one for each item.
        risks: Each item's probability of being positive; read-only.
        other_columns: The file's remaining columns as text, by header.
        name: The file's name, for display.
        path: Where the file is, or None for an upload or pasted rows.
        notes: What the reader decided that the user should know, a sentence each.
    """

    ids: tuple[str, ...]
    risks: Floats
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
