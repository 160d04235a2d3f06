"""What calamine leaves out of an xlsx sheet: number formats, errors and uncalculated formulas.

A sheet's XML is searched rather than parsed: few cells matter, and parsing a million rows a second
time would take several times as long as reading them.
"""

import html
import posixpath
import re
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree
from zipfile import ZipFile

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]+)(\d+)""")


class SheetMarkup:
    """The XML of one sheet. Rows and columns count from 0."""

    def __init__(self, archive: ZipFile, sheet: str) -> None:
        book_path = _related(archive, "")["officeDocument"]
        book, parts = ElementTree.fromstring(archive.read(book_path)), _related(archive, book_path)
        entry = next(e for e in book.iterfind("{*}sheets/{*}sheet") if e.get("name") == sheet)
        part = next(value for key, value in entry.items() if key.endswith("}id"))
        self._xml = archive.read(parts[part])
        self._formats = _formats(archive.read(parts["styles"])) if "styles" in parts else {}
        # Programs that write formulas without calculating them store 0 and set this flag.
        self._placeholders = any(
            e.get("fullCalcOnLoad") in ("1", "true") for e in book.iterfind("{*}calcPr")
        )
        prefix = re.search(rb"<(\w+:|)sheetData", self._xml)
        self._prefix = prefix[1] if prefix else b""

    def area(self) -> int:
        """About how many cells lie between A1 and the last value, if that is past column Z."""
        wide = set(self._pattern(rb'<~c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>').findall(self._xml))
        if not wide:
            return 0
        row, _ = self._address(self._xml.rfind(b"</" + self._prefix + b"c>"))
        return (row + 1) * (max(map(_column, wide)) + 1)

    def hides_rows(self) -> bool:
        return bool(self._pattern(rb'<~row [^>]*hidden="(?:1|true)"').search(self._xml))

    def formatted(self) -> Iterator[tuple[int, int, str]]:
        """Row, column and format of the cells whose format adds a percent sign, zeros or text."""
        if not self._formats:
            return
        styles = b"|".join(self._formats)
        for match in re.finditer(rb' s="(%b)"(?![^>]*(?:/>|customFormat))' % styles, self._xml):
            yield *self._address(match.end()), self._formats[match[1]]

    def errors(self) -> Iterator[tuple[int, int, str]]:
        pattern = self._pattern(rb' t="e"[^>]*>(?:<~f[^>]*/>|<~f[^>]*>[^<]*</~f>)?<~v>([^<]*)')
        for match in pattern.finditer(self._xml):
            yield *self._address(match.start()), match[1].decode()

    def uncalculated(self) -> Iterator[tuple[int, int, str]]:
        pattern = self._pattern(rb"<~f(?:\s[^>]*)?(?:/>|(?<!/)>([^<]*)</~f>)\s*(?:<~v>([^<]*))?")
        for match in pattern.finditer(self._xml):
            if (match[2] == b"0" and self._placeholders) or (
                not match[2] and not self._is_text(match)
            ):
                yield *self._address(match.start()), "=" + html.unescape((match[1] or b"").decode())

    def _pattern(self, pattern: bytes) -> re.Pattern[bytes]:
        """Compile a pattern in which ~ stands for the sheet's namespace prefix."""
        return re.compile(pattern.replace(b"~", self._prefix))

    def _cell_tag(self, position: int) -> bytes:
        """The opening tag of the cell around a position."""
        start = self._xml.rindex(b"<" + self._prefix + b"c ", 0, position + 1)
        return self._xml[start : self._xml.index(b">", start)]

    def _is_text(self, formula: re.Match[bytes]) -> bool:
        return b't="str"' in self._cell_tag(formula.start())

    def _address(self, position: int) -> tuple[int, int]:
        address = _ADDRESS.search(self._cell_tag(position))
        if not address:
            raise LookupError("a cell has no address")
        return int(address[2]) - 1, _column(address[1])


def _related(archive: ZipFile, part: str) -> dict[str, str]:
    """The paths of the parts that a part refers to, both by id and by kind."""
    folder, name = posixpath.split(part)
    paths = {}
    for link in ElementTree.fromstring(archive.read(posixpath.join(folder, f"_rels/{name}.rels"))):
        path = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
        paths[link.attrib["Id"]] = paths[posixpath.basename(link.attrib["Type"])] = path
    return paths


def _formats(styles: bytes) -> dict[bytes, str]:
    """The formats of positive numbers that change how an id or a risk reads, by style."""
    root = ElementTree.fromstring(styles)
    codes = _BUILT_IN_FORMATS | {
        e.attrib["numFmtId"]: e.attrib["formatCode"] for e in root.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = {}
    for style, entry in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(entry.get("numFmtId", ""), "").split(";")[0]
        if "%" in code or (code != "0" and re.fullmatch(r'(0|"[^"]*"|\\.|[- ])+', code)):
            formats[b"%d" % style] = code
    return formats


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
