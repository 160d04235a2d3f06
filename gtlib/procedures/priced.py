"""What a pool costs in tests plus priced errors, and under dilution, for any table of stages.

The pool is built from its last item to its first. For the items so far, V[s] is their mean cost
from stage s on, c[s] is that cost if they are all clean, and Q is the chance that they are. A new
item at the front has the risk p. With f and e the chances of a positive reading without a positive
and with one, a stage that leads to the stages `no` and `yes` costs

    item test   V = 1 + errors + V'[no] + (f + (e - f) p) (V'[yes] - V'[no])
                c = 1 + c'[no] + f (false_cost + c'[yes] - c'[no])
    pool test   V = 1 + e V[yes] - (e - f) Q c[yes]
                c = 1 + f c[yes]

where V' and c' are without the new item. A positive that is found takes `miss_cost` off, so
errors = false_cost f (1 - p) - miss_cost e p, and the whole pool's risks are charged at the end.

No order is proven best here. The kernel tries falling risk, with one of the three safest or the
riskiest last.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from gtlib.assay import tabled_chances
from gtlib.checks import Floats
from gtlib.procedures.base import NEGLIGIBLE
from gtlib.procedures.outcomes import DEDUCES, IF_NEGATIVE, IF_POSITIVE, POOLED
from gtlib.support.compiled import inner

# Under a perfect assay, a Sterrett pool that is worth forming has one of its three safest last.
_SAFEST_TRIED = 3
_ROUNDING = 1e-13  # a later order must gain more than this share of the cost
_COLUMNS = 5  # of the packed settings: as many as their header has numbers


class Settings(NamedTuple):
    """All that the kernel needs beside the risks."""

    miss_cost: float
    false_cost: float
    order_matters: bool
    stages: Any  # as `outcomes.stage_table`
    reads: Floats  # as `assay.reading_chances`


def packed(settings: Settings) -> Floats:
    """The settings as one table of floats, since a `RunCosts` takes nothing else.

    Its first row is a header. A row for each stage follows, and then one for each size of test.
    """
    miss_cost, false_cost, order_matters, stages, reads = settings
    sizes_start = 1 + len(stages)
    table = np.zeros((sizes_start + reads.shape[1], _COLUMNS))
    table[0] = len(table), sizes_start, miss_cost, false_cost, order_matters
    table[1:sizes_start, : stages.shape[1]] = stages
    table[sizes_start:, :2] = reads.T
    return table.ravel()


@inner
def _unpacked(floats: Any) -> Settings:
    """The reverse of `packed`, which copies nothing."""
    rows, sizes_start = int(floats[0]), int(floats[1])
    table = numba.carray(floats, (rows, _COLUMNS))
    return Settings(
        miss_cost=floats[2],
        false_cost=floats[3],
        order_matters=floats[4] != 0.0,
        stages=table[1:sizes_start],
        reads=table[sizes_start:, :2].T,
    )


def run_costs(p: Any, k: int, packed_settings: Any, out: Any) -> int:
    """A `RunCosts` that takes `packed` settings in place of the assay's rates."""
    settings = _unpacked(packed_settings)
    safest = min(k, _SAFEST_TRIED) if settings.order_matters else 1
    room, costs = np.empty((2, 2, len(settings.stages))), np.empty((safest + 2, k))
    # Row j < safest has p[j] last. The riskiest item differs from pool to pool, but the cost is
    # linear in the last item's risk. So two more rows, with a clean last item and with a positive
    # one, give it for all pools.
    if_clean, if_positive = safest, safest + 1
    for j in range(len(costs) if settings.order_matters else 1):
        skipped, last_risk = (j, p[j]) if j < safest else (k, 0.0 if j == if_clean else 1.0)
        _costs_in_order(settings, p, skipped, last_risk, room, costs[j])

    last = 0
    for m in range(k):
        least, last = costs[0, m], 0
        for j in range(1, min(safest, m + 1)):
            if costs[j, m] < least * (1.0 - _ROUNDING):
                least, last = costs[j, m], j
        if settings.order_matters:
            riskiest_last = (1.0 - p[m]) * costs[if_clean, m] + p[m] * costs[if_positive, m]
            if riskiest_last < least * (1.0 - _ROUNDING):
                least, last = riskiest_last, m
        out[m] = least
    return last


@inner
def _costs_in_order(
    settings: Settings, p: Any, skipped: int, last_risk: float, room: Floats, out: Floats
) -> None:
    """out[m] is the cost of m + 1 items: the m safest but for p[skipped], and a last one.

    They stand in falling risk before the last, whose risk is `last_risk`. The risks that are
    charged are those of p[0..m].
    """
    miss_cost, false_cost, _, stages, reads = settings
    f, e = tabled_chances(reads, 1)
    V, c = room[0], room[1]  # each has two rows, which take turns as the new and the old

    Q, charged = 1.0 - last_risk, miss_cost * p[0]
    for s in range(len(stages)):
        tests, blamed, found = (0.0, 1.0, 1.0) if stages[s, DEDUCES] else (1.0, f, e)
        V[0, s] = tests + false_cost * blamed * Q - miss_cost * found * last_risk
        c[0, s] = tests + false_cost * blamed
    out[0] = V[0, 0] + charged

    for m in range(1, len(out)):
        new, old = m % 2, 1 - m % 2
        risk = p[m] if m > skipped else p[m - 1]
        Q = Q * (1.0 - risk) if Q > NEGLIGIBLE else 0.0
        positive = f + (e - f) * risk
        own = 1.0 + false_cost * f * (1.0 - risk) - miss_cost * e * risk
        for s in range(len(stages)):  # as item tests, which the next loop corrects for pool tests
            no, yes = int(stages[s, IF_NEGATIVE]), int(stages[s, IF_POSITIVE])
            V[new, s] = own + V[old, no] + positive * (V[old, yes] - V[old, no])
            c[new, s] = 1.0 + (c[old, no] + f * (false_cost + c[old, yes] - c[old, no]))
        pool_f, pool_e = tabled_chances(reads, m + 1)
        for s in range(len(stages)):
            if stages[s, POOLED]:
                yes = int(stages[s, IF_POSITIVE])
                V[new, s] = 1.0 + pool_e * V[new, yes] - (pool_e - pool_f) * Q * c[new, yes]
                c[new, s] = 1.0 + pool_f * c[new, yes]
        charged += miss_cost * p[m]
        out[m] = V[new, 0] + charged
