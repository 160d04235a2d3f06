"""From a path, an upload or pasted rows to a grid. The content decides the format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from gtlib.checks import shown
from gtlib.sheets import limits
from gtlib.sheets.decoding import decode
from gtlib.sheets.delimited import text_grid
from gtlib.sheets.grid import Grid, Sought

_WORKBOOKS = (b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")


def read_file(path: str | os.PathLike[str]) -> tuple[Path, bytes]:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path is {shown(path)}, but must be the path of a CSV file or a workbook")
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser fails on ~$book.xlsx)
    try:
        limits.check_size(file.stat().st_size, limits.MAX_FILE_BYTES, "bytes")
        with file.open("rb") as stream:
            return file, stream.read(limits.MAX_FILE_BYTES + 1)  # a pipe has no size to check
    except OSError as error:
        raise ValueError(
            f"Cannot read {file}: {error.strerror}. Give the path of a CSV file or a workbook."
        ) from None


@contextmanager
def naming(name: str) -> Iterator[str]:
    """Give the file's name without its folder, and put it before any refusal."""
    name = PureWindowsPath(name).name
    try:
        yield name
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def open_grid(data: bytes | str, sought: Sought, sheet: str | None, encoding: str | None) -> Grid:
    if not isinstance(data, str | bytes | bytearray | memoryview):
        raise ValueError(f"data is {shown(data)}, but must be the bytes or the text of a file")
    limits.check_size(len(data), limits.MAX_FILE_BYTES, "bytes")
    sheet, encoding = as_name(sheet), as_name(encoding)
    notes: tuple[str, ...] = ()
    if not isinstance(data, str):
        if (data := bytes(data)).startswith(_WORKBOOKS):
            from gtlib.sheets.workbook import workbook_grid

            return workbook_grid(data, sheet, sought)
        data, notes = decode(data, encoding)
    if sheet:
        notes += (f"A text file has no sheets, so the sheet {shown(sheet)} was not looked for.",)
    return text_grid(data, sought, notes)


def as_name(value: object) -> str | None:
    """A sheet or a header may be named 2024."""
    return None if value is None else str(value)
