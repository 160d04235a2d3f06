"""`plan`, which makes a Plan, and `simulate`, which carries one out on many batches."""

# So that help() shows a signature's types by their names, and not by NumPy's insides.
from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gtlib import checks, procedures
from gtlib.assay import Assay, imperfect
from gtlib.checks import Floats
from gtlib.planning.choice import STEPS_FOR_A_FLOOR, best_solution, stepping
from gtlib.planning.options import posed
from gtlib.planning.result import Plan, answer
from gtlib.planning.table import BEST, contenders, is_single_pools
from gtlib.running.simulation import COLUMNS, States, as_states, simulated
from gtlib.schemes.own import NameOrProtocol
from gtlib.solvers.single_pools import Certify, best_pools, check_certifiable
from gtlib.support.progress import Report

if TYPE_CHECKING:
    import pandas as pd

_REPLICATE_LIMIT = 10_000_000  # their table takes 320 MB


def plan(
    risks: checks.Risks,
    procedure: NameOrProtocol = "sterrett",
    *,
    partition: str = "any",
    order: str = "optimal",
    max_pool_size: int | None = None,
    assay: Assay | None = None,
    certify: bool = False,
    seed: int = 0,
    time_limit: float = 50.0,
    progress: bool | Report = True,
    max_rounds: int | None = None,
    miss_cost: float = 0,
    false_cost: float = 0,
    min_sensitivity: float | None = None,
    min_item_sensitivity: float | None = None,
    max_pools_per_item: int | None = None,
    effort: str = "full",
) -> Plan:
    """Split a population into pools so as to need few tests.

    - `procedure`: one of `PROCEDURES`; "hierarchical", "adaptive", "adaptive_confirmed", "array",
      "overlapping" or "nested"; "best" or "best_confirmed", for the cheapest of them; or your own
      protocol.
    - `max_pools_per_item` limits how many pools of one round an item is split between. By default
      it is 5. An array needs 2.
    - `max_pool_size` limits the items in a test, and `max_rounds` the waits on every path.
    - `assay`: plan for tests that err. Very large pools then save tests by missing positives, so
      give `min_sensitivity`, the least share of positives to be found, or price the errors in
      tests with `miss_cost` and `false_cost`. The two "best" have a floor of their own.
    - `min_item_sensitivity`: the least chance that any one item is found, if it is positive.
      `min_sensitivity` is only an average, and can leave some items far below it.
    - `partition`: "any" is exact up to 18 items and searches beyond, never ending worse than
      "ordered", the paper's recursion. "exact" insists on the exact solver, up to 20 items.
    - `order`: "optimal" or "published", the order within each pool.
    - `certify`: tighten `lower_bound`, in at most `time_limit` more seconds. Beyond 500 items it
      may improve the plan too.
    - `effort` is "full" or "quick", and `seed` fixes the search, whatever the machine's speed.
    - `progress` is True for a bar on stderr, False for none, or a function of (share, note).

    >>> best = plan([0.4, 0.4, 0.01, 0.01])
    >>> best.pools, round(best.expected_tests, 5), best.proven_optimal
    (((2, 1), (3, 0)), 2.832, True)
    """
    problem = posed(risks, procedure, locals())
    certify, time_limit = checks.flag(certify, "certify"), checks.seconds(time_limit, "time_limit")
    floor = problem.floored
    if certify:
        if floor or not is_single_pools(problem.procedure):
            raise ValueError(
                f"There is a certificate only for {', '.join(procedures.PROCEDURES)}, and with no "
                "floor. Leave certify off: the plan is as good without it."
            )
        check_certifiable(problem)
        return answer(problem, best_pools(problem, Certify(time_limit, progress)))
    if not floor and problem.procedure not in BEST:  # one solver's work, with no steps to show
        return answer(problem, best_solution(problem))
    steps = len(contenders(problem))
    if floor:
        steps = (steps + 1) * STEPS_FOR_A_FLOOR
    with stepping(progress, "Planning", steps) as step:
        return answer(problem, best_solution(problem, step))


def simulate(
    plan: Plan,
    states: Any = None,
    *,
    assay: Assay | None = None,
    replicates: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """Carry a plan out on many batches. A row for each: tests, rounds, missed, false_positives.

    `states` says which items are positive: one batch, which every replicate then repeats, or a row
    for each batch. By default they are drawn from the plan's risks, and a seed draws the same ones
    for any plan. `assay` replaces the plan's own.

    >>> import gtlib
    >>> simulate(gtlib.plan([0.01] * 4, "dorfman"), [[0, 0, 0, 0], [0, 1, 0, 0]]).tests.tolist()
    [1, 5]
    """
    import pandas as pd

    if not hasattr(plan, "start"):
        raise ValueError(f"plan is {checks.shown(plan)}, but must be the result of gtlib.plan()")
    replicates, n = checks.whole_number(replicates, "replicates"), len(plan.risks)
    if replicates > _REPLICATE_LIMIT:
        raise ValueError(f"replicates is {replicates:,}, but may be at most {_REPLICATE_LIMIT:,}")
    nature: Floats | States = plan.risks
    if states is not None:
        nature = as_states(states, batches=True)
        if nature.shape[-1] != n:
            raise ValueError(f"states has {nature.shape[-1]:,} samples, but the plan has {n:,}")
        nature = np.broadcast_to(nature, (replicates, n)) if nature.ndim == 1 else nature
    assay = plan.assay if assay is None else imperfect(assay)
    seed = checks.whole_number(seed, "seed", 0)
    counts = simulated(plan.pools, plan._schemes, nature, assay, replicates, seed)
    return pd.DataFrame(counts, columns=COLUMNS).rename_axis("replicate")
