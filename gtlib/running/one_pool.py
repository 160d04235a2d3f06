"""The expected tests of one pool, under any assay, for a procedure or a protocol."""

import numpy as np

from gtlib import checks, procedures
from gtlib.assay import Assay, imperfect
from gtlib.schemes.own import NameOrProtocol
from gtlib.schemes.staged import scheme_for


def expected_tests(
    risks: checks.Risks, procedure: NameOrProtocol = "sterrett", *, assay: Assay | None = None
) -> float:
    """The expected number of tests for one pool, tested in the order given.

    >>> round(expected_tests([0.10, 0.02, 0.01, 0.03]), 7)
    1.3816214
    """
    p, assay = checks.as_risks(risks), imperfect(assay)
    if assay or callable(procedure):
        return scheme_for(procedure).outcome(p, assay)[0]
    return procedures.named(procedure).expected_tests(p)


def equal_risk_tests(risk: float, size: int, procedure: NameOrProtocol = "sterrett") -> float:
    """The expected tests for a pool of `size` items that share one risk.

    For Sterrett this equals the paper's corollary, 2k - (k - 2) q - (1 - q^(k+1)) / (1 - q),
    without that form's division by a risk that may be 0.

    >>> round(equal_risk_tests(0.01, 15), 4)
    2.2758
    """
    pool = np.full(checks.whole_number(size, "size"), checks.probability(risk, "risk"))
    return expected_tests(pool, procedure)
