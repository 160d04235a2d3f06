"""Laying a block of items out in overlapping pools: a greedy start, then a local search.

An item is retested in vain when positives fall in all its pools. Say that a pool holds a positive
with chance h. A positive that shares t pools with the item then makes that 1 / h^t times as likely.
So both steps try to lower the crowding, which is the sum over all pairs of items of

    (the weights of the two) * (1 / h) ^ (the number of pools that they share).

The crowding only guides the search. What a layout costs is then computed exactly.
"""

import math

import numpy as np

from gtlib.checks import Floats, Ints
from gtlib.schemes.overlapping import NO_POOL, Overlapping
from gtlib.support.compiled import jit

# These values were chosen by trial.
_TRIALS = 12  # of the local search, for each seat
_SEARCH_STEPS = 400_000  # the most that it may take; a trial takes as many as a pool has seats
_HIT_RANGE = (0.05, 0.6)  # h is kept within this
_EMPTY = -1


def laid_out(w: Floats, per_item: int, pools: int, effort: float, seed: int) -> Overlapping:
    """Put items of rising weight into `per_item` pools each. The pools are as small as can be."""
    size = math.ceil(len(w) * per_item / pools)
    hit = min(max(-math.expm1(-w.sum() * per_item / pools), _HIT_RANGE[0]), _HIT_RANGE[1])
    penalty = hit ** -np.arange(per_item + 2.0)
    w = w / w[-1] if w[-1] else np.ones(len(w))

    seats = np.full((pools, size), _EMPTY)  # the items in each pool
    pools_of = np.full((len(w), per_item), NO_POOL)
    _seat_greedily(seats, pools_of, w, penalty)
    trials = int(effort * min(_TRIALS * seats.size, _SEARCH_STEPS / size))
    if trials >= seats.size:
        exchanges = np.random.default_rng(seed).integers(seats.size, size=(trials, 2))
        _exchange_seats(seats, pools_of, w, penalty, exchanges)
    # Items of equal risk can trade places for free. In order, they are easier to pipette.
    pools_of.sort(axis=1)
    return Overlapping(pools_of[np.lexsort((*pools_of.T[::-1], w))])


def steps_to_lay_out(scheme: Overlapping, effort: float) -> float:
    """About how much work `laid_out` was, with the evaluation that follows."""
    seats, per_item, size = scheme.pools_of.size, scheme.pools_of.shape[1], scheme.sizes.max()
    return seats * size * per_item + 4 * effort * min(_TRIALS * seats * size, _SEARCH_STEPS)


@jit
def _seat_greedily(seats: Ints, pools_of: Ints, w: Floats, penalty: Floats) -> None:
    """The riskiest item first, each takes one pool after another where it adds least crowding."""
    (pools, size), (n, per_item) = seats.shape, pools_of.shape
    count, weight, added = np.zeros(pools, np.int64), np.zeros(pools), np.empty(pools)
    shared = np.zeros(n, np.int64)  # the pools that each other item shares with this one so far
    for i in range(n - 1, -1, -1):
        for a in range(pools):
            added[a] = (weight[a] + count[a] * w[i]) * (penalty[1] - penalty[0])
        shared[i:] = 0
        for turn in range(per_item):
            best, least = 0, np.inf
            for a in range(pools):
                if count[a] < size and added[a] < np.inf:
                    if size - count[a] > i:  # else a seat stays empty that a later item may need
                        best = a
                        break
                    if added[a] < least:
                        best, least = a, added[a]
            for j in seats[best, : count[best]]:
                t = shared[j]
                more = (w[i] + w[j]) * (penalty[t + 2] - 2 * penalty[t + 1] + penalty[t])
                for column in range(per_item):
                    added[pools_of[j, column]] += more
                shared[j] = t + 1
            seats[best, count[best]], pools_of[i, turn] = i, best
            count[best] += 1
            weight[best] += w[i]
            added[best] = np.inf


@jit
def _exchange_seats(
    seats: Ints, pools_of: Ints, w: Floats, penalty: Floats, exchanges: Ints
) -> None:
    """Make each exchange of two seats that adds no crowding. The second seat may be empty."""
    (pools, size), n = seats.shape, len(w)
    holds = np.zeros((pools, n), np.bool_)
    shared = np.zeros((n, n), np.int8)
    for a in range(pools):
        for i in seats[a]:
            if i != _EMPTY:
                holds[a, i] = True
                for j in seats[a]:
                    if j != _EMPTY:
                        shared[i, j] += 1

    def change(item: int, partner: int, source: int, target: int) -> float:
        """In the crowding, if the item moves."""
        total = 0.0
        for seat in range(size):
            left, met = seats[source, seat], seats[target, seat]
            if left != _EMPTY and left != item and not holds[target, left]:
                t = shared[item, left]
                total += (w[item] + w[left]) * (penalty[t - 1] - penalty[t])
            if met != _EMPTY and met != partner and not holds[source, met]:
                t = shared[item, met]
                total += (w[item] + w[met]) * (penalty[t + 1] - penalty[t])
        return total

    def move(item: int, source: int, target: int) -> None:
        for other in range(n):
            step = np.int8(holds[target, other]) - np.int8(holds[source, other])
            shared[item, other] += step
            shared[other, item] += step
        holds[source, item], holds[target, item] = False, True
        for column in range(pools_of.shape[1]):
            if pools_of[item, column] == source:
                pools_of[item, column] = target

    for trial in range(len(exchanges)):
        a, first = divmod(exchanges[trial, 0], size)
        b, second = divmod(exchanges[trial, 1], size)
        i, j = seats[a, first], seats[b, second]
        if i == _EMPTY or holds[b, i] or (j != _EMPTY and holds[a, j]):
            continue
        if change(i, j, a, b) + (0.0 if j == _EMPTY else change(j, i, b, a)) <= 0:
            move(i, a, b)
            if j != _EMPTY:
                move(j, b, a)
            seats[a, first], seats[b, second] = j, i
