"""A run's positive and negative controls. If one has failed, no result can be trusted."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gtlib.batch.judging import Cell, Judge, Role, passes, same
from gtlib.checks import shown
from gtlib.roster.controls import described
from gtlib.running.group import INCONCLUSIVE, INVALID, Reading
from gtlib.running.run import worded

_POSITIVE = re.compile(r"(?<![a-z])(pos|pt?c(?![a-z]))|\+", re.IGNORECASE)
_NEGATIVE = re.compile(
    r"(?<![a-z])(neg|n(c|tc|ec|pc|rt)(?![a-z])|no[\W_]*template|water|h[20]o|blank)", re.IGNORECASE
)


class Control(NamedTuple):
    rows: Sequence[int]  # in the grid
    label: str
    cells: Sequence[Cell]


def check_controls(controls: Sequence[Control], judge: Judge) -> list[str]:
    """Raises ValueError if a control has failed. Else gives notes.

    A negative control must be negative for every target that is read. A positive control may be for
    some targets only. So it must show one, and each target that is read must show in one of them.
    """
    passed: dict[int, str] = {}
    unjudged: dict[int, str] = {}
    positives: list[tuple[Control, dict[Cell, Reading]]] = []
    for control in controls:
        should_show = bool(_POSITIVE.search(control.label))
        kind_is_known = should_show != bool(_NEGATIVE.search(control.label))
        said = _said(control, judge, should_show) if kind_is_known else {}
        (passed if said else unjudged)[control.rows[0]] = control.label
        for cell, reading in said.items():
            if judge.reads(cell) and reading is not False and not (should_show and reading is True):
                raise _failure(control, cell, reading, should_show)
        if should_show and said:
            positives.append((control, said))
    shown_targets = [x.target for _, said in positives for x in said if said[x] is True]
    for control, said in positives:
        for cell in filter(judge.reads, said):
            if True not in said.values() or not any(same(cell.target, x) for x in shown_targets):
                raise _failure(control, cell, False, True)
    notes = []
    if passed:
        notes.append(f"These controls passed: {described(passed.items())}.")
    if unjudged:
        notes.append(
            f"These controls or empty wells were not judged: {described(unjudged.items())}."
        )
    return notes


def _said(control: Control, judge: Judge, should_show: bool) -> dict[Cell, Reading]:
    """The reading of each cell that has one. In a control, a blank Ct is always no signal."""
    said: dict[Cell, Reading] = {}
    for cell in control.cells:
        reading = judge.plainly(cell)
        if cell.leads and passes(cell.text):
            reading = should_show
        elif cell.leads and cell.role is Role.CT and not cell.text:
            reading = False
        elif cell.leads and cell.text and reading is None:
            reading = INCONCLUSIVE
        if reading is not None and (cell.leads or reading == INVALID):
            said[cell] = reading
    return said


def _failure(control: Control, cell: Cell, reading: Reading, should_show: bool) -> ValueError:
    what = "has no signal" if reading is False else f"reads {shown(cell.text)}"
    target = f" for {shown(cell.target)}" if cell.target else ""
    return ValueError(
        f"Row {control.rows[cell.line] + 1}: the {worded(should_show)} control "
        f"{shown(control.label)} {what}{target}, so no result of this run can be trusted. "
        "Repeat the run."
    )
