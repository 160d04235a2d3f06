"""The cost of the two Sterrett procedures under an imperfect assay, one item at a time.

A state describes the end of a pool, from some item on. It holds the chance that those items are
clean; the expected tests if they start with a pool test; and the same if they are reached in the
middle of a scan. Each expectation is split in two: where the items are clean, and where not.
"""

from typing import Any, NamedTuple

from gtlib.assay import ITEM_FALSE_ALARM, ITEM_SENSITIVITY, POOL_FALSE_ALARM, POOL_SENSITIVITY
from gtlib.procedures.base import NEGLIGIBLE
from gtlib.support.compiled import inner


class State(NamedTuple):
    clean: float
    pool_clean: float
    pool_dirty: float
    scan_clean: float
    scan_dirty: float


@inner
def last_item(p: float, deduced: bool) -> State:
    """One item. It takes one test, unless a scan reaches it and it is `deduced`."""
    q, scan = 1.0 - p, 0.0 if deduced else 1.0
    return State(clean=q, pool_clean=q, pool_dirty=p, scan_clean=scan * q, scan_dirty=scan * p)


@inner
def prepend(state: State, p: float, rates: Any) -> State:
    """With one more item at the front. A scan tests it, and pools the rest if it reads positive."""
    clean, pool_clean, pool_dirty, scan_clean, scan_dirty = state
    false_alarm, sensitivity, q = rates[ITEM_FALSE_ALARM], rates[ITEM_SENSITIVITY], 1.0 - p
    scan = scan_clean + scan_dirty
    if_positive = 1.0 + scan + sensitivity * (pool_clean + pool_dirty - scan)
    scan_clean = q * (clean + scan_clean + false_alarm * (pool_clean - scan_clean))
    scan_dirty = q * (1.0 - clean + scan_dirty + false_alarm * (pool_dirty - scan_dirty))
    scan_dirty += p * if_positive
    clean *= q
    if clean < NEGLIGIBLE:
        clean = scan_clean = 0.0
    pool_clean = clean + rates[POOL_FALSE_ALARM] * scan_clean
    pool_dirty = 1.0 - clean + rates[POOL_SENSITIVITY] * scan_dirty
    return State(clean, pool_clean, pool_dirty, scan_clean, scan_dirty)


@inner
def cost(state: State) -> float:
    """The expected tests of the items as one pool."""
    return state.pool_clean + state.pool_dirty
