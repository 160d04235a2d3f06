"""The order in which to test one pool's items."""

import numpy as np

from gtlib import checks, procedures
from gtlib.procedures.costs import Costs


def best_order(risks: checks.Risks, procedure: str = "sterrett") -> list[int]:
    """The order of one pool that needs the fewest tests of a perfect assay, first tested first.

    >>> best_order([0.01, 0.02, 0.03, 0.10])
    [3, 1, 0, 2]
    """
    return _order(risks, procedure, "optimal")


def published_order(risks: checks.Risks, procedure: str = "sterrett") -> list[int]:
    """The order that the paper gives. For Sterrett it is not the best from four items on.

    >>> published_order([0.01, 0.02, 0.03, 0.10])
    [2, 1, 0, 3]
    """
    return _order(risks, procedure, "published")


def _order(risks: checks.Risks, procedure: str, order: str) -> list[int]:
    p, costs = checks.as_risks(risks), Costs.of(procedures.named(procedure), order)
    return costs.arrange(p, np.argsort(p, kind="stable"), np.array([0, len(p)]))[0].tolist()
