"""A good partition of any shape, at any size.

Annealing rarely changes the number of pools, so an outer loop adds and removes pools while that
helps. A large population is dealt into nearly equal blocks, and one block's solution serves all.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from gtlib.checks import Floats, Ints
from gtlib.procedures.costs import Costs
from gtlib.solvers.annealing import anneal
from gtlib.solvers.ordered import best_ordered
from gtlib.solvers.partition import Partition, cheapest

_EFFORT = 2.5e8  # under a second
_BLOCK_ITEMS, _BLOCK_POOLS = 200, 16  # the least that a block holds
_BINDING = 1.25  # a cap within this factor of a block's largest pool may be what limits it
_POLISH_LIMIT = 20_000  # beyond it, annealing across blocks gains nothing that shows
_HEATS, _WARM = np.geomspace(3e-2, 2e-4, 39), 3e-3  # each temperature is one compiled call
_HURRY = 0.1  # below this share of the effort, so many calls would take much of the time
_HURRIED_HEATS, _REHEATS = np.geomspace(1.5e-2, 5e-4, 5), np.geomspace(4e-2, 3e-3, 5)

# Kinds of pool: how many of each, perhaps in fractions, and its members' risks.
Patterns = list[tuple[float, Floats]]


class _Cooling(NamedTuple):
    rng: np.random.Generator
    effort: float
    heats: Floats


def search(
    p: Floats, costs: Costs, cap: int, ordered: Partition, seed: int, share: float = 1.0
) -> Partition:
    """Improve on the best `ordered` partition, with this share of the full effort."""
    cooling = _Cooling(np.random.default_rng(seed), share * _EFFORT, _HEATS)
    if share < _HURRY:  # where pools are few, the deal alone is nearly best
        effort = cooling.effort * min(0.6, len(ordered.sizes) / 36)
        cooling = _Cooling(cooling.rng, effort, _HURRIED_HEATS)
    blocks = min(len(p) // _BLOCK_ITEMS, len(ordered.sizes) // _BLOCK_POOLS)
    if blocks < 2:
        best = _search_whole(p, costs, cap, ordered, cooling)
    else:
        best = _search_by_blocks(p, costs, cap, ordered, cooling, blocks)
    _, safest, labels = np.unique(best.labels, return_index=True, return_inverse=True)
    return cheapest(ordered, Partition.from_labels(p, safest[labels], costs))


def from_patterns(
    p: Floats, costs: Costs, cap: int, patterns: Patterns, seed: int, late: Callable[[], bool]
) -> Partition:
    """Fill whole copies of the patterns, matching places and items by risk. Search the rest."""
    risks, widths, pools, count = [], [], [], 0
    for amount, members in patterns:
        whole = int(amount - 1e-6) if 1 < len(members) <= cap else 0
        risks.append(np.repeat(members, whole + 1))
        widths.append(np.tile(np.append(np.ones(whole), amount - whole), len(members)))
        pools.append(np.tile(np.append(count + np.arange(whole), -1), len(members)))
        count += whole
    order = np.argsort(np.concatenate(risks).round(12), kind="stable")
    width, pool = np.concatenate(widths)[order], np.concatenate(pools)[order]
    places = (np.cumsum(width) - 0.5).astype(int)
    labels, filled = np.full(len(p), -1), (pool >= 0) & (places < len(p))
    labels[places[filled]] = pool[filled]
    if len(rest := np.flatnonzero(labels < 0)):
        room = min(cap, len(rest))
        found = search(p[rest], costs, room, best_ordered(p[rest], costs, room), seed)
        labels[rest] = count + found.labels
    best, rng = Partition.from_labels(p, labels, costs), np.random.default_rng(seed)
    return best if late() else _polished(p, costs, cap, best, _Cooling(rng, _EFFORT, _HEATS))


def _search_whole(
    p: Floats, costs: Costs, cap: int, ordered: Partition, cooling: _Cooling
) -> Partition:
    rng, effort, heats = cooling
    effort *= min(1.0, len(p) / 100)
    cool = partial(anneal, p, costs, cap, rng=rng, heats=heats)
    best = cool(cheapest(ordered, _best_deal(p, costs, cap, ordered)), effort=effort / 12)
    tried = [best]
    for change in (_with_fewer_pools, _with_more_pools):
        for _ in range(3):
            labels = change(best, cap, rng)
            if labels is None:
                break
            tried.append(cool(Partition.from_labels(p, labels, costs), effort=effort / 12))
            if tried[-1].cost >= best.cost:
                break
            best = tried[-1]
    tried.sort(key=lambda partition: partition.cost)
    if heats is _HURRIED_HEATS:  # a short walk changes the pools' sizes only while it is hot
        best = cheapest(*(cool(start, effort=effort / 4, heats=_REHEATS) for start in tried[:2]))
        return cool(best, effort=effort / 6, heats=heats[1:])
    return cheapest(*(cool(start, effort=effort / 3) for start in tried[:2]))


def _best_deal(p: Floats, costs: Costs, cap: int, ordered: Partition) -> Partition:
    """Deal the items that `ordered` pools round-robin, into the number of pools that does best.

    Every pool then has a few risky items and a safe tail, which is what Sterrett wants.
    """
    sizes = ordered.sizes
    pooled = int(sizes[sizes > 1].sum())
    if not pooled:
        return ordered

    @lru_cache(4)
    def deal(count: int) -> Partition:
        labels = np.arange(len(p))
        labels[:pooled] %= count
        return Partition.from_labels(p, labels, costs)

    low, high = math.ceil(pooled / cap), min(pooled, 2 * int((sizes > 1).sum()))
    while high - low > low // 1000:  # bisect on the slope: the cost is close to convex in the count
        middle = (low + high) // 2
        low, high = (
            (low, middle) if deal(middle).cost <= deal(middle + 1).cost else (middle + 1, high)
        )
    return deal(low)


def _with_fewer_pools(partition: Partition, cap: int, rng: np.random.Generator) -> Ints | None:
    """Dissolve one pool: each member joins its nearest neighbour in risk whose pool has room."""
    labels, sizes = partition.labels, partition.sizes
    pools = np.flatnonzero(sizes > 1)
    if len(pools) < 2:
        return None
    gone = rng.choice(pools)
    room = np.where(sizes > 1, cap - sizes, 0)
    room[gone] = 0
    hosts = np.flatnonzero(room[labels] > 0)
    for item in np.flatnonzero(labels == gone):
        if not len(hosts):
            return None
        host = labels[hosts[min(int(hosts.searchsorted(item)), len(hosts) - 1)]]
        labels[item] = host
        room[host] -= 1
        if not room[host]:
            hosts = hosts[labels[hosts] != host]
    return labels


def _with_more_pools(partition: Partition, cap: int, rng: np.random.Generator) -> Ints | None:
    """Split the largest pool in two."""
    labels, sizes = partition.labels, partition.sizes
    if sizes.max() < 2:
        return None
    labels[np.flatnonzero(labels == sizes.argmax())[::2]] = len(sizes)
    return labels


def _search_by_blocks(
    p: Floats, costs: Costs, cap: int, ordered: Partition, cooling: _Cooling, blocks: int
) -> Partition:
    """Item i goes to block i mod `blocks`; a typical block takes the mean of each round dealt."""
    rounds, block = np.divmod(np.arange(len(p)) + -len(p) % blocks, blocks)
    typical = np.sort(np.bincount(rounds, p) / np.bincount(rounds))
    block_cap = min(cap, len(typical))
    start = best_ordered(typical, costs, block_cap)
    pattern = _search_whole(typical, costs, block_cap, start, cooling)
    dealt = Partition.from_labels(p, pattern.labels[rounds] * blocks + block, costs)
    best = _polished(p, costs, cap, cheapest(ordered, dealt), cooling)
    if cap > _BINDING * pattern.sizes.max():
        return best
    # Full pools seldom fit a block, so each block wastes part of one. A single deal does not.
    return cheapest(best, _best_deal(p, costs, cap, ordered))


def _polished(p: Floats, costs: Costs, cap: int, best: Partition, cooling: _Cooling) -> Partition:
    rng, effort, heats = cooling
    if len(p) > _POLISH_LIMIT:
        return best
    heat = _WARM * min(1, 1000 / len(p))
    effort *= min(1, len(p) / 4000)
    return anneal(p, costs, cap, best, rng, effort, np.geomspace(heat, heat / 15, len(heats)))
