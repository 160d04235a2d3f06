"""Text to probabilities."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gtlib.checks import Floats, shown
from gtlib.sheets.messages import listed, option, refuse_rows

# Narrower than float(), which also takes nan, inf and 1_0.
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:[eE]([+-]?\d{1,4}))?\s*(%?)")
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")


def is_number(text: str) -> bool:
    return not math.isnan(number(text))


def is_risk(text: str) -> bool:
    return 0 <= number(text) <= 1


def is_fraction(text: str) -> bool:
    """Whether the text is a risk that could not be a count or a yes-or-no flag."""
    return 0 < number(text) < 1


def parse_risks(cells: Sequence[str], rows: Sequence[int], percent: bool) -> Floats:
    """With percent, a number with no percent sign is a percentage too."""
    risks = _values(cells, percent) + 0.0  # turns -0.0 into 0.0
    bad = np.flatnonzero(~((risks >= 0) & (risks <= 1))).tolist()
    if len(bad) == len(cells) > 1 and np.isnan(risks).all() and any(cells):
        names = list(dict.fromkeys(filter(None, cells)))
        raise ValueError(
            f"No risks were found: from row {rows[0] + 1} on, their column holds {listed(names)}. "
            f"Write numbers like 0.05 or 5% or, if these are classes, give each its risk with "
            f"{option('risk')}, such as {shown(names[0] + '=0.02')}."
        )
    if not any(cells) and len(cells) > 1:
        raise ValueError(
            f"No risks were found: from row {rows[0] + 1} on, their column is empty. "
            f"Fill it in, or give one risk for all with {option('risk')}, such as 0.02."
        )
    refuse_rows(bad, rows, lambda i: _problem(cells[i], risks[i], percent))
    ones = [i for i in np.flatnonzero(risks == 1).tolist() if "%" not in cells[i]]
    if ones and not percent and "%" in "".join(cells):
        mend = "stands among percentages without a sign. Write 1% or 100%."
        refuse_rows(ones, rows, lambda i: f"the risk {shown(cells[i])} {mend}")
    return risks


def risk_notes(cells: Sequence[str], risks: Floats, percent: bool) -> list[str]:
    signs = "".join(cells).count("%")
    if percent and signs < len(cells):
        i = next(i for i, text in enumerate(cells) if "%" not in text)
        return [f"The header says percent, so {cells[i]} was read as a risk of {risks[i]:g}."]
    if 0 < signs < len(cells):
        for text, risk in zip(cells, risks, strict=True):
            if "%" not in text and risk > 0:
                return [f"Only some risks have a percent sign: {text} was read as {risk * 100:g}%."]
    return []


def reversal_notes(header: str, says_negative: bool, risks: Floats) -> list[str]:
    mean = risks.mean()
    if mean > 0.5 if says_negative else np.median(risks) > 0.7:
        return [
            f"The risks in {shown(header)} average {mean:.1%}, so the column may be reversed. A "
            "risk is the chance of being positive: if this is the chance of being negative, "
            "use 1 minus it."
        ]
    return []


def _values(cells: Sequence[str], percent: bool) -> Floats:
    if not percent and not _NOT_PLAIN.search("".join(cells)):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
    return np.fromiter((number(text, percent) for text in cells), np.float64, len(cells))


def number(text: str, percent: bool = False) -> float:
    """The number written, or NaN."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    match = _NUMBER.fullmatch(text.strip())
    if not match:
        return math.nan
    digits, exponent, sign = match.groups()
    # Moving the exponent makes 7.35% the very same float as 0.0735; dividing by 100 does not.
    power = int(exponent or 0) - (2 if sign or percent else 0)
    return float(f"{digits.replace(',', '.')}e{power}")


def _problem(text: str, value: float, percent: bool) -> str:
    if text in ("", '""'):
        return "the risk is missing. Fill it in, or delete the row."
    if math.isnan(value):
        return f"the risk {shown(text)} is not a number. Write it like 0.05 or 5%."
    if 1 < value <= 100 and not percent and "%" not in text:
        return (
            f"the risk {shown(text)} is above 1. If it is a percentage, write {text}%, "
            "or head the column 'risk (%)' if they all are."
        )
    return f"the risk {shown(text)} is not a probability. Give one from 0 to 1, or 0% to 100%."
