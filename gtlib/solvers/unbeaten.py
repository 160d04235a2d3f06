"""The plans that no other beats, where a plan is judged on several counts at once."""

from collections.abc import Sequence
from operator import le

# Sums of the same terms in another order agree to 13 digits, of a float's 15 or 16.
_NOISE, _WITHOUT_NOISE = 1e-13, ".13g"


def unbeaten(scores: Sequence[Sequence[float]]) -> list[int]:
    """The places of the scores than which no other is as low on every count, and lower on one.

    They come in rising order of the first count. Of equal scores, only one is kept. No count may be
    negative. To have larger differences than noise ignored, round the scores first.

    >>> unbeaten([(3, 1), (1, 5), (2, 5), (3, 1)])
    [1, 0]
    """
    keys = [(float(format(score[0], _WITHOUT_NOISE)), *score[1:]) for score in scores]
    kept: list[int] = []
    bars: list[list[float]] = []  # for each one kept, what a later score must undercut somewhere
    for place in sorted(range(len(keys)), key=keys.__getitem__):
        key = keys[place]
        for bar in reversed(bars):  # the latest is the likeliest to beat it
            if all(map(le, bar, key)):
                break
        else:
            kept.append(place)
            bars.append([count * (1 - _NOISE) for count in key])
    return kept
