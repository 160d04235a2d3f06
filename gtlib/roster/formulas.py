"""Keeping text in a CSV file from being run as a formula, in a way that can be undone."""

import re

# Leading apostrophes count too, so that an id '=1 is not mistaken for a guarded =1.
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)'*[=+\-@\t\r]")


def guarded(text: str) -> str:
    """
    >>> guarded("=1+1"), guarded("-3.5")
    ("'=1+1", '-3.5')
    """
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text
