"""Plots on one Axes, for a user's own results and a paper's narrow column."""

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gtlib import checks
from gtlib.planning.evaluation import Evaluation
from gtlib.planning.result import Plan
from gtlib.views import style
from gtlib.views.style import GREY, INK, PALE, Look
from gtlib.views.summaries import by_population, paired_savings

MOST_POOLS = 60
# Without its palest end, which would vanish against the paper.
_RISK_COLOURS = ListedColormap(colormaps["magma_r"](np.linspace(0.07, 0.95, 48)))


def plot_pools(plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw a plan's pools, a row each in testing order, coloured by risk.

    Samples that are tested alone are counted in the title. Of more than 60 pools, an evenly spaced
    selection is drawn.

    Parameters
    ----------
    plan : Plan
        What `gtlib.plan` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> import gtlib
    >>> from matplotlib.figure import Figure
    >>> plan = gtlib.plan([0.01, 0.02, 0.05, 0.3, 0.5], "dorfman")
    >>> plot_pools(plan, Figure().subplots()).get_title()
    '2 tested alone'
    """
    ax = _ready(ax, plan, Plan, "plan", "gtlib.plan()")
    add_risk_scale(draw_pools(ax, plan, ""), ax)
    return ax


def plot_distribution(
    evaluation: Evaluation, ax: Axes | None = None, *, coverage: float = 0.95
) -> Axes:
    """Draw the chance of each number of tests, with the mean and the number to stock.

    Parameters
    ----------
    evaluation : Evaluation
        What `plan.evaluate` or `gtlib.evaluate` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, a new figure is made.
    coverage : float
        The chance that the stock of tests should be enough. The numbers up to that stock are
        coloured.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> import gtlib
    >>> from matplotlib.figure import Figure
    >>> evaluation = gtlib.plan([0.05] * 20, "dorfman").evaluate()
    >>> ax = plot_distribution(evaluation, Figure().subplots(), coverage=0.9)
    """
    coverage = checks.inner_probability(coverage, "coverage")
    ax = _ready(ax, evaluation, Evaluation, "evaluation", "plan.evaluate()")
    enough, mean = evaluation.quantile(coverage), evaluation.expected_tests
    low, high = min(evaluation.quantile(1e-4), enough), max(evaluation.quantile(1 - 1e-4), enough)
    for first, last, colour, label in (
        (low, enough, "#56b4e9", f"Up to {enough:,}: at least {100 * coverage:.4g}%"),
        (enough + 1, high, GREY, ""),
    ):
        if first <= last:
            edges = np.arange(first, last + 2) - 0.5
            ax.stairs(evaluation.pmf[first : last + 1], edges, fill=True, color=colour, label=label)
    ax.axvline(mean, ymax=0.76, color=INK, ls="--", lw=1, label=f"Mean: {mean:,.1f}")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set(xlabel="Number of tests", ylabel="Probability", xlim=(max(0, low - 2), high + 2))
    ax.set_ylim(0, 1.35 * evaluation.pmf.max())
    ax.legend(loc="upper right", fontsize="small", frameon=False)
    return ax


def plot_study(study: pd.DataFrame, ax: Axes | None = None, *, baseline: str | None = None) -> Axes:
    """Draw each method's mean tests against the mean risk, or its saving over another method.

    The band around each line holds the middle 90% of the populations.

    Parameters
    ----------
    study : pandas.DataFrame
        What `gtlib.simulation_study` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Without it, a new figure is made.
    baseline : str, optional
        One of the study's methods. With it, the lines are the percentage of its tests that each
        other method saves.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> import gtlib
    >>> from matplotlib.figure import Figure
    >>> study = gtlib.simulation_study([0.01, 0.1], replicates=5, progress=False)
    >>> plot_study(study, Figure().subplots(), baseline="dorfman").get_ylabel()
    'Tests saved (%)'
    """
    ax = _ready(ax, study, pd.DataFrame, "study", "gtlib.simulation_study()")
    if missing := {"mean_risk", "replicate", "method", "expected_tests"} - set(study.columns):
        raise ValueError(f"study lacks the column {min(missing)} of gtlib.simulation_study()")
    methods = list(study.method.unique())
    if baseline is None:
        draw_bands(ax, by_population(study)[methods])
        ax.set(ylabel="Expected tests", ylim=(0, None))
    else:
        methods.remove(checks.one_of(baseline, methods, "baseline"))
        draw_bands(ax, paired_savings(study, baseline)[methods])
        ax.set_ylabel("Tests saved (%)")
        ax.set_xlabel(f"Mean risk\nBaseline: {style.label(baseline)}")
    if methods:
        look: Look = {"fontsize": "small", "frameon": False, "columnspacing": 1, "borderpad": 0}
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, labelspacing=0.3, **look)
    return ax


def _ready(ax: Axes | None, value: object, kind: type, name: str, maker: str) -> Axes:
    """The Axes to draw on. A new figure of one Axes is told to keep its labels inside."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} is a {type(value).__name__}, but must come from {maker}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.5, 3.4))[1]
    figure = ax.figure
    if isinstance(figure, Figure) and len(figure.axes) == 1 and not figure.get_layout_engine():
        sides = ("left", "right", "bottom", "top")
        margins = {f"figure.subplot.{side}": getattr(figure.subplotpars, side) for side in sides}
        if ax.get_subplotspec() and margins.items() <= rcParams.items():
            figure.set_layout_engine("constrained")
    return ax


def draw_pools(ax: Axes, plan: Plan, title: str) -> ScalarMappable:
    """Pools of two or more; of very many, an evenly spaced selection."""
    shared = [pool for pool in plan.pools if len(pool) > 1]
    alone = len(plan.pools) - len(shared)
    drawn = shared[:: max(1, math.ceil(len(shared) / MOST_POOLS))]
    high = max(plan.risks.max(), 1e-12)
    low = np.clip(np.quantile(plan.risks, 0.05), high / 300, high / 2)
    cells = np.full((max(1, len(drawn)), max(map(len, drawn), default=1)), np.nan)
    for row, pool in zip(cells, drawn, strict=False):
        row[: len(pool)] = plan.risks[list(pool)].clip(min=low)
    x, y = np.arange(cells.shape[1] + 1), np.linspace(0, max(1, len(shared)), len(cells) + 1)
    edges: Look = {"edgecolors": "white", "linewidth": 0.4} if cells.shape[1] <= 100 else {}
    mesh = ax.pcolormesh(
        x + 0.5, y + 0.5, cells, cmap=_RISK_COLOURS, norm=LogNorm(low, high), **edges
    )
    if not shared:
        ax.text(0.5, 0.5, "Every sample is\ntested alone", ha="center", transform=ax.transAxes)
    notes = [f"{alone:,} tested alone"] if alone else []
    notes += [f"{len(drawn)} of {len(shared):,} pools drawn"] if len(drawn) < len(shared) else []
    if title:
        ax.set_title(title + (f"\n({'; '.join(notes)})" if notes else ""))
    else:
        ax.set_title("\n".join(notes), fontsize="small")
    ax.set(xlabel="Place in the pool", ylabel="Pool", ylim=(y[-1] + 0.5, 0.5))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return mesh


def add_risk_scale(mesh: ScalarMappable, ax: Axes, place: Axes | None = None) -> None:
    bar = ax.figure.colorbar(mesh, place, ax, label="Risk", extend="min")
    style.plain_log(bar.ax.yaxis, (1, 2, 5))


def mean_risk_axis(ax: Axes, means: pd.Index) -> None:
    """A tick at each mean risk that has room for its label."""
    style.plain_log(ax.xaxis)
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    room = 0.5 * np.ptp(np.log(means)) / inches
    ticks: list[float] = []
    for mean in sorted(means, reverse=True):
        if not ticks or math.log(ticks[-1] / mean) >= room:
            ticks.append(mean)
    ax.set(xticks=ticks, xlabel="Mean risk")


def draw_bands(ax: Axes, values: pd.DataFrame) -> None:
    """Each column's mean by mean risk, in a band that holds the middle 90% of populations."""
    groups = values.groupby("mean_risk")
    means, low, high = groups.mean(), groups.quantile(0.05), groups.quantile(0.95)
    small: Look = {"markersize": 4}
    for method in values:
        ax.plot(means.index, means[method], **small | style.line(method))
        shade: Look = {"color": style.colour(method), "alpha": 0.13}
        ax.fill_between(means.index, low[method], high[method], linewidth=0, **shade)
        if len(means) == 1:
            ax.vlines(means.index, low[method], high[method], linewidth=14, **shade)
    mean_risk_axis(ax, means.index)
    ax.grid(axis="y", color=PALE)
