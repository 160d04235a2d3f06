"""Notebook 6, first part: stepping through one policy or array. Items are numbered from 1."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

import gtlib
from gtlib import checks
from gtlib.checks import Risks
from gtlib.planning.result import Plan
from gtlib.planning.table import TABLE, label, spelled
from gtlib.schemes.policy import Policy
from gtlib.support.display import counted
from gtlib.views import controls, markup, style
from gtlib.views.explorer import Explorer, View
from gtlib.views.figures.frames import frame
from gtlib.views.style import GREY, INK, NEGATIVE, POSITIVE, Look, Picture, styled

_POLICY_ITEMS, _POLICY_ROUNDS, _LONGEST_SIDE = 10, 6, 10
_HELD = "#f7ecb5"
_WAYS = {
    "positive": (POSITIVE, "-", "if this pool was positive"),
    "known": ("#0072b2", "--", "held-back samples, if the others were all negative"),
    "afresh": (GREY, ":", "held-back samples, if any of the others was positive"),
}


class Move(NamedTuple):
    """What a policy does with a stretch in one round. With no tests, `held` is deduced."""

    round: int
    tests: list[tuple[int, ...]]
    held: tuple[int, ...]
    why: str  # a key of _WAYS
    taken: bool  # with the positives that the reader chose
    later: list[Move]

    def walk(self) -> Iterator[Move]:
        yield self
        for move in self.later:
            yield from move.walk()


def policy_choice(procedure: str) -> controls.Control:
    """A menu of the procedures that the deadline recursion plans."""
    names = [name for name, row in TABLE.items() if row.scheme is Policy]
    name = checks.one_of(spelled(procedure), names, "procedure")
    return controls.choice("Procedure", {label(x): x for x in names}, name)


def policy_explorer(risks: Risks, procedure: str = "adaptive", *, max_rounds: int = 4) -> Explorer:
    """Draw the plan for a few samples within a deadline, as a tree to step through.

    Parameters
    ----------
    risks
        Up to ten samples' chances of being positive. The figure numbers them in order of risk.
    procedure
        "adaptive", "adaptive_confirmed" or "hierarchical".
    max_rounds
        The deadline: the most rounds of testing allowed, up to 6.

    Returns
    -------
    Explorer
        Its result is the Plan.

    Examples
    --------
    >>> from gtlib import views
    >>> round(views.policy_explorer([0.1, 0.2], max_rounds=3).result.expected_tests, 2)
    1.38
    """
    p = np.sort(checks.as_risks(risks))
    checks.at_most(len(p), _POLICY_ITEMS, "The tree of a policy", "Give fewer risks.")
    if checks.whole_number(max_rounds, "max_rounds") > _POLICY_ROUNDS:
        raise ValueError(f"max_rounds is {max_rounds:,}, but the tree shows {_POLICY_ROUNDS}")

    def draw(procedure: str, deadline: int, shown: int, states: list[bool]) -> View:
        plan = gtlib.plan(p, procedure, max_rounds=deadline, partition="ordered")
        root = _first_move(plan, states)
        taken = [move for move in root.walk() if move.taken]
        tests = [(move.round, test) for move in taken for test in move.tests]
        rounds = max(number for number, _ in tests)
        story = [
            f"Round {number}. " + " ".join(_told(m, states) for m in taken if m.round == number)
            for number in range(1, min(shown, rounds) + 1)
        ]
        text = (
            f"In all, this outcome takes {counted(len(tests), 'test')} in "
            f"{counted(rounds, 'round')}. Over all outcomes the policy averages "
            f"{plan.expected_tests:.4f} tests, and never takes more than "
            f"{counted(plan.evaluate().most_rounds, 'round')}."
        )

        def data() -> pd.DataFrame:
            rows = [
                (m.round, "; ".join(map(_named, m.tests)), _named(m.held), m.taken)
                for m in root.walk()
                if m.tests
            ]
            return pd.DataFrame(rows, columns=["round", "tests", "held_back", "in_this_batch"])

        figure = policy_figure(root, states, shown, deadline, procedure)
        return View(figure, markup.bullets(story) + markup.paragraph(text), plan, data)

    return Explorer(
        draw,
        {
            "procedure": policy_choice(procedure),
            "deadline": controls.count("Deadline", max_rounds, 1, _POLICY_ROUNDS),
            "shown": controls.count("Up to round", _POLICY_ROUNDS, 1, _POLICY_ROUNDS),
            "states": controls.Switches(
                "Positive samples", [i == len(p) - 2 for i in range(len(p))]
            ),
        },
    )


def _first_move(plan: Plan, states: Sequence[bool]) -> Move:
    """The plan's policies unfolded into one tree, with the path that these states take."""

    def unfold(policy: Policy, pool: list[int], node: int, at: int, why: str, taken: bool) -> Move:
        if node < 0:
            return Move(at, [], (pool[~node],), why, taken, [])
        places, leads, held = policy.nodes[node]
        tests = [tuple(pool[i] for i in test) for test in places]
        hits = [any(states[i] for i in test) for test in tests]
        onward = [(x, "positive", hit) for x, hit in zip(leads, hits, strict=True) if x >= 0]
        rest: tuple[int, ...] = ()
        if held:
            onward += [(held[0], "known", not any(hits)), (held[1], "afresh", any(hits))]
            rest = tuple(pool[places[-1][-1] + 1 : policy.nodes[held[1]][0][-1][-1] + 1])
        later = [unfold(policy, pool, x, at + 1, way, taken and go) for x, way, go in onward]
        return Move(at, tests, rest, why, taken, later)

    firsts = []
    for pool, scheme in zip(plan.pools, plan._schemes, strict=True):
        if not isinstance(scheme, Policy):  # a Dorfman pool
            scheme = Policy.of_tree(list(range(len(pool))), "pool")[1]
        firsts.append(unfold(scheme, sorted(pool), 0, 1, "", True))
    tests = [test for move in firsts for test in move.tests]
    return Move(1, tests, (), "", True, [later for move in firsts for later in move.later])


