"""Notebook 1: one pool. Items are numbered from 1, as in the formulas."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

import gtlib
from gtlib import checks
from gtlib.bounds import UNGAR_CUTOFF, entropies
from gtlib.checks import Floats
from gtlib.procedures import REGISTRY
from gtlib.procedures.costs import Costs
from gtlib.running.steps import Branch, Trace
from gtlib.support.display import counted
from gtlib.views import controls, markup, style
from gtlib.views.explorer import Explorer, View
from gtlib.views.figures.frames import frame
from gtlib.views.readouts import ACCURACY_HEADER, accuracy_cells
from gtlib.views.style import GREY, INK, NEGATIVE, PALE, POSITIVE, Look, Picture, styled

_TREE_ITEMS = 4
_LARGEST_POOL = 100


def _items(indices: Iterable[int]) -> str:
    return " ".join(str(index + 1) for index in indices)


def tree_explorer(risks: checks.Risks, procedure: str = "sterrett") -> Explorer:
    """The decision tree for the first two to four of some risks. The result is its branches."""

    def draw(risks: list[float], procedure: str, size: int) -> View:
        if size > len(risks):
            raise ValueError(f"A pool of {size} needs {size} risks, but {len(risks)} are given")
        branches = gtlib.decision_tree(risks[:size], procedure)
        mean = sum(branch.trace.tests * branch.probability for branch in branches)
        text = (
            f"Items 1 to {size} have the risks {markup.listed(risks[:size])}. Tests times "
            f"probability, summed over the {len(branches)} branches, is {mean:.6f} expected tests."
        )

        def data() -> pd.DataFrame:
            rows = [(_items(b.trace.positives), b.trace.tests, b.probability) for b in branches]
            return pd.DataFrame(rows, columns=["positive_items", "tests", "probability"])

        return View(tree_figure(branches, procedure), markup.paragraph(text), branches, data)

    p = checks.as_risks(risks)
    return Explorer(
        draw,
        {
            "procedure": controls.procedure(procedure),
            "size": controls.count("Pool size", min(3, len(p)), 2, _TREE_ITEMS),
            "risks": controls.typed("Risks", "pool_risks", p, wide=True),
        },
    )


@styled
def tree_figure(branches: Sequence[Branch], procedure: str) -> Picture:
    """Tests from left to right. A negative reading leads up, and a positive one down."""
    label = REGISTRY[procedure].label
    margins = {"left": 0.01, "right": 0.99, "bottom": 0.01, "top": 0.99}
    figure, (ax,) = frame(f"The decision tree of {label}", 1.3 + 0.29 * len(branches), margins)
    paths = [[step for step in branch.trace.steps if not step.deduced] for branch in branches]
    depth = max(map(len, paths))
    edges: dict[bool, list] = {False: [], True: []}
    box = {"boxstyle": "round,pad=0.3", "fc": "white", "ec": style.colour(procedure), "lw": 1.5}

    def place(rows: list[int], level: int) -> tuple[float, float]:
        if len(paths[rows[0]]) == level:
            return 0.62, rows[0]
        x = 0.05 + 0.56 * level / depth
        sides = {side: [r for r in rows if paths[r][level].positive == side] for side in edges}
        ends = {side: place(taken, level + 1) for side, taken in sides.items() if taken}
        y = sum(end[1] for end in ends.values()) / len(ends)
        for positive, end in ends.items():
            edges[positive].append([(x, y), (x, end[1]), end])
        items = " ".join(str(item + 1) for item in paths[rows[0]][level].items)
        ax.text(x, y, items, ha="center", va="center", bbox=box)
        return x, y

    place(list(range(len(branches))), 0)
    looks = {False: (GREY, "--", "reads negative"), True: (POSITIVE, "-", "reads positive")}
    for positive, (colour, dashes, name) in looks.items():
        lines = LineCollection(edges[positive], colors=colour, linestyles=dashes, label=name)
        ax.add_collection(lines)
    rows = [("Positive items", "Tests", "Probability")]
    for branch in branches:
        found = ", ".join(str(item + 1) for item in branch.trace.positives) or "none"
        found += " (deduced)" if branch.trace.steps[-1].deduced else ""
        rows.append((found, str(branch.trace.tests), f"{branch.probability:.6f}"))
    for y, row in enumerate(rows, -1):
        for x, text, side in zip((0.63, 0.85, 0.99), row, ("left", "right", "right"), strict=True):
            ax.text(x, y, text, ha=side, va="center", weight="bold" if y < 0 else "normal")
    ax.text(0, -1, f"{label}: each box is a test of the items in it", va="center", size=10.5)
    ax.set(xlim=(0, 1), ylim=(len(branches) + 0.7, -1.7))
    ax.legend(loc="lower left", ncols=2, borderpad=0)
    ax.set_axis_off()
    return figure


def steps_explorer(procedure: str = "sterrett") -> Explorer:
    """Step through a procedure on eight items whose states you set. The result is the Trace."""

    def draw(states: list[bool], procedure: str, shown: int) -> View:
        traces = {name: gtlib.carry_out(states, name) for name in REGISTRY}
        trace = traces[procedure]
        totals = ", ".join(f"{REGISTRY[name].label} {t.tests}" for name, t in traces.items())
        done = f"{min(shown, len(trace.steps))} of {counted(len(trace.steps), 'step')} shown."
        text = markup.paragraph(f"{done} Tests needed for these states: {totals}.")

        def data() -> pd.DataFrame:
            steps = enumerate(trace.steps[:shown], 1)
            rows = [(i, _items(step.items), step.positive, step.deduced) for i, step in steps]
            return pd.DataFrame(rows, columns=["step", "items", "positive", "deduced"])

        return View(steps_figure(trace, states, shown, procedure), text, trace, data)

    return Explorer(
        draw,
        {
            "procedure": controls.procedure(procedure),
            "shown": controls.count("Up to step", 15, 1, 15),
            "states": controls.Switches("Positive items", [i in (2, 5) for i in range(1, 9)]),
        },
    )


@styled
def steps_figure(trace: Trace, states: Sequence[bool], shown: int, procedure: str) -> Picture:
    """A row for each of the first `shown` steps, with room for the longest possible run."""
    k = len(states)
    margins = {"left": 0.07, "right": 0.99, "bottom": 0.15, "top": 0.93}
    figure, (ax,) = frame(f"The steps of {REGISTRY[procedure].label} on one pool", 4.2, margins)
    for row, step in enumerate(trace.steps[:shown], 1):
        fill = "white" if step.deduced else POSITIVE if step.positive else NEGATIVE
        edge: Look = {"edgecolor": POSITIVE, "hatch": "////"} if step.deduced else {}
        ax.barh(row, len(step.items) - 0.1, 0.8, step.items[0] + 0.55, color=fill, **edge)
        if not step.deduced:
            sign, ink = ("+", "white") if step.positive else ("\N{MINUS SIGN}", INK)
            ax.text(np.mean(step.items) + 1, row, sign, ha="center", va="center", color=ink)
        kind = "deduce" if step.deduced else "test alone" if len(step.items) == 1 else "test pool"
        reading = "positive" if step.positive else "negative"
        ax.text(k + 0.7, row, f"{kind}: {reading}", va="center")
    names = [f"{i}\n{'positive' if state else 'clean'}" for i, state in enumerate(states, 1)]
    ax.set_xticks(range(1, k + 1), names)
    for name, state in zip(ax.get_xticklabels(), states, strict=True):
        name.set(color=POSITIVE if state else INK, weight="bold" if state else "normal")
    ax.set(xlim=(0.4, k + 2.6), ylim=(2 * k - 0.4, 0.4))
    style.fixed_ticks(ax.yaxis, range(1, 2 * k, 2))
    ax.set(xlabel="Item, and its true state", ylabel="Step", title=REGISTRY[procedure].label)
    return figure


def size_explorer(risk: float) -> Explorer:
    """Tests per item against pool size, at equal risks. The result is each best size."""
    costs = {name: Costs.of(rule) for name, rule in REGISTRY.items()}

    def per_item(name: str, risk: float, largest: int) -> Floats:
        return costs[name].runs(np.full(largest, risk)) / np.arange(1, largest + 1)

    def reach(risk: float) -> int:
        """Past every procedure's best size, which is near sqrt(2 / risk) or below."""
        return max(_LARGEST_POOL, int(3 / risk**0.5))

    grid = np.geomspace(1e-4, 0.5, 300)
    best = pd.DataFrame({n: [per_item(n, p, reach(p)).min() for p in grid] for n in costs}, grid)
    best["entropy"] = entropies(grid[:, None])

    def draw(risk: float) -> View:
        if risk < 1e-8:
            raise ValueError(f"risk is {risk:g}, but this explorer draws risks from 1e-08 up")
        curves = {name: per_item(name, risk, reach(risk)) for name in costs}
        sizes = {name: int(curve.argmin()) + 1 for name, curve in curves.items()}
        rows = [
            (REGISTRY[name].label, sizes[name], f"{curve.min():.4f}", f"{1 - curve.min():.1%}")
            for name, curve in curves.items()
        ]
        header = ["Procedure", "Best size", "Tests per item", "Saving over one by one"]

        def data() -> pd.DataFrame:
            by_size = pd.DataFrame({"panel": "left", "risk": risk, **curves})
            by_size.insert(2, "pool_size", pd.array(by_size.index + 1, dtype="Int64"))
            return pd.concat([by_size, best.reset_index(names="risk").assign(panel="right")])

        table = markup.table(header, rows, f"At risk {risk:g}")
        return View(sizes_figure(risk, curves, best), table, sizes, data)

    risk = checks.inner_probability(risk, "risk")
    return Explorer(draw, {"risk": controls.log_share("Risk", risk, 0.001, 0.5)})


