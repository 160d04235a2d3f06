"""The library's messages name its options. A form's reader needs the names of its boxes."""

import re
from collections.abc import Mapping

_NAMES = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)      # the user's own text, which stays as it is
      | the\ (?P<option>\w+)\ option\ \(--[\w-]+\)
      | (?P<name>^[a-z_]+(?=\[|\ (?:is|must|repeats|has)\b) | \b[a-z]+(?:_[a-z]+)+\b)
        (?:\[(?P<place>\d+|'[^']*')\])?""",
    re.VERBOSE,
)


def in_form_words(message: str, boxes: Mapping[str, str]) -> str:
    """`boxes` gives the label on screen for the name of each option that a form has.

    >>> in_form_words("pool_risks[0] is 2, but must be a probability", {"pool_risks": "Risks"})
    'Entry 1 of “Risks” is 2, but must be a probability'
    >>> in_form_words("Choose one with the sheet option (--sheet).", {"sheet": "Sheet"})
    'Choose one with “Sheet”.'
    """

    def relabelled(found: re.Match[str]) -> str:
        label = boxes.get(found["option"] or found["name"])
        if label is None:
            return found[0]
        if (place := found["place"]) is None:
            return f"“{label}”"
        entry = "Entry" if found.start() == 0 else "entry"
        return f"{entry} {int(place) + 1 if place.isdigit() else place} of “{label}”"

    return _NAMES.sub(relabelled, message)