def _named(stretch: Sequence[int]) -> str:
    return "\N{EN DASH}".join(str(i + 1) for i in sorted({*stretch[:1], *stretch[-1:]}))


def _told(move: Move, states: Sequence[bool]) -> str:
    if not move.tests:  # a deduction is told with the tests that it rests on
        return ""
    hits = [any(states[i] for i in test) for test in move.tests]
    readings = (
        f"{_named(test)} ({'positive' if hit else 'negative'})"
        for test, hit in zip(move.tests, hits, strict=True)
    )
    noun = "samples" if sum(map(len, move.tests)) > 1 else "sample"
    text, held = f"Test {noun} {', '.join(readings)}", _named(move.held)
    if not held:
        return f"{text}."
    if any(hits):
        lesson = f"That explains the earlier positive, so nothing is known of {held}"
    elif len(move.held) == 1:
        lesson = f"So {held} must be positive, and needs no test"
    else:
        lesson = f"So {held} must hold a positive"
    return f"{text}, and hold back {held}. {lesson}."


@styled
def policy_figure(
    root: Move, states: Sequence[bool], shown: int, deadline: int, name: str
) -> Picture:
    """A column for each round, in which every item has its own place."""
    n, leaves = len(states), sum(not move.later for move in root.walk())
    height, pitch, size = 1.55 + 0.28 * leaves, n + 2.5, 8.5 if n * deadline <= 48 else 7
    margins = {"left": 0.01, "right": 0.99, "bottom": 0.75 / height, "top": 1 - 0.3 / height}
    alt = "A policy as a tree, with a column for each round"
    figure, (ax,) = frame(alt, height, margins)
    boxes: list[Rectangle] = []
    edges, rows = [], iter(range(leaves))

    def box(move: Move, run: Sequence[int], y: float, fill: str, dashes: str = "-") -> None:
        x, lit = (move.round - 1) * pitch, move.taken and move.round - (not move.tests) <= shown
        paint: Look = {"fc": fill if lit else "white", "ec": INK if lit else GREY, "ls": dashes}
        boxes.append(Rectangle((x + run[0] + 0.08, y - 0.36), len(run) - 0.16, 0.72, **paint))
        ink = "white" if lit and fill == POSITIVE else INK if lit else GREY
        for i in run:
            ax.text(x + i + 0.5, y, str(i + 1), ha="center", va="center_baseline", c=ink, size=size)
        if not move.tests:
            ax.text(x + run[0], y - 0.08, "deduced ", ha="right", va="bottom", c=GREY, size=7)

    def place(move: Move) -> tuple[float, float]:
        ends = [place(later) for later in move.later]
        y = (ends[0][1] + ends[-1][1]) / 2 if ends else next(rows)
        runs, left = [*move.tests, move.held] if move.held else move.tests, (move.round - 1) * pitch
        for test in move.tests:
            box(move, test, y, POSITIVE if any(states[i] for i in test) else NEGATIVE)
        if move.held:
            box(move, move.held, y, *((_HELD, "--") if move.tests else (POSITIVE, "--")))
        start, fork = (left + runs[-1][-1] + 1, y), left + n + 0.6
        if ends:
            ax.plot([start[0], fork], [y, y], color=GREY, lw=0.8)
        for later, end in zip(move.later, ends, strict=True):
            lit = later.taken and move.round <= shown
            edges.append(([(fork, y), (fork + 1.5, end[1]), end], *_WAYS[later.why][:2], lit))
        return left + runs[0][0], y

    place(root)
    if edges:
        paths, colours, dashes, lit = map(list, zip(*edges, strict=True))
        widths = [2.2 if on else 0.9 for on in lit]
        ax.add_collection(LineCollection(paths, colors=colours, linestyles=dashes, lw=widths))
    ax.add_collection(PatchCollection(boxes, match_original=True, zorder=2.5))
    for number in range(deadline):
        ax.text(number * pitch + n / 2, -1.1, f"Round {number + 1}", ha="center", weight="bold")
        ax.axvspan(number * pitch - 0.3, number * pitch + n + 0.3, color="#f4f4f4", zorder=0)
    ax.set(xlim=(-0.4, max(deadline, 3) * pitch - 2.1), ylim=(leaves - 0.3, -1.8))
    ax.set_title(
        f"{label(name)}: each solid box is one test, and the coloured boxes are the path taken"
    )
    ax.set_axis_off()
    keys = [
        Patch(fc=POSITIVE, ec=INK, label="reads positive"),
        Patch(fc=NEGATIVE, ec=INK, label="reads negative"),
        Patch(fc=_HELD, ec=INK, ls="--", label="held back, not tested"),
        *(Line2D([], [], color=c, ls=dashes, label=words) for c, dashes, words in _WAYS.values()),
    ]
    figure.legend(handles=keys, loc="lower center", ncols=2, borderpad=0)
    return figure