@styled
def sizes_figure(risk: float, per_item: Mapping[str, Floats], best: pd.DataFrame) -> Picture:
    """Tests per item by pool size at one risk, and at the best size by risk (`best`'s index)."""
    alt = "Tests per item against pool size, and at the best size against risk"
    margins = {"left": 0.08, "right": 0.98, "bottom": 0.21, "top": 0.92, "wspace": 0.2}
    figure, (left, right) = frame(alt, 3.9, margins, "ab")
    # Close up on the left, and a linear axis on the right: otherwise the curves merge in pairs.
    widest = max(6, int(2.2 * max(costs.argmin() + 1 for costs in per_item.values())))
    least = [costs.min() for costs in per_item.values()]
    for i, (name, costs) in enumerate(per_item.items()):
        look = style.line(name) | {"lw": 1.5, "ms": 7, "linestyle": "--" if i % 2 else "-"}
        shown = costs[:widest]
        left.plot(range(1, len(shown) + 1), shown, markevery=[int(costs.argmin())], **look)
        right.plot(best.index, best[name], **look | {"marker": "", "label": ""})
    right.plot(best.index, best["entropy"], ":", color=INK, label="Entropy")
    right.axvline(risk, color=GREY, lw=1, label="Your risk")
    right.axvline(UNGAR_CUTOFF, color=POSITIVE, lw=1, ls="--", label="Ungar's cut-off")
    left.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    left.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    left.set(xlabel="Pool size", ylabel="Expected tests per item")
    left.set(title=f"At risk {risk:.3g}; markers show the best size")
    left.set(xlim=(0.7, widest + 0.3), ylim=(0.95 * min(least), 1.25 * max(least)))
    right.set(xlabel="Risk of each item", title="Tests per item at the best size")
    right.set(xlim=(0, 0.5), ylim=(0, 1.05))
    style.fixed_ticks(right.yaxis, (0, 0.5, 1))
    right.legend(loc="lower right", framealpha=1, frameon=True, edgecolor="white")
    figure.legend(handles=left.lines, loc="lower center", ncols=len(per_item))
    return figure


