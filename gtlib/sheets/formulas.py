"""Keeping text in a CSV file from being run as a formula, in a way that can be undone."""

import re

# Leading apostrophes count too, so that an id '=1 is not mistaken for a guarded =1.
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)'*[=+\-@\t\r]")
# A spreadsheet that splits at semicolons or tabs begins new cells, and rows, within ours.
_INNER = re.compile(r"""([;\t\r\n])(?=['" ]*[=+\-@])""")
_INNER_GUARD = re.compile(r"""([;\t\r\n])'(?=['" ]*[=+\-@])""")


def guarded(text: str) -> str:
    """A space at the end marks inner apostrophes as ours: worklists of 0.1.0 guard none.

    >>> guarded("=1+1"), guarded("-3.5"), guarded("see;=1+1")
    ("'=1+1", '-3.5', "see;'=1+1 ")
    """
    if _INNER.search(text):
        text = _INNER.sub(r"\1'", text) + " "
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """The text of a cell as it was, less any spaces around it."""
    text = (_INNER_GUARD.sub(r"\1", text) if text.endswith(" ") else text).strip()
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text