def array_explorer(risk: float = 0.05, side: int = 8) -> Explorer:
    """Draw a square array, whose rows and columns are pools, and compare it with Dorfman's pools.

    Parameters
    ----------
    risk
        Each sample's chance of being positive.
    side
        The number of samples in each row and in each column, from 2 to 10.

    Returns
    -------
    Explorer
        Its result is the array's Evaluation.

    Examples
    --------
    >>> from gtlib import views
    >>> round(views.array_explorer(0.05, side=8).result.expected_tests, 2)
    24.73
    """
    if not 2 <= checks.whole_number(side, "side") <= _LONGEST_SIDE:
        raise ValueError(f"side is {side:,}, but must be from 2 to {_LONGEST_SIDE}")

    def evaluated(risk: float, side: int) -> gtlib.Evaluation:
        block = np.arange(side**2).reshape(side, side).tolist()
        return gtlib.evaluate([risk] * side**2, [block], "array")

    def draw(side: int, risk: float, shown: int, positives: list[int]) -> View:
        states = np.isin(np.arange(side**2) + 1, positives).reshape(side, side)
        suspects = np.outer(states.any(axis=1), states.any(axis=0))
        sides = range(2, _LONGEST_SIDE + 1)
        per_item = pd.Series({k: evaluated(risk, k).expected_tests / k**2 for k in sides})
        sizes = np.arange(2, _LONGEST_SIDE + 1)
        dorfman = min(1.0, float((1 / sizes + 1 - (1 - risk) ** sizes).min()))
        story = list(_array_story(states, suspects))[:shown]
        text = (
            f"Over all outcomes at risk {risk:g}, this array averages {per_item[side]:.3f} tests "
            f"per sample. Dorfman's procedure averages {dorfman:.3f}, with the best pool size up "
            f"to {_LONGEST_SIDE}."
        )
        if beyond := [str(i) for i in positives if i > side**2]:
            text += f" Left out, since this grid ends at {side**2}: {', '.join(beyond)}."

        def data() -> pd.DataFrame:
            table = per_item.rename_axis("side").reset_index(name="tests_per_item")
            return table.assign(dorfman=dorfman)

        figure = array_figure(states, suspects, shown, per_item, dorfman, risk)
        html = markup.bullets(story) + markup.paragraph(text)
        return View(figure, html, evaluated(risk, side), data)

    box = widgets.Text("11, 38", description="Positive samples", continuous_update=False)
    return Explorer(
        draw,
        {
            "side": controls.count("Side", side, 2, _LONGEST_SIDE),
            "risk": controls.log_share("Risk", risk, 0.001, 0.4),
            "shown": controls.count("Up to round", 2, 1, 2),
            "positives": controls.Control(box, item_numbers),
        },
    )


