"""Notebook 9: the best possible procedure for a few samples, and how far others are from it."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd
from matplotlib.ticker import PercentFormatter

import gtlib
from gtlib import checks
from gtlib.running.steps import Branch, Step
from gtlib.solvers.optimum import ITEM_LIMITS
from gtlib.support.display import counted, rounded_down
from gtlib.support.progress import Report
from gtlib.views import controls, markup, style
from gtlib.views.explorer import Explorer, View
from gtlib.views.figures.trees import draw_tree, numbered, tree_key
from gtlib.views.plots import mean_risk_axis
from gtlib.views.style import GREY, INK, PALE, Look, Picture, styled

_TREE_ITEMS = 4
_STUDY_ITEMS = 7  # the search among all procedures finishes within seconds for this many

# The ladder of costs, from the simplest procedure down to the lower bounds.
_LABELS = {
    "dorfman": "Dorfman",
    "sterrett": "Sterrett, ordered partition",
    "sterrett_any": "Sterrett, any partition",
    "nested": "Nested, in rising risk",
    "nested_any": "Nested, in any order",
    "optimum": "The optimum",
    "best_found": "The best procedure found",
    "search_bound": "The search's lower bound",
    "huffman": "Huffman bound",
    "entropy": "Entropy bound",
}
_PROCEDURES = ("dorfman", "sterrett", "sterrett_any", "nested", "nested_any")
_BOUNDS = ("search_bound", "huffman", "entropy")


def optimum_tree_explorer(risks: Iterable[float]) -> Explorer:
    """Draw the decision trees of the best nested procedure and of the best of all procedures.

    Parameters
    ----------
    risks : sequence of float
        The risks of two to four samples.

    Returns
    -------
    Explorer
        Its `result` maps "nested" and "all" to what `gtlib.optimum` returns for each.

    Examples
    --------
    >>> round(optimum_tree_explorer([0.1, 0.1, 0.1]).result["all"].expected_tests, 4)
    1.627
    """

    def draw(risks: list[float]) -> View:
        if risks is None or not 2 <= len(risks) <= _TREE_ITEMS:
            raise ValueError(f"Give 2 to {_TREE_ITEMS} risks: larger trees do not fit on the page")
        best = {among: gtlib.optimum(risks, among) for among in ("nested", "all")}
        trees = {among: gtlib.decision_tree(risks, best[among].protocol) for among in best}
        saving = best["nested"].expected_tests - best["all"].expected_tests
        text = f"Samples 1 to {len(risks)} have the risks {markup.listed(risks)}. "
        if saving > 0:
            text += (
                "A yellow box marks where a path first breaks the nested rule. "
                f"Breaking it saves {saving:.3g} expected tests."
            )
        else:
            text += "No procedure beats the best nested one here, so the two trees are the same."

        def data() -> pd.DataFrame:
            rows = [
                (among, numbered(branch.trace.positives), branch.trace.tests, branch.probability)
                for among, branches in trees.items()
                for branch in branches
            ]
            return pd.DataFrame(rows, columns=["among", "positive_items", "tests", "probability"])

        return View(
            _trees_figure(trees["nested"], trees["all"]), markup.paragraph(text), best, data
        )

    return Explorer(draw, {"risks": controls.typed("Risks", "risks", risks, wide=True)})


def _follows_nested_rule(steps: Sequence[Step]) -> bool:
    """Whether each test, while some items are known to hold a positive, takes a part of them."""
    suspects: set[int] = set()
    for step in steps:
        pool = set(step.items)
        if len(suspects) > 1 and not pool < suspects:
            return False
        suspects = pool if step.positive else suspects - pool
    return True


def _first_breaks_nested_rule(steps: Sequence[Step]) -> bool:
    return _follows_nested_rule(steps[:-1]) and not _follows_nested_rule(steps)


@styled
def _trees_figure(nested: Sequence[Branch], best: Sequence[Branch]) -> Picture:
    alt = "The decision trees of the best nested procedure and of the best of all procedures"
    figure = Picture(alt, 1.4 + 0.36 * len(best))
    titles = ("The best nested procedure", "The best of all procedures")
    for ax, title, branches in zip(figure.subplots(1, 2), titles, (nested, best), strict=True):
        mean = sum(branch.trace.tests * branch.probability for branch in branches)
        ax.set_title(f"{title}: {mean:.4f} expected tests")
        draw_tree(ax, branches, is_marked=_first_breaks_nested_rule)
    figure.legend(handles=tree_key(), loc="outside lower center", ncols=3)
    return figure


def _ladder(risks: checks.Risks, time_limit: float, progress: Report | bool) -> dict[str, float]:
    """The expected tests of each procedure, and the lower bounds, by the names in `_LABELS`."""
    p = checks.as_risks(risks)
    costs = {
        "dorfman": gtlib.plan(p, "dorfman").expected_tests,
        "sterrett": gtlib.plan(p, "sterrett", partition="ordered").expected_tests,
        "sterrett_any": gtlib.plan(p, "sterrett", partition="exact").expected_tests,
        "nested": gtlib.nested_expected_tests(p),
        "nested_any": gtlib.optimum(p, "nested", progress=progress).expected_tests,
    }
    if len(p) <= ITEM_LIMITS["all"]:
        best = gtlib.optimum(p, time_limit=time_limit, progress=progress)
        if best.proven_optimal:
            costs["optimum"] = best.expected_tests
        else:
            costs |= {"best_found": best.expected_tests, "search_bound": best.lower_bound}
    return costs | {"huffman": gtlib.huffman_bound(p), "entropy": gtlib.entropy_bound(p)}


def optimum_explorer(risks: Iterable[float], *, time_limit: float = 30) -> Explorer:
    """Set the expected tests of each kind of procedure beside the optimum and the lower bounds.

    Parameters
    ----------
    risks : sequence of float
        The risks of up to 14 samples. The optimum is computed for up to 8.
    time_limit : float
        The most seconds to spend on the search for the optimum.

    Returns
    -------
    Explorer
        Its `result` maps "dorfman", "sterrett", "sterrett_any", "nested", "nested_any", "optimum",
        "huffman" and "entropy" to expected tests. A search that was cut short gives "best_found"
        and "search_bound" in place of "optimum". Beyond 8 samples, all three are missing.

    Examples
    --------
    >>> costs = optimum_explorer([0.01, 0.01, 0.4, 0.4]).result
    >>> round(costs["sterrett"], 4), round(costs["optimum"], 4)
    (2.8379, 2.2383)
    """

    def draw(risks: list[float] | None, time_limit: float, progress: Report) -> View:
        most = ITEM_LIMITS["nested"]
        if risks is None or len(risks) > most:
            raise ValueError(f"Give 1 to {most} risks, such as 0.01, 0.02, 0.3")
        costs = _ladder(risks, time_limit, progress)
        html = markup.paragraph(_verdict(costs))

        def data() -> pd.DataFrame:
            return pd.DataFrame(costs.items(), columns=["method", "expected_tests"])

        return View(_ladder_figure(costs, len(risks)), html, costs, data)

    return Explorer(
        draw,
        {
            "risks": controls.typed("Risks", "risks", risks, wide=True),
            "time_limit": controls.typed("Time limit (s)", "time_limit", time_limit),
        },
        button="Solve",
    )


def _verdict(costs: dict[str, float]) -> str:
    """What is known of the optimum, in words."""
    if "optimum" in costs:
        return (
            f"The optimum is {costs['optimum']:.4f} expected tests, and the search has proved that "
            "no procedure takes fewer. The percentages are differences from it."
        )
    if "best_found" in costs:
        reason = "The search was cut short."
        low, high = costs["search_bound"], costs["best_found"]
    else:
        reason = f"The optimum is computed for up to {ITEM_LIMITS['all']} samples."
        low, high = costs["huffman"], costs["nested_any"]
    return f"{reason} Here the optimum lies between {rounded_down(low)} and {_rounded_up(high)}."


def _rounded_up(tests: float) -> str:
    return f"{math.ceil(tests * 1e4 - 1e-7) / 1e4:.4f}"


def _look(name: str) -> Look:
    """A procedure has its usual colour and marker, which is hollow in its less restricted form."""
    if name not in _PROCEDURES:
        return {"color": GREY, "marker": "x"} if name in _BOUNDS else {"color": INK, "marker": "s"}
    usual = style.line(name.removesuffix("_any"))
    look: Look = {"color": usual["color"], "marker": usual["marker"]}
    return look | {"mfc": "none", "ms": 11, "ls": "--"} if name.endswith("_any") else look


@styled
def _ladder_figure(costs: dict[str, float], items: int) -> Picture:
    figure = Picture("The expected tests of each procedure, beside the lower bounds", 3.6)
    ax = figure.subplots()
    for row, (name, cost) in enumerate(costs.items()):
        look: Look = _look(name) | {"ms": 9}
        ax.plot(cost, row, **look)
        text = rounded_down(cost) if name in _BOUNDS else f"{cost:.4f}"
        if "optimum" in costs and name != "optimum":
            text += f"  ({cost / costs['optimum'] - 1:+z.1%})"
        ax.text(1.02, row, text, va="center", transform=ax.get_yaxis_transform())
    if "optimum" in costs:
        ax.axvline(costs["optimum"], color=INK, lw=1, zorder=1)
    ax.set_yticks(range(len(costs)), [_LABELS[name] for name in costs])
    ax.grid(axis="y", color=PALE)
    ax.set_ylim(len(costs) - 0.4, -0.6)
    ax.set_xlabel(f"Expected tests (testing one by one takes {items})")
    return figure


def optimum_study_explorer(
    mean_risks: Iterable[float], *, population: int = 6, replicates: int = 50, seed: int = 0
) -> Explorer:
    """Compare each kind of procedure with the optimum, over small random populations.

    Parameters
    ----------
    mean_risks : sequence of float
        The mean risks at which populations are drawn, by `gtlib.draw_risks`.
    population : int
        The number of samples in a population, up to 7.
    replicates : int
        The number of populations at each mean risk.
    seed : int
        Fixes the populations.

    Returns
    -------
    Explorer
        Its `result` is a DataFrame of expected tests. It has a row for each mean risk and
        replicate, and a column for each name in the result of `optimum_explorer`.

    Examples
    --------
    >>> optimum_study_explorer([0.05, 0.2], population=3, replicates=2).result.shape
    (4, 8)
    """

    def draw(
        mean_risks: list[float], population: int, replicates: int, seed: int, progress: Report
    ) -> View:
        instead = "For more, the search for each optimum can take minutes."
        checks.at_most(population, _STUDY_ITEMS, "This study", instead)
        names = ["mean_risk", "replicate"]
        cases = pd.MultiIndex.from_product([sorted(mean_risks), range(replicates)], names=names)
        rows: list[dict[str, float]] = []
        for mean_risk, replicate in cases:
            progress(len(rows) / len(cases), f"Mean risk {mean_risk:g}")
            risks = gtlib.draw_risks(mean_risk, population, seed=seed, replicate=replicate)
            rows.append(_ladder(risks, math.inf, progress=False))
        costs = pd.DataFrame(rows, cases)
        means = costs.groupby("mean_risk").mean()
        size = counted(population, "sample")
        caption = f"Mean expected tests over {replicates:,} populations of {size}"
        html = markup.table(
            ["Mean risk", *(f"{mean_risk:g}" for mean_risk in means.index)],
            [[_LABELS[name], *(f"{tests:.3f}" for tests in means[name])] for name in costs],
            caption,
        )
        return View(_study_figure(means), html, costs, costs.reset_index)

    return Explorer(
        draw,
        {
            "mean_risks": controls.typed("Mean risks", "mean_risks", mean_risks),
            "population": controls.typed("Samples", "population", population),
            "replicates": controls.typed("Populations", "replicates", replicates),
            "seed": controls.typed("Seed", "seed", seed),
        },
        button="Run the study",
    )


@styled
def _study_figure(means: pd.DataFrame) -> Picture:
    figure = Picture("How many more tests each procedure takes than the optimum, by mean risk", 3.8)
    everything, close_up = figure.subplots(1, 2)
    panels = (
        (everything, "All five procedures", _PROCEDURES),
        (close_up, "The same without Dorfman", _PROCEDURES[1:]),
    )
    for ax, title, names in panels:
        for name in names:
            excess = (means[name] / means["optimum"] - 1).round(12)
            ax.plot(means.index, excess, label=_LABELS[name], clip_on=False, **_look(name))
        mean_risk_axis(ax, means.index)
        ax.set(title=title, ylim=(0, max(ax.get_ylim()[1], 0.001)))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    everything.set_ylabel("Tests beyond the optimum")
    figure.legend(handles=everything.lines, loc="outside lower center", ncols=3)
    return figure
