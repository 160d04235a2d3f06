"""Tables as CSV or xlsx, in which text stays text and nothing runs as a formula."""

import csv
import io
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from gtlib.sheets.formulas import guarded

_XLSX_ROWS = 1_048_576
_XLSX_COLUMNS = 16_384
_XLSX_CHARACTERS = 32_767


def check_xlsx(texts: Iterable[str], rows: int, columns: int, what: str, mend: str) -> None:
    """Raise ValueError if a sheet of that size cannot hold these texts."""
    longest = max(map(len, texts))
    for size, limit, unit in (
        (rows, _XLSX_ROWS, "rows"),
        (columns, _XLSX_COLUMNS, "columns"),
        (longest, _XLSX_CHARACTERS, "characters in a cell"),
    ):
        if size > limit:
            raise ValueError(f"{what} needs {size:,} {unit}, but xlsx allows {limit:,}. {mend}")


def csv_bytes(
    header: Sequence[str], rows: Iterable[list[Any]], encoding: str = "utf-8-sig"
) -> bytes:
    """Without the byte-order mark, Excel reads UTF-8 as the local code page."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(guarded, header))
    guard = cache(guarded)  # most columns have few different cells
    writer.writerows([guard(x) if isinstance(x, str) else x for x in row] for row in rows)
    return text.getvalue().encode(encoding)


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, but some floats need 17 to read back the same."""

    def __format__(self, spec: str) -> str:
        return repr(self).upper()


@contextmanager
def workbook(title: str) -> Iterator[tuple[Any, Any, io.BytesIO]]:
    """A workbook, its one sheet, and the stream that holds it once the block is left."""
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        yield book, book.add_worksheet(title), data


def xlsx_bytes(
    header: Sequence[str], rows: Iterable[list[Any]], title: str, marked: Container[int] = ()
) -> bytes:
    """The rows that are `marked`, counting from 0, are coloured."""
    with workbook(title) as (book, sheet, data):
        plain = book.add_format({"num_format": "@"})
        coloured = book.add_format({"num_format": "@", "bg_color": "#FFD966"})
        bold = book.add_format({"num_format": "@", "bold": True})
        widths = list(map(len, header))
        for j, name in enumerate(header):
            write_text(sheet, 0, j, name, bold)
        for i, row in enumerate(rows, 1):
            text = coloured if i - 1 in marked else plain
            for j, value in enumerate(row):
                if not isinstance(value, str):
                    sheet.write_number(i, j, _Exact(value) if isinstance(value, float) else value)
                elif value or text is coloured:
                    write_text(sheet, i, j, value, text)
                    widths[j] = max(widths[j], len(value))
        for j, width in enumerate(widths):
            sheet.set_column(j, j, min(max(width + 2, 10), 50))
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
    return data.getvalue()


def write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup and copy it into the file unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
