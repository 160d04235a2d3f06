"""Bytes to text."""

import codecs
import re

from gtlib.checks import shown
from gtlib.sheets.messages import option

# The UTF-32 marks come first, because one of them begins with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UTF8_LETTER = re.compile(rb"[A-Za-z]\xc3[\x80-\xbf]|\xc3[\x80-\xbf][a-z]")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "mac_roman", "cp850")
# What other encodings look like when read as Windows-1252, and Western text does not.
_NOT_WESTERN = re.compile(
    rb"""[\x81\x8d\x8f\x90\x9d]                    # unassigned
      | [\x80-\x9f\xa1-\xff]{3}                   # a word in another script
      | [\x82\x83\x86-\x89\xa1-\xa6\xaf\xb3\xb9\xbc-\xbf]  # a sign ...
        (?<=[A-Za-z].)[A-Za-z\xc0-\xff]           # ... in a word
      | [\xc2-\xc5][\x80-\x9f\xa1-\xbf]            # UTF-8 among other bytes
      | [\x8a\x8c\x8e\x9f](?<=[a-z].)             # a capital in a word
    """,
    re.VERBOSE,
)


def decode(data: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding was assumed. A byte-order mark overrides the option."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    if not known and b"\0" in data.rstrip(b"\0"):
        line = _line_number(data[: data.index(0)].decode("latin-1"))
        raise ValueError(
            f"This is neither text nor a workbook: line {line} holds a zero byte. "
            "Save it as CSV or xlsx."
        )
    try:
        return data.decode(known or "utf-8"), ()
    except LookupError:
        raise ValueError(
            f"Unknown encoding {shown(known)}. Give {option('encoding')} a name such as "
            "utf-8, cp1252 or cp1251."
        ) from None
    except UnicodeDecodeError as error:
        if not known and not _UTF8_LETTER.search(data):
            return _assume_western(data, error.start)
        known = known or "utf-8"
        line = _line_number(data[: error.start].decode(known, "replace"))
        raise ValueError(
            f"Line {line} is not valid {known}: it holds {data[error.start : error.end]!r}. "
            'Save the file again as "CSV UTF-8" or xlsx'
            + ("." if marked else f", or give its true encoding with {option('encoding')}.")
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and delimiters in UTF-16 have a zero in every second byte."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= max(len(head) // 8, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _assume_western(data: bytes, first: int) -> tuple[str, tuple[str, ...]]:
    if foreign := _NOT_WESTERN.search(data):
        line, sample = _cell_at(data, foreign.start())
        readings = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
        choices = [f"{shown(text)} in {page}" for page, text in readings.items() if "�" not in text]
        raise ValueError(
            f"The file is not UTF-8, and does not say which code page it uses. Line {line} reads "
            f"{', '.join(choices)}. Give the right one with {option('encoding')}, "
            'or save the file as "CSV UTF-8" or xlsx.'
        )
    line, sample = _cell_at(data, first)
    note = (
        f"The file is not UTF-8, so the Western code page cp1252 was assumed: line {line} reads "
        f"{shown(sample.decode('cp1252'))}. If that is wrong, set {option('encoding')}."
    )
    return data.decode("cp1252"), (note,)


def _cell_at(data: bytes, position: int) -> tuple[int, bytes]:
    """The line of a byte, and the cell around it."""
    before = re.split(rb'[\r\n\t,;"]', data[max(position - 30, 0) : position])[-1]
    after = re.split(rb'[\r\n\t,;"]', data[position : position + 30])[0]
    return _line_number(data[:position].decode("latin-1")), before + after


def _line_number(before: str) -> int:
    return max(before.count("\n"), before.count("\r")) + 1
