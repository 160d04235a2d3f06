"""A result as it is written to a reading. Only whole phrases are known, so nothing is guessed."""

import re
import unicodedata
from typing import Literal

from gtlib.checks import shown
from gtlib.roster.risks import number
from gtlib.sheets.messages import option

Reading = bool | Literal["invalid", "inconclusive"] | None

MAX_CT = 60

_PHRASES: dict[Reading, str] = {
    True: "positive|pos|+|+ve|detected|presence|present|reactive|true|1|positiv|positif|positivo",
    False: "negative|neg|-|-ve|not detected|none detected|non detected|undetected|absence|absent"
    "|non reactive|not reactive|false|0|negativ|négatif|negativo",
    "invalid": "invalid|void|qns|unsatisfactory|failed|error|insufficient|rejected",
    "inconclusive": "inconclusive|indeterminate|equivocal|borderline",
    None: "|pending",
}
_NO_SIGNAL = re.compile(r"|undet(ermined)?|nan|n/?a|no(ct|cq|amp|signal)|-+")
# What may stand before a word. Any other text might undo it, as in "No virus detected".
_ANALYTE = re.compile(
    r"(sarscov2|covid(19)?|2019ncov|hiv[12]?|h[bcp]v|rsv|(flu|influenza)[ab]?|chlamydia)([rd]na)?"
)


def squeezed(text: str) -> str:
    """Without case, spaces, a final full stop, or hyphens within words.

    >>> squeezed("Non-Reactive."), squeezed("-ve")
    ('nonreactive', '-ve')
    """
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text).casefold())
    return re.sub(r"\s+|(?<=\w)[-_](?=\w)|(?<=[a-z])\.$", "", text)


_READINGS = {squeezed(x): reading for reading, known in _PHRASES.items() for x in known.split("|")}


def is_word(text: str) -> bool:
    return bool(text) and squeezed(text) in _READINGS


def split_analyte(text: str, target: str | None) -> tuple[str, str]:
    """
    >>> split_analyte("SARS-CoV-2 Not Detected", None), split_analyte("No HIV detected", None)
    (('SARS-CoV-2', 'Not Detected'), ('', 'No HIV detected'))
    """
    for gap in re.finditer(r":?\s+", text[:60]):
        analyte, word = text[: gap.start()], text[gap.end() :]
        known = _ANALYTE.fullmatch(squeezed(analyte)) or squeezed(analyte) == squeezed(target or "")
        if known and is_word(word) and not word.isdigit():
            return analyte, word
    return "", text


def is_ct(text: str) -> bool:
    return not is_word(text) and "%" not in text and 0 <= number(text) <= MAX_CT


def reading_of(text: str, cutoff: float | None, ct_column: bool) -> Reading:
    """Raises ValueError, with a sentence for a row, if the text is not known."""
    key = squeezed(text)
    if (ct_column or (cutoff and key.startswith("undet"))) and _NO_SIGNAL.fullmatch(key):
        return False
    if key in _READINGS and not (ct_column and key in ("1", "true", "false")):
        return _READINGS[key]
    if cutoff and "%" not in text:
        if 0 <= (ct := number(text)) <= MAX_CT:
            return 0 < ct <= cutoff
        if key.startswith(">") and number(key[1:]) >= cutoff:
            return False
    if ct_column:
        raise ValueError(
            f"{shown(text)} is not a Ct. Write a number from 0 to {MAX_CT}, or Undetermined."
        )
    raise ValueError(
        f"the result {shown(text)} is not known. Write positive, negative, invalid or "
        f"inconclusive. If a target's name stands before that, give it with {option('target')}."
    )
