"""Simulated annealing over partitions.

A step swaps two items, moves one to another's pool, or sets one apart. Partners are mostly near in
risk. Effort is counted in items costed and never in seconds, so a seed fixes the result.
"""

import math
from typing import Any

import numpy as np

from gtlib.checks import Floats, Ints
from gtlib.procedures.costs import Costs
from gtlib.solvers.partition import Partition, cheapest
from gtlib.support.compiled import jit
from gtlib.support.progress import checkpoint

_STEP_EFFORT = 30  # what a step costs beside its items
_NOBODY = -1


def anneal(
    p: Floats,
    costs: Costs,
    cap: int,
    start: Partition,
    rng: np.random.Generator,
    effort: float,
    heats: Floats,
) -> Partition:
    """Cool through `heats`, in units of the start's tests per item, and end at 0."""
    n = len(p)
    labels = start.labels
    # Each pool is a linked list in rising risk. Unused labels wait on a stack.
    heads, links = np.full(n + 1, _NOBODY), np.empty(n, np.int64)
    _link(labels, heads, links)
    sizes = np.bincount(labels, minlength=n + 1)
    unused, spare = np.arange(n, -1, -1), n + 1 - len(start.sizes)
    pool_costs = np.zeros(n + 1)
    pool_costs[: len(start.sizes)] = costs.arrange(
        p, np.argsort(labels, kind="stable"), start.starts
    )[1]

    state = labels, heads, links, sizes, unused, pool_costs, np.empty(n + 1), np.empty(n + 1)
    best, best_labels = math.inf, labels
    for temperature in [*heats * start.cost / n, 0.0]:
        checkpoint()
        seed = np.uint64(rng.integers(1 << 63))
        budget = int(effort / (len(heats) + 1))
        spare = _walk(costs.kernel, costs.rates, p, cap, *state, spare, temperature, budget, seed)
        if (cost := pool_costs.sum()) < best:
            best, best_labels = cost, labels.copy()
    return cheapest(start, Partition.from_labels(p, best_labels, costs))


@jit
def _link(labels: Ints, heads: Ints, links: Ints) -> None:
    for item in range(len(labels) - 1, -1, -1):
        links[item] = heads[labels[item]]
        heads[labels[item]] = item


@jit
def _walk(
    kernel: Any,
    rates: Floats,
    p: Floats,
    cap: int,
    labels: Ints,
    heads: Ints,
    links: Ints,
    sizes: Ints,
    unused: Ints,
    pool_costs: Floats,
    pool: Floats,
    run: Floats,
    spare: int,
    temperature: float,
    effort: int,
    seed: Any,
) -> int:
    """Take Metropolis steps until the effort is spent. Returns the new height of the stack."""
    n = len(p)
    scales = int(math.log2(n)) + 1

    def below(limit: int) -> int:
        """A random whole number, from the high bits of Knuth's 64-bit congruential generator."""
        nonlocal seed
        seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        return np.int64(seed >> np.uint64(33)) * limit >> 31  # type: ignore[return-value]

    def cost_after(label: int, leaving: int, joining: int) -> float:
        k, item = 0, heads[label]
        while item != _NOBODY:
            if _NOBODY < joining < item:
                pool[k] = p[joining]
                k, joining = k + 1, _NOBODY
            pool[k] = p[item]
            k, item = k + (item != leaving), links[item]
        if joining != _NOBODY:
            pool[k] = p[joining]
            k += 1
        if k < 2:
            return float(k)
        kernel(pool.ctypes, k, rates.ctypes, run.ctypes)
        return run[k - 1]

    while effort > 0:
        effort -= _STEP_EFFORT // 3
        a, kind = below(n), below(32)
        reach = 2 << below(scales) if kind < 24 else n
        b = a + below(2 * reach + 1) - reach if reach < n else below(n)
        if not 0 <= b < n:
            continue
        source, target = labels[a], labels[b]
        if kind == 31:
            target = unused[spare - 1]
        if kind >= 20:
            b = _NOBODY
        if source == target or (b == _NOBODY and sizes[target] >= cap):
            continue
        effort -= _STEP_EFFORT + sizes[source] + sizes[target]
        source_cost, target_cost = cost_after(source, a, b), cost_after(target, b, a)
        rise = source_cost + target_cost - pool_costs[source] - pool_costs[target]
        if rise >= 0.0 and (
            rise >= 20.0 * temperature
            or below(1 << 30) >= math.exp(-rise / temperature) * (1 << 30)
        ):
            continue
        pool_costs[source], pool_costs[target] = source_cost, target_cost
        if sizes[target] == 0:
            spare -= 1
        _transfer(a, target, labels, heads, links, sizes)
        if b != _NOBODY:
            _transfer(b, source, labels, heads, links, sizes)
        if sizes[source] == 0:
            unused[spare] = source
            spare += 1
    return spare


@jit
def _transfer(item: int, target: int, labels: Ints, heads: Ints, links: Ints, sizes: Ints) -> None:
    source = labels[item]
    if heads[source] == item:
        heads[source] = links[item]
    else:
        before = heads[source]
        while links[before] != item:
            before = links[before]
        links[before] = links[item]
    if not _NOBODY < heads[target] < item:
        links[item], heads[target] = heads[target], item
    else:
        before = heads[target]
        while _NOBODY < links[before] < item:
            before = links[before]
        links[item], links[before] = links[before], item
    labels[item] = target
    sizes[source] -= 1
    sizes[target] += 1
