"""A file's cells as text, laid out as a spreadsheet would show them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

Row = Sequence[str]

TOP_ROWS = 100


@dataclass(frozen=True)
class Grid:
    """Blank rows are kept, so that rows[i] is the spreadsheet's row i + 1.

    Attributes:
        rows: Text cells; rows may differ in length.
        delimiter: What separated the cells, or None in a workbook.
        multiline: Whether quotes in a text file joined lines into one row.
        faults: Why the cell at (row, column) has no value that could be an id or a risk.
        notes: What was decided on the way here.
    """

    rows: Sequence[Row]
    delimiter: str | None = None
    multiline: bool = False
    faults: Mapping[tuple[int, int], str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def filled(row: Row) -> list[int]:
    """The columns in which the row holds something."""
    return [column for column, text in enumerate(row) if text.strip()]


def cell(row: Row, column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def top(rows: Sequence[Row]) -> Iterator[tuple[int, Row]]:
    """The first rows that are not blank, with their indices: where a header is looked for."""
    return islice(((i, row) for i, row in enumerate(rows) if filled(row)), TOP_ROWS)
