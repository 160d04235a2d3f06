"""The notebooks' parameters: what each name accepts. A name means the same in every notebook."""

from collections.abc import Callable
from typing import Any

from gtlib import checks

# Parameters that name a file. A parameter file's paths are relative to that file.
PATH_PARAMETERS = frozenset({"roster"})

_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "seed": lambda value, name: checks.whole_number(value, name, 0),
    "replicates": checks.whole_number,
    "population": checks.whole_number,
    "mean_risk": checks.probability,
    "risks": lambda value, name: checks.as_risks(value, name).tolist(),
    "procedure": lambda value, name: checks.one_of(value, ["dorfman", "sterrett"], name),
    "roster": lambda value, name: value,
}


def check_parameter(name: str, value: Any) -> Any:
    """The value as a plain Python literal of the right type, or a ValueError."""
    return _CHECKS[checks.one_of(name, _CHECKS, "parameter")](value, name)
