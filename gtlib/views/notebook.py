"""A notebook's first and last cells: check its parameters, and record its results."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from IPython.display import display

from gtlib.parameters import check_parameter
from gtlib.views import markup

RESULTS_TYPE = "application/vnd.gtlib.results+json"


def check_parameters(**parameters: Any) -> SimpleNamespace:
    """The parameters as attributes, checked, and with numbers that came as text converted.

    >>> check_parameters(mean_risk="1e-3").mean_risk
    0.001
    """
    return SimpleNamespace(**{name: check_parameter(name, v) for name, v in parameters.items()})


def record(**results: Any) -> None:
    """Show headline results, and keep them as JSON in the output for programs to read."""
    plain = {name: v.item() if isinstance(v, np.generic) else v for name, v in results.items()}
    rows = [
        (name.replace("_", " "), f"{value:.7g}" if isinstance(value, float) else value)
        for name, value in plain.items()
        if isinstance(value, int | float | str)
    ]
    html = markup.block(markup.table(["Result, for the parameters as set", "Value"], rows))
    display({"text/html": html, RESULTS_TYPE: plain, "text/plain": repr(dict(rows))}, raw=True)
