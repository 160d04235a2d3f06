"""The expected tests of one pool, under any assay, for a procedure or a protocol."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from gtlib import checks, procedures
from gtlib.assay import Assay, imperfect
from gtlib.schemes.own import NameOrProtocol
from gtlib.schemes.staged import scheme_for


def expected_tests(
    risks: Iterable[float], procedure: NameOrProtocol = "sterrett", *, assay: Assay | None = None
) -> float:
    """Work out the expected number of tests for one pool.

    Parameters
    ----------
    risks : sequence of float
        Each sample's chance of being positive, in testing order.
    procedure : str or protocol, default "sterrett"
        "dorfman", "modified_dorfman", "sterrett", "sterrett_confirmed", or a protocol, which is
        a generator function of your own.
    assay : Assay, optional
        The test's sensitivity and specificity. By default tests never err.

    Returns
    -------
    float

    See Also
    --------
    best_order : The testing order that needs the fewest tests.

    Examples
    --------
    >>> import gtlib
    >>> round(gtlib.expected_tests([0.10, 0.02, 0.01, 0.03]), 7)
    1.3816214
    >>> round(gtlib.expected_tests([0.1, 0.2], "dorfman"), 2)
    1.56
    """
    p, assay = checks.as_risks(risks), imperfect(assay)
    if assay or callable(procedure):
        return scheme_for(procedure).outcome(p, assay)[0]
    return procedures.named(procedure).expected_tests(p)


def equal_risk_tests(risk: float, size: int, procedure: NameOrProtocol = "sterrett") -> float:
    """Work out the expected number of tests for one pool whose samples all have the same risk.

    Parameters
    ----------
    risk : float
        Each sample's chance of being positive.
    size : int
        The number of samples in the pool.
    procedure : str or protocol, default "sterrett"
        "dorfman", "modified_dorfman", "sterrett", "sterrett_confirmed", or a protocol, which is
        a generator function of your own.

    Returns
    -------
    float

    Notes
    -----
    For Sterrett this equals the paper's corollary, 2k - (k - 2) q - (1 - q^(k+1)) / (1 - q),
    where k is `size` and q is 1 - `risk`. Unlike that form, it also works at a risk of 0.

    Examples
    --------
    >>> import gtlib
    >>> round(gtlib.equal_risk_tests(0.01, 15), 4)
    2.2758
    """
    pool = np.full(checks.whole_number(size, "size"), checks.probability(risk, "risk"))
    return expected_tests(pool, procedure)