def order_explorer(risks: checks.Risks, procedure: str = "sterrett") -> Explorer:
    """The cost of every order of up to seven items. The result is those costs."""

    def draw(risks: list[float], procedure: str) -> View:
        p = np.sort(risks)
        orders = list(itertools.permutations(range(len(p))))
        closed_form = REGISTRY[procedure].closed_form
        costs = np.array([closed_form(pool) for pool in p[np.array(orders)]])
        marked = {
            "Published order": orders.index(tuple(gtlib.published_order(p, procedure))),
            "Optimal order": orders.index(tuple(gtlib.best_order(p, procedure))),
        }
        rows = [
            (
                name,
                markup.listed(p[list(orders[at])]),
                f"{costs[at]:.7f}",
                f"{(costs < costs[at] - 1e-12).sum():,}",
            )
            for name, at in marked.items()
        ]
        header = ["", "Risks, first tested first", "Expected tests", "Orders that do better"]
        figure = orders_figure(costs, np.array(orders)[:, -1], marked, p, procedure)
        published, optimal = costs[list(marked.values())]
        verdict = (
            f"The published order costs {100 * (published / optimal - 1):.2g}% more."
            if published > optimal + 1e-12
            else "On this pool the published order is optimal."
        )

        def data() -> pd.DataFrame:
            places = [f"risk_at_place_{place + 1}" for place in range(len(p))]
            return pd.DataFrame(p[np.array(orders)], columns=places).assign(expected_tests=costs)

        return View(figure, markup.table(header, rows) + markup.paragraph(verdict), costs, data)

    return Explorer(
        draw,
        {
            "procedure": controls.procedure(procedure),
            "risks": controls.typed("Risks", "pool_risks", risks),
        },
    )


