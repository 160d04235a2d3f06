"""Lower bounds that hold for every way of testing with a perfect assay."""

import math
from collections.abc import Iterable

import numpy as np

from gtlib import checks
from gtlib.checks import Floats
from gtlib.support.compiled import jit

# Ungar (1960): no scheme beats one-by-one testing once all risks reach this.
UNGAR_CUTOFF = (3 - math.sqrt(5)) / 2

HUFFMAN_LIMIT = 24  # the 2^N patterns then take 128 MB, and the joins as much again


def entropy_bound(risks: Iterable[float]) -> float:
    """Work out the entropy of a population, which is a lower bound on its expected tests.

    The entropy is the information needed to learn every sample's state, in yes-or-no answers.
    A test gives at most one such answer, so no procedure that is always right averages fewer.

    Parameters
    ----------
    risks : sequence of float
        Each sample's chance of being positive, from 0 to 1.

    Returns
    -------
    float
        The entropy, in bits.

    Examples
    --------
    >>> import gtlib
    >>> gtlib.entropy_bound([0.5, 0.5, 0.0])
    2.0
    """
    return float(entropies(checks.as_risks(risks)))


def entropies(p: Floats) -> Floats:
    """The entropy of each population along the last axis."""
    positive = p * np.log(np.where(p > 0, p, 1))
    negative = (1 - p) * np.log1p(np.where(p < 1, -p, 0))
    return np.abs((positive + negative).sum(axis=-1)) / math.log(2)


def huffman_bound(risks: Iterable[float]) -> float:
    """Work out Huffman's lower bound on the expected tests, for up to 24 samples.

    It is the least average number of yes-or-no questions, of any kind, that reveal which samples
    are positive. A test is one such question. The bound lies between the entropy and the entropy
    plus 1. A sample of risk 0 or 1 must be identified too, just as the procedures still test it.

    Parameters
    ----------
    risks : sequence of float
        Each sample's chance of being positive, from 0 to 1.

    Returns
    -------
    float
        The mean length of a best prefix code for the 2^N patterns of states of N samples.

    Examples
    --------
    >>> import gtlib
    >>> round(gtlib.huffman_bound([0.1, 0.2]), 6)
    1.38
    """
    p = checks.as_risks(risks)
    instead = "entropy_bound is at most one test lower, and has no limit."
    checks.at_most(len(p), HUFFMAN_LIMIT, "The Huffman bound", instead)
    leaves = np.ones(1)
    for risk in p:
        leaves = np.concatenate([leaves * risk, leaves * (1 - risk)])
    leaves.sort()
    nodes = np.zeros(len(leaves) - 1)
    huffman_joins(leaves, nodes)
    return float(nodes.sum())


@jit
def huffman_joins(leaves: Floats, nodes: Floats) -> None:
    """Huffman's joins. They come out in rising weight, so two queues replace a heap."""
    leaf = node = 0
    for made in range(len(nodes)):
        for _ in range(2):
            if leaf < len(leaves) and (node == made or leaves[leaf] <= nodes[node]):
                nodes[made] += leaves[leaf]
                leaf += 1
            else:
                nodes[made] += nodes[node]
                node += 1
