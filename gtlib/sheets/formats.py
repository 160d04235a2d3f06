"""A workbook's value to text: with the percent sign or zeros that its format shows, unrounded."""

import datetime
import operator
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

# Quotes, an escape, a spacer (_x), a fill (*x) and brackets each hide what they hold.
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*\]", re.IGNORECASE)
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "=": "eq", "<>": "ne"}
_UNIT = re.compile(r"\s*(‰|%|per ?cent|pct)", re.IGNORECASE)


@dataclass(frozen=True)
class _Section:
    """One of a format's parts between semicolons.

    Attributes:
        condition: The comparison and limit that choose it, if it states them.
        parts: Its literal text, with None in the place of each digit.
        unit: "%" or "‰" if that stands beside the number.
        power: The power of ten by which the number is shown.
        pads: Whether it holds only zeros and text, as the format of an id does.
    """

    condition: tuple[str, float] | None
    parts: tuple[str | None, ...]
    unit: str
    power: int
    pads: bool


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        # Spreadsheets keep 15 digits: a longer whole number is left looking rounded, as it is.
        if value.is_integer():
            return str(int(value)) if abs(value) < 1e15 else f"{Decimal(repr(value)).normalize():e}"
        return repr(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value).upper() if isinstance(value, bool) else str(value)


def with_unit(value: float, power: int, unit: str = "%") -> str:
    return f"{Decimal(cell_text(value)).scaleb(power):f}{unit}"


def changes_text(code: str) -> bool:
    return any(section.unit or section.pads for section in _sections(code))


def formatted(value: object, code: str) -> object:
    """
    >>> formatted(0.05, "0%"), formatted(0.05, '0"%"'), formatted(0.05, "0_%"), formatted(7, "000")
    ('5%', '0.05%', 0.05, '007')
    """
    if not isinstance(value, int | float) or isinstance(value, bool):
        return value
    if not (section := _section_for(value, _sections(code))):
        return value
    if section.unit:
        return with_unit(value, section.power, section.unit)
    if not section.pads or not (digits := cell_text(value)).isdigit():
        return value
    places = section.parts.count(None)
    digits = digits.zfill(places)
    surplus = len(digits) - places
    fill = iter([digits[: surplus + 1], *digits[surplus + 1 :]])
    return "".join(next(fill) if part is None else part for part in section.parts)


def _section_for(value: float, sections: tuple[_Section, ...]) -> _Section | None:
    """Unless they state conditions, sections serve positive numbers, negative ones and zero."""
    usual = {2: [(">=", 0)], 3: [(">", 0), ("<", 0)]}.get(len(sections), [])
    for i, section in enumerate(sections):
        test = section.condition or (usual[i] if i < len(usual) else None)
        if not test or getattr(operator, _COMPARISONS[test[0]])(value, test[1]):
            # Text in place of the number, such as "<0.1%", is on the scale of the other sections.
            return next((s for s in (section, *sections) if None in s.parts), None)
    return None


@lru_cache(maxsize=1024)
def _sections(code: str) -> tuple[_Section, ...]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return tuple(_section(tokens) for tokens in groups[:3] if "@" not in tokens)


def _section(tokens: list[str]) -> _Section:
    stated = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    condition = (stated[1], float(stated[2])) if stated else None
    parts = tuple(map(_literal, tokens))
    places = [i for i, part in enumerate(parts) if part is None]
    if not places:
        return _Section(condition, parts, "", 0, False)
    before = "".join(filter(None, parts[: places[0]])).strip(" <>~")
    after = "".join(filter(None, parts[places[-1] :]))
    thousands = len(after) - len(after.lstrip(",")) if "," in tokens else 0
    beside = _UNIT.fullmatch(before) or _UNIT.match(after.lstrip(",."))
    unit = "‰" if beside and beside[1] == "‰" else "%" if beside or "%" in tokens else ""
    plain = all(len(token) > 1 or token in "0- " for token in tokens)
    pads = plain and tokens != ["0"] and all(tokens[i] == "0" for i in places)
    return _Section(condition, parts, unit, 2 * ("%" in tokens) - 3 * thousands, pads)


def _literal(token: str) -> str | None:
    """The text that a token shows, or None if it stands for digits."""
    if token.lower() in ("0", "#", "?", "general"):
        return None
    if len(token) == 1:
        return token
    if token[0] == "[":
        return token[2:-1].partition("-")[0] if token[1] == "$" else ""
    return {'"': token[1:-1], "\\": token[1]}.get(token[0], "")
