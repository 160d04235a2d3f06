"""One pool's cost and order. Each module here that defines `PROCEDURE` is a procedure.

These are the procedures that work every pool by the same stages. `planning/table.py` gives each a
row, beside those that choose their tests from the risks.
"""

from __future__ import annotations

import importlib
import pkgutil
import re
from collections.abc import Iterable, Mapping
from types import MappingProxyType

import numpy as np

from gtlib import checks
from gtlib.procedures.base import Procedure
from gtlib.procedures.costs import Costs


def _discover() -> dict[str, Procedure]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    return {m.PROCEDURE.name: m.PROCEDURE for m in modules if hasattr(m, "PROCEDURE")}


REGISTRY = MappingProxyType(_discover())
PROCEDURES = tuple(REGISTRY)


def spelled(name: object, labels: Mapping[str, str]) -> str:
    """One of the names in `labels`, from it or its label, in any case, with spaces or hyphens."""
    if isinstance(name, str) and name not in labels:
        by_label = {_plain(label): known for known, label in labels.items()}
        known = by_label.get(_plain(name), _plain(name))
        if known in labels:
            return known
    return checks.one_of(name, labels, "procedure")


def _plain(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def named(name: object) -> Procedure:
    """A procedure for one pool."""
    if isinstance(name, str) and name in REGISTRY:
        return REGISTRY[name]
    try:
        return REGISTRY[spelled(name, {known: rule.label for known, rule in REGISTRY.items()})]
    except ValueError as error:
        raise ValueError(
            f"{error}. These are the procedures for one pool. Any other chooses its tests from "
            "the risks, so it needs gtlib.plan()."
        ) from None


def best_order(risks: Iterable[float], procedure: str = "sterrett") -> list[int]:
    """Find the testing order of one pool that needs the fewest tests, if tests never err.

    Parameters
    ----------
    risks : sequence of float
        Each sample's chance of being positive, from 0 to 1.
    procedure : str, default "sterrett"
        "dorfman", "modified_dorfman", "sterrett" or "sterrett_confirmed".

    Returns
    -------
    list of int
        Indices into `risks`. The sample that is tested first comes first.

    Examples
    --------
    >>> import gtlib
    >>> risks = [0.01, 0.02, 0.03, 0.10]
    >>> order = gtlib.best_order(risks)
    >>> order
    [3, 1, 0, 2]
    >>> [risks[i] for i in order]
    [0.1, 0.02, 0.01, 0.03]
    """
    return _order(risks, procedure, "optimal")


def published_order(risks: Iterable[float], procedure: str = "sterrett") -> list[int]:
    """Find the testing order of one pool that the paper gives.

    For Sterrett's procedure on four or more samples, `best_order` usually needs fewer tests.

    Parameters
    ----------
    risks : sequence of float
        Each sample's chance of being positive, from 0 to 1.
    procedure : str, default "sterrett"
        "dorfman", "modified_dorfman", "sterrett" or "sterrett_confirmed".

    Returns
    -------
    list of int
        Indices into `risks`. The sample that is tested first comes first.

    Examples
    --------
    >>> import gtlib
    >>> gtlib.published_order([0.01, 0.02, 0.03, 0.10])
    [2, 1, 0, 3]
    """
    return _order(risks, procedure, "published")


def _order(risks: checks.Risks, procedure: str, order: str) -> list[int]:
    p, costs = checks.as_risks(risks), Costs.of(named(procedure), order)
    return costs.arrange(p, np.argsort(p, kind="stable"), np.array([0, len(p)]))[0].tolist()
