"""Modified Dorfman (D'): as Dorfman, but deduce the last member if all others were negative.

E = 1 + k R - q_1 ... q_{k-1} p_k, which is least with the riskiest item last.
"""

from typing import Any

from gtlib.assay import ITEM_FALSE_ALARM, ITEM_SENSITIVITY, POOL_FALSE_ALARM, POOL_SENSITIVITY
from gtlib.checks import Floats
from gtlib.procedures import reduced_costs
from gtlib.procedures.base import (
    GridPricing,
    ItemTest,
    PoolTest,
    Procedure,
    Theorems,
    any_positive,
    either,
    grow,
    is_perfect,
)


def _closed_form(p: Floats) -> float:
    r = any_positive(p)
    return 1 + len(p) * r[-1] - (1 - r[-2]) * p[-1]


def _run_costs(p: Any, k: int, rates: Any, out: Any) -> int:
    out[0] = 1.0
    clean, r = 1.0 - p[0], p[0]
    if is_perfect(rates):
        for m in range(1, k):
            deduced = clean * p[m]
            clean, r = grow(clean, r, p[m])
            out[m] = 1.0 + (m + 1) * r - deduced
        return k - 1
    false_alarm, pool_sensitivity = rates[POOL_FALSE_ALARM], rates[POOL_SENSITIVITY]
    contrast = pool_sensitivity - false_alarm
    item_false_alarm = rates[ITEM_FALSE_ALARM]
    item_contrast = rates[ITEM_SENSITIVITY] - item_false_alarm
    flagged = 0.0  # the chance that an item before the last reads positive
    suspect = 0.0  # the chance that an item before the last is positive or reads so
    for m in range(1, k):
        r = either(r, p[m])
        flagged = either(flagged, item_false_alarm + item_contrast * p[m - 1])
        suspect = either(suspect, either(p[m - 1], item_false_alarm))
        deduced = pool_sensitivity * (1.0 - flagged) - contrast * (1.0 - suspect) * (1.0 - p[m])
        out[m] = 1.0 + (m + 1) * (false_alarm + contrast * r) - deduced
    return k - 1


PROCEDURE = Procedure(
    name="modified_dorfman",
    label="Modified Dorfman",
    symbol="D\N{PRIME}",
    stages={
        "pool": PoolTest("none found"),
        "none found": ItemTest("none found", "each", deduces=True),
        "each": ItemTest("each", "each"),
    },
    closed_form=_closed_form,
    run_costs=_run_costs,
    # The last member's test waits for the others' results.
    rounds=lambda tests, size: tests.clip(max=2) + (tests > size),
    pricing=reduced_costs.modified_dorfman,
    grid_pricing=GridPricing(reduced_costs.modified_dorfman_on_grid, keeps_to_stock=True),
    perfect=Theorems(order_is_best=True, split_cost=1.0, risk_limits_size=True),
    imperfect=Theorems(order_is_best=True, split_cost=2.0),
)
