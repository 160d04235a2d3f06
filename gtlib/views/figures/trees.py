"""A decision tree, drawn with a row for each path. Samples are numbered from 1."""

from collections.abc import Callable, Iterable, Sequence

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from gtlib.running.steps import Branch, Step, Trace
from gtlib.views.style import GREY, INK, POSITIVE, Look

Tests = tuple[Step, ...]  # the first tests of a path, with their results

_MARKED = "#ffe066"
_LINES: dict[bool, Look] = {
    False: {"color": GREY, "linestyle": "--", "label": "After a negative result"},
    True: {"color": POSITIVE, "linestyle": "-", "label": "After a positive result"},
}


def numbered(items: Iterable[int]) -> str:
    return " ".join(str(item + 1) for item in items)


def tree_key() -> list[Line2D]:
    """The entries of a tree's legend."""
    key = [Line2D([], [], **look) for look in _LINES.values()]
    return [*key, Line2D([], [], linestyle="none", label="* Deduced without a test of its own")]


def draw_tree(
    ax: Axes,
    branches: Sequence[Branch],
    *,
    probabilities: bool = False,
    is_marked: Callable[[Tests], bool] = lambda tests: False,
) -> None:
    """A negative result leads along the row, and a positive one down. A table ends the rows.

    A box is yellow if `is_marked` holds for the tests up to and including it.
    """
    paths = sorted(branches, key=lambda branch: [step.positive for step in branch.trace.steps])
    # The tree spans 0 to 1, and the table stands to its right.
    spacing = 1 / max(branch.trace.tests for branch in paths)
    row_of: dict[Tests, int] = {}  # a box's row, by the tests that lead to it
    lines: dict[bool, list] = {False: [], True: []}
    for row, branch in enumerate(paths):
        tests = branch.trace.steps[: branch.trace.tests]
        for column, test in enumerate(tests):
            before, after, x = tests[:column], tests[: column + 1], column * spacing
            if before not in row_of:
                row_of[before] = row
                fill = _MARKED if is_marked(after) else "white"
                box = {"boxstyle": "round", "fc": fill, "ec": INK}
                ax.text(x, row, numbered(test.items), ha="center", va="center", bbox=box)
            if after not in row_of:
                end = 0.97 if after == tests else x + spacing
                lines[test.positive].append([(x, row_of[before]), (x, row), (end, row)])
    for positive, look in _LINES.items():
        ax.add_collection(LineCollection(lines[positive], linewidth=1.3, **look))

    columns = [
        (1.0, "left", "Positive", [_positives(branch.trace) for branch in paths]),
        (1.28 if probabilities else 1.45, "right", "Tests", [str(b.trace.tests) for b in paths]),
    ]
    if probabilities:
        columns.append((1.48, "right", "Probability", [f"{b.probability:.6f}" for b in paths]))
    for x, side, heading, cells in columns:
        ax.text(x, -1, heading, ha=side, va="center", weight="bold")
        for row, cell in enumerate(cells):
            ax.text(x, row, cell, ha=side, va="center")
    ax.set(xlim=(-0.1, 1.5), ylim=(len(paths) - 0.4, -1.6))
    ax.set_axis_off()


def _positives(trace: Trace) -> str:
    deduced = {step.items[0] for step in trace.steps if step.deduced}
    names = [f"{item + 1}*" if item in deduced else str(item + 1) for item in trace.positives]
    return " ".join(names) or "none"
