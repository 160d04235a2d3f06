"""Dorfman (D): after a positive pool, test every member.

E = 1 + k R, in any order.
"""

from typing import Any

from gtlib.assay import POOL_FALSE_ALARM, POOL_SENSITIVITY
from gtlib.checks import Floats
from gtlib.procedures.base import (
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
    return 1 + len(p) * any_positive(p)[-1]


def _run_costs(p: Any, k: int, rates: Any, out: Any) -> int:
    out[0] = 1.0
    clean, r = 1.0 - p[0], p[0]
    if is_perfect(rates):
        for m in range(1, k):
            clean, r = grow(clean, r, p[m])
            out[m] = 1.0 + (m + 1) * r
        return 0
    false_alarm = rates[POOL_FALSE_ALARM]
    contrast = rates[POOL_SENSITIVITY] - false_alarm
    for m in range(1, k):
        r = either(r, p[m])
        out[m] = 1.0 + (m + 1) * (false_alarm + contrast * r)
    return 0


PROCEDURE = Procedure(
    name="dorfman",
    label="Dorfman",
    symbol="D",
    stages={"pool": PoolTest("each"), "each": ItemTest("each", "each")},
    closed_form=_closed_form,
    run_costs=_run_costs,
    rounds=lambda tests, size: tests.clip(max=2),
    perfect=Theorems(
        order_is_best=True, ordered_is_optimal=True, split_cost=1.0, risk_limits_size=True
    ),
    imperfect=Theorems(order_is_best=True, ordered_is_optimal=True, split_cost=1.0),
)
