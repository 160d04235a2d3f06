"""Notebook 7: who is missed, and what a floor for each sample costs."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from gtlib import Plan
from gtlib.planning.evaluation import pair_sensitivity
from gtlib.support.display import rate
from gtlib.support.progress import Report
from gtlib.views import markup, style
from gtlib.views.explorer import Explorer, View
from gtlib.views.style import GREY, RING, Picture, styled
from gtlib.views.variants import Variants

_FLOORS = 4  # that are tried, up to what a pool of two allows
_PROTECTED = "#0072b2"


def protection_explorer(batch: Explorer) -> Explorer:
    """Show what a floor for each sample costs, and whether it holds when the risks are wrong.

    Parameters
    ----------
    batch
        An `objective_explorer` or a `plan_explorer`. Its plan is made again under several floors.

    Returns
    -------
    Explorer
        Its result is a DataFrame with a row for each floor, where 0 means none. The columns that
        end in `_if_wrong` hold if every risk really lies halfway between the stated one and the
        mean.

    Examples
    --------
    >>> from gtlib import views
    >>> chosen = views.objective_explorer([0.02] * 8, "dorfman")  # doctest: +SKIP
    >>> views.protection_explorer(chosen)  # doctest: +SKIP
    """

    def draw(batch: Variants, progress: Report) -> View:
        plans = {0.0: batch.variant(batch.plan.procedure, min_item_sensitivity=None)}
        plans |= batch.by_item_floor(_floors(plans[0.0]), progress)
        table = pd.DataFrame([_figures(floor, plan) for floor, plan in plans.items()])
        rows = [
            (f"{floor:.0%}" if floor else "None", f"{tests:,.1f}", *map(rate, shares))
            for floor, tests, *shares in table.itertuples(index=False)
        ]
        header = ["Floor for each sample", "Expected tests", "Overall sensitivity"]
        header += ["Lowest sensitivity"]
        header += ["Overall, if risks are wrong", "Lowest, if risks are wrong"]
        html = markup.table(header, rows, "Tests and sensitivity, by the floor for each sample")
        html += markup.paragraph(
            "In the last two columns, each true risk lies halfway between the stated one and the "
            "mean."
        )
        return View(protection_figure(plans), html, table, lambda: table, warning=batch.warning())

    return Explorer(draw, {}, leader=batch)


def _floors(plan: Plan) -> list[float]:
    """Whole percentages that the plan does not meet, and that testing alone does."""
    lowest = plan.evaluate().lowest_sensitivity
    alone = plan.assay.sensitivity if plan.assay else 1.0
    steps = np.linspace(lowest, pair_sensitivity(plan.assay), _FLOORS + 1)
    floors = {math.floor(100 * x + 1e-9) / 100 for x in (*steps, alone)}
    return sorted(floor for floor in floors if floor > lowest + 1e-9)


def _figures(floor: float, plan: Plan) -> dict[str, float]:
    stated, wrong = plan.evaluate(), plan.evaluate(risks=(plan.risks + plan.risks.mean()) / 2)
    return {
        "min_item_sensitivity": floor,
        "expected_tests": plan.expected_tests,
        "overall_sensitivity": stated.overall_sensitivity,
        "lowest_sensitivity": stated.lowest_sensitivity,
        "overall_sensitivity_if_wrong": wrong.overall_sensitivity,
        "lowest_sensitivity_if_wrong": wrong.lowest_sensitivity,
    }


@styled
def protection_figure(plans: Mapping[float, Plan]) -> Picture:
    """The plans are keyed by their rising floors for each item. The first has none."""
    figure = Picture("Each sample's chance of being found, and the tests that a floor takes", 3.6)
    left, right = figure.subplots(1, 2)
    floors = list(plans)
    lowest = [plan.evaluate().lowest_sensitivity for plan in plans.values()]
    tests = [plan.expected_tests for plan in plans.values()]
    right.plot(lowest, tests, ".-", color=GREY)

    shown = {0.0: ("No floor for each sample", "#e69f00")}
    if middle := floors[len(floors) // 2]:
        shown[middle] = (f"Each at least {middle:.0%}", _PROTECTED)
    for floor, (name, colour) in shown.items():
        result = plans[floor].evaluate()
        left.scatter(result.risks, result.sensitivity, 12, colour, alpha=0.6, lw=0, label=name)
        right.plot(result.lowest_sensitivity, result.expected_tests, **RING | {"color": colour})
    left.set(title="Each sample's chance of being found", xlabel="Risk")
    style.percent_grid(left)
    right.set(title="Expected tests", xlabel="Lowest sensitivity", ylim=(0, 1.1 * max(tests)))
    right.xaxis.set_major_formatter(PercentFormatter(1))
    right.locator_params(axis="x", nbins=5)
    right.grid(True, axis="y")
    figure.legend(loc="outside lower center", ncols=2, markerscale=2)
    return figure
