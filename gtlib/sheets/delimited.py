"""Delimited text to a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from gtlib.checks import shown
from gtlib.sheets import limits
from gtlib.sheets.grid import Grid, Row, Sought, top

# The first wins a tie. The comma is last, so that a lone column of 0,05 stays whole.
_DELIMITERS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*(?:\r\n|\r|\n)', re.IGNORECASE)
_SAMPLE_CHARACTERS = 65_536


def text_grid(text: str, sought: Sought, notes: tuple[str, ...] = ()) -> Grid:
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if text.startswith("```"):  # pasted from Markdown
        text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)
    lines = max(text.count("\n"), text.count("\r") - text.count("\r\r\n"))
    limits.check_size(lines, limits.MAX_ROWS, "lines")
    if declared := _DECLARATION.match(text):
        # Excel hides this line, so it has no row number.
        delimiter, text = declared[1], text[declared.end() :]
    else:
        sample = text[:_SAMPLE_CHARACTERS].rstrip()
        delimiter = max(_DELIMITERS, key=lambda mark: _fit(sample, mark, sought))
    limits.check_size(lines + text.count(delimiter), limits.MAX_CELLS, "cells")
    if delimiter not in text:
        # pandas writes a missing value in a lone column as "". Unlike an empty row, it counts.
        text = re.sub(r'(?m)^""(?=\r?$)', '""""""', text)

    # Leniency about quotes is harmless only while every row keeps to its own line.
    with suppress(csv.Error):
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
        rows = list(map(tuple, reader))
        if reader.line_num == len(rows):
            return Grid(rows, delimiter, notes=notes)
    return Grid(list(_strict_rows(text, delimiter)), delimiter, multiline=True, notes=notes)


def _lines(text: str) -> io.StringIO:
    return io.StringIO(text, newline="")


def _fit(sample: str, delimiter: str, sought: Sought) -> tuple[bool, int, int]:
    """How well a delimiter reads the top of a file: a header, values under it, even rows."""
    rows = list(csv.reader(_lines(sample), delimiter=delimiter, skipinitialspace=True))
    header, values = sought.fit(rows)
    widths = Counter(len(row) for _, row in top(rows) if len(row) > 1)
    even = max(widths.values(), default=0) if header is None else widths[len(rows[header])]
    return header is not None, values, 0 if values else even


def _strict_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows_read = lines_read = 0
    try:
        for row in reader:
            rows_read, lines_read = rows_read + 1, reader.line_num
            yield tuple(row)
    except csv.Error:
        line = _lines(text).readlines()[lines_read].strip()
        mend = (
            'has a quotation mark (") that is not closed at the end of its cell. Close or delete it'
            if '"' in line
            else f"has a cell of more than {csv.field_size_limit():,} characters. Shorten it"
        )
        raise ValueError(f"Row {rows_read + 1}: {shown(line)} {mend}.") from None
