"""A plan, a roster and the results so far; and the sheets that these put the tests on."""

import hashlib
import secrets
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

from gtlib.assay import Assay
from gtlib.planning.table import label
from gtlib.roster import Roster
from gtlib.running.group import Reading, Test
from gtlib.running.run import Run
from gtlib.schemes.scheme import Places, Scheme

if TYPE_CHECKING:
    from gtlib import Plan

_PLATE_ROWS = {96: 8, 384: 16}


@dataclass(frozen=True)
class Terms:
    """What a batch keeps of its plan. None of it is worked out again by a later gtlib."""

    procedure: str  # in words
    max_pool_size: int | None
    max_rounds: int | None
    assay: Assay | None
    expected_tests: float
    expected_positives: float  # declared ones, false positives included
    caution: str | None
    pools: Sequence[Places]
    schemes: Sequence[Scheme]

    @classmethod
    def of(cls, plan: "Plan", caution: str | None) -> Self:
        result = plan.evaluate()
        errors = result.expected_false_positives - result.expected_missed_positives
        asked = label(plan.procedure), plan.max_pool_size, plan.max_rounds, plan.assay
        expected = float(plan.expected_tests), float(plan.risks.sum() + errors)
        return cls(*asked, *expected, caution, tuple(plan.pools), plan._schemes)


class Step(NamedTuple):
    """The start, or one file of results; and the tests that it made due."""

    source: str
    readings: Mapping[str, Reading]
    issued: tuple[Test, ...]
    joined: bool = False  # whether those went on one sheet with the next step's


@dataclass(frozen=True, eq=False)
class Sheet:
    """Tests that became due together. Each is on one sheet only, so none is pipetted twice."""

    batch: str
    round: int
    part: int  # results that come in part give a round more than one sheet
    tests: tuple[Test, ...]
    wells: Mapping[str, tuple[str, str]]  # each test's plate and well, if there are plates

    @property
    def name(self) -> str:
        return f"round-{self.round}" + (f"-part-{self.part}" if self.part > 1 else "")

    @cached_property
    def mark(self) -> str:
        """After an undo a name may go to another pool. This tells the old sheet from the new."""
        content = ";".join(f"{t.name},{t.round},{','.join(map(str, t.items))}" for t in self.tests)
        return f"{self.batch}-{hashlib.sha256(content.encode()).hexdigest()[:6].upper()}"


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    mark: str
    roster: Roster
    terms: Terms
    plate: int | None
    run: Run
    steps: tuple[Step, ...]

    @classmethod
    def start(cls, roster: Roster, terms: Terms, plate: int | None = None, mark: str = "") -> Self:
        if plate is not None and plate not in _PLATE_ROWS:
            raise ValueError(f"plate is {plate!r}, but must be 96 or 384")
        run = Run._start(terms.pools, terms.schemes)
        mark = mark or f"GT-{secrets.token_hex(4).upper()}"
        return cls(mark, roster, terms, plate, run, (Step(roster.name, {}, run.due),))

    def after(self, source: str, readings: Mapping[str, Reading], joined: bool = False) -> Self:
        """With `joined`, the last step's sheet has not been seen, and takes the new tests too."""
        run, before = self.run.record(readings), set(map(attempt, self.run.due))
        step = Step(source, readings, tuple(t for t in run.due if attempt(t) not in before))
        last = self.steps[-1]._replace(joined=joined)
        return replace(self, run=run, steps=(*self.steps[:-1], last, step))

    def undone(self) -> Self:
        if len(self.steps) == 1:
            raise ValueError("No results have been recorded, so there is nothing to undo.")
        batch = self.start(self.roster, self.terms, self.plate, self.mark)
        for before, step in zip(self.steps, self.steps[1:-1], strict=False):
            batch = batch.after(step.source, step.readings, before.joined)
        return batch

    @cached_property
    def sheets(self) -> list[Sheet]:
        sheets, tests, plates = [], list[Test](), 0
        parts: Counter[int] = Counter()
        for step in self.steps:
            tests += step.issued
            if tests and not step.joined:
                number, wells = max(test.round for test in tests), {}
                parts[number] += 1
                if self.plate:
                    wells = {t.name: _well(i, self.plate, plates) for i, t in enumerate(tests)}
                    plates += -(-len(tests) // self.plate)
                sheets.append(Sheet(self.mark, number, parts[number], tuple(tests), wells))
                tests = []
        return sheets

    @cached_property
    def open_sheets(self) -> dict[Sheet, list[Test]]:
        """Those with tests that are due, and these tests."""
        due = set(map(attempt, self.run.due))
        left = {sheet: [t for t in sheet.tests if attempt(t) in due] for sheet in self.sheets}
        return {sheet: tests for sheet, tests in left.items() if tests}


def attempt(test: Test) -> tuple[str, int]:
    """A test that is due again keeps its name, and moves to the next round."""
    return test.name, test.round


def _well(number: int, size: int, plates_before: int) -> tuple[str, str]:
    """Down each column in turn, as multichannel pipettes work.

    >>> _well(0, 96, 0), _well(9, 96, 0), _well(96, 96, 2), _well(383, 384, 0)
    (('P1', 'A1'), ('P1', 'B2'), ('P4', 'A1'), ('P1', 'P24'))
    """
    plate, place = divmod(number, size)
    column, row = divmod(place, _PLATE_ROWS[size])
    return f"P{plates_before + plate + 1}", f"{chr(ord('A') + row)}{column + 1}"
