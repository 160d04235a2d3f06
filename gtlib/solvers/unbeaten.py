"""The plans that no other beats, where a plan is judged on several counts at once."""

import numpy as np
from numpy.typing import ArrayLike

_DIGITS = 13  # sums of the same terms in another order agree this far, of a float's 15 or 16
_NOISE = 10.0**-_DIGITS


def unbeaten(scores: ArrayLike) -> list[int]:
    """The places of the scores than which no other is as low on every count, and lower on one.

    They come in rising order of the first count. Of equal scores, only one is kept. No count may be
    negative. To have larger differences than noise ignored, round the scores first.

    >>> unbeaten([(3, 1), (1, 5), (2, 5), (3, 1)])
    [1, 0]
    """
    counts = np.array(scores, dtype=float).T  # a row for each count
    scale = 10.0 ** np.ceil(np.log10(counts[0].max() or 1.0))
    counts[0] = np.round(counts[0] / scale, _DIGITS)  # so that noise does not decide the order
    places = np.lexsort(counts[::-1])
    counts, kept = counts.take(places, axis=1), []
    while len(places):  # nothing beats the first that is left, so keep it and drop what it beats
        kept.append(int(places[0]))
        lower_somewhere = (counts < counts[:, :1] * (1 - _NOISE)).any(axis=0)
        places, counts = places[lower_somewhere], counts.compress(lower_somewhere, axis=1)
    return kept