@styled
def orders_figure(
    costs: Floats, last: Floats, marked: Mapping[str, int], risks: Floats, procedure: str
) -> Picture:
    """Every order's cost, by the rank of its `last` item. `marked` names some of the orders."""
    figure = Picture("The expected tests of every order of one pool")
    ax = figure.subplots()
    # Orders that share a last item spread sideways by cost, so that none hides another.
    x = np.empty(len(costs))
    for rank in range(len(risks)):
        group = np.flatnonzero(last == rank)
        spread = np.linspace(-0.3, 0.3, len(group)) if len(group) > 1 else 0
        x[group[np.argsort(costs[group], kind="stable")]] = rank + spread
    for rank in range(0, len(risks), 2):
        ax.axvspan(rank - 0.5, rank + 0.5, color=PALE, alpha=0.4, lw=0)
    size = 5 if len(costs) < 200 else 2
    ax.plot(x, costs, "o", color=style.colour(procedure), ms=size, mew=0, label="One order")
    for (name, at), marker, width in zip(marked.items(), "so", (15, 11), strict=True):
        ring: Look = {
            "ms": width,
            "mfc": "none",
            "mew": 1.8,
            "color": INK if marker == "o" else POSITIVE,
        }
        ax.plot(x[at], costs[at], marker, label=f"{name}: {costs[at]:.5f}", **ring)
    ax.set_xticks(range(len(risks)), [f"{risk:.4g}" for risk in risks])
    ax.set(xlabel="Risk of the item that goes last", ylabel="Expected tests")
    ax.set_title(f"{REGISTRY[procedure].label}: all {len(costs):,} orders")
    ax.margins(y=0.1)
    ax.set_xlim(-0.5, len(risks) - 0.5)
    if np.ptp(costs) < 1e-9:
        ax.set_ylim(costs[0] - 0.05, costs[0] + 0.05)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1.2)
    return figure


def distribution_explorer(risk: float) -> Explorer:
    """The distribution of one pool's tests, at equal risks. The result is the Evaluations."""

    def draw(risk: float, size: int, sensitivity: float, specificity: float) -> View:
        assay = gtlib.Assay(sensitivity, specificity)
        results = {
            name: gtlib.evaluate([risk] * size, [range(size)], name, assay=assay)
            for name in REGISTRY
        }
        rows = [
            (
                REGISTRY[name].label,
                f"{result.expected_tests:.3f}",
                f"{result.variance**0.5:.3f}",
                len(result.pmf) - 1,
                *accuracy_cells(result),
            )
            for name, result in results.items()
        ]
        header = ["Procedure", "Mean", "Standard deviation", "Most", *ACCURACY_HEADER]
        pmfs = {name: result.pmf for name, result in results.items()}

        def data() -> pd.DataFrame:
            columns = {name: pd.Series(pmf) for name, pmf in pmfs.items()}
            return pd.DataFrame(columns).fillna(0).reset_index(names="tests")

        return View(distributions_figure(pmfs), markup.table(header, rows), results, data)

    return Explorer(
        draw,
        {
            "risk": controls.log_share("Risk", checks.inner_probability(risk, "risk"), 0.001, 0.5),
            "size": controls.count("Pool size", 8, 2, 20),
            "sensitivity": controls.share("Sensitivity", 1.0, 0.5),
            "specificity": controls.share("Specificity", 1.0, 0.5),
        },
    )


@styled
def distributions_figure(pmfs: Mapping[str, Floats]) -> Picture:
    alt = "The distribution of the number of tests in one pool, by procedure"
    figure, (ax,) = frame(alt, 3.3, {"left": 0.07, "right": 0.99, "bottom": 0.15, "top": 0.97})
    width = 0.8 / len(pmfs)
    handles = []
    for i, (name, pmf) in enumerate(pmfs.items()):
        x = np.flatnonzero(pmf) + (i + 0.5) * width - 0.4
        look: Look = style.line(name) | {"linestyle": "none"}
        ax.vlines(x, 0, pmf[pmf > 0], color=look["color"], lw=2)
        handles += ax.plot(x, pmf[pmf > 0], clip_on=False, **look)
    ax.xaxis.set_major_locator(MaxNLocator(20, integer=True))
    ax.set(xlabel="Number of tests", ylabel="Probability", ylim=(0, 1))
    ax.set_xlim(0.4, max(map(len, pmfs.values())) - 0.4)
    ax.legend(handles=handles)
    return figure