def _array_story(states: np.ndarray, suspects: np.ndarray) -> Iterator[str]:
    side, retests = len(states), int(suspects.sum())
    rows, columns = int(states.any(axis=1).sum()), int(states.any(axis=0).sum())
    lines = f"{counted(rows, 'row')} and {counted(columns, 'column')} read positive"
    yield f"Round 1. Test the {side} rows and {side} columns: {lines}."
    if retests:
        yield (
            f"Round 2. Test the {counted(retests, 'sample')} where they cross, and find "
            f"{counted(int(states.sum()), 'positive')}. That makes {2 * side + retests} tests "
            f"for {side**2} samples."
        )
    else:
        yield f"No second round is needed: {2 * side} tests have cleared {side**2} samples."


def item_numbers(text: str) -> list[int]:
    words = re.findall(r"[^\s,;]+", text)
    for word in words:
        if not re.fullmatch(r"0*[1-9][0-9]{0,8}", word):
            raise ValueError(f"{checks.shown(word)} is no sample's number. Write them as 11, 38.")
    return sorted(set(map(int, words)))


@styled
def array_figure(
    states: np.ndarray,
    suspects: np.ndarray,
    shown: int,
    per_item: pd.Series,
    dorfman: float,
    risk: float,
) -> Picture:
    """One outcome in its grid, beside the mean tests per item for each length of side."""
    margins = {"left": 0.01, "right": 0.99, "bottom": 0.2, "top": 0.92, "wspace": 0.2}
    alt = "An array as a grid, and its tests per sample by size"
    figure, (grid, costs) = frame(alt, 4.3, margins, "ab")
    side = len(states)
    cleared, suspect, negative, positive = range(4)
    cells = np.full((side + 2, side + 2), np.nan)  # then a gap, and the lines' readings
    retested = np.where(states, positive, negative) if shown > 1 else suspect
    cells[:side, :side] = np.where(suspects, retested, cleared)
    cells[:side, -1] = np.where(states.any(axis=1), positive, negative)
    cells[-1, :side] = np.where(states.any(axis=0), positive, negative)
    fills = ["#f0f0f0", _HELD, NEGATIVE, POSITIVE]
    ticks = np.array([*range(side + 1), side + 0.3, side + 1.3])
    grid.pcolormesh(ticks, ticks, cells, cmap=ListedColormap(fills), vmin=0, vmax=3, ec="white")
    middles = (ticks[1:] + ticks[:-1]) / 2
    for row, column in np.argwhere(~np.isnan(cells)):
        hit = cells[row, column] == positive
        sign = "+" if hit else "\N{MINUS SIGN}"
        text = str(row * side + column + 1) if max(row, column) < side else sign
        ink = "white" if hit else INK
        grid.text(middles[column], middles[row], text, ha="center", va="center", c=ink, size=8.5)
    grid.set(aspect="equal", ylim=(ticks[-1], 0))
    grid.set_title(f"After round {shown if suspects.any() else 1}")
    grid.set_axis_off()
    words = "cleared by its row or column", "to be retested", "reads negative", "reads positive"
    keys = [Patch(fc=fill, label=name) for fill, name in zip(fills, words, strict=True)]
    figure.legend(handles=keys, loc="lower center", ncols=4)

    costs.plot(per_item.index, per_item, **style.line("array"))
    costs.plot(side, per_item[side], "o", ms=13, mfc="none", mec=INK)
    name = f"Dorfman's best, pools of up to {per_item.index[-1]}"
    costs.axhline(dorfman, color=style.colour("dorfman"), label=name)
    costs.set(
        xlabel="Samples in each row and column",
        ylabel="Expected tests per sample",
        xticks=per_item.index,
    )
    costs.set(ylim=(0, 1.3 * per_item.max()), title=f"Every sample has risk {risk:g}")
    costs.legend(loc="upper right")
    return figure
