"""What all the cells of one measurement say together.

The leading cells give a reading. Every other cell may object to it, and then there is no reading
but a doubt. No cell but a leading one can make a negative.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from gtlib.batch import readings
from gtlib.batch.readings import reading_of, squeezed
from gtlib.checks import shown
from gtlib.running.group import INCONCLUSIVE, INVALID, NO_RESULT, Reading
from gtlib.sheets.messages import option

FROM_A_BLANK = "Taken as negative from a blank Ct"


class Role(Enum):
    """What a column's header says that it holds."""

    VERDICT = auto()  # such as Result or Interpretation
    CT = auto()
    STATUS = auto()  # all is well if it says yes, as under Include or Valid
    FLAG = auto()  # all is well if it says no, as under Omit or Error
    REMARK = auto()  # anything else


class Cell(NamedTuple):
    header: str
    role: Role
    leads: bool
    target: str  # as written; "" if the cell speaks for every target
    text: str
    line: int  # which of the measurement's rows it stands in


class Finding(NamedTuple):
    reading: Reading | None
    doubt: str = ""  # why there is no reading, or why it is invalid
    cautions: tuple[str, ...] = ()  # on a negative: the beginnings of warnings


@dataclass(frozen=True)
class Judge:
    """The way to read one file."""

    targets: Sequence[str]  # none, to read every target that is not an internal control
    control_target: str | None
    cutoff: float | None
    blank_doubt: str  # why a blank Ct is no result in this file; "" if it means no signal

    def finding(self, cells: Sequence[Cell]) -> Finding:
        """Raises ValueError if a leading cell is not known."""
        said = {cell: self.reading(cell) for cell in cells if cell.leads and self.reads(cell)}
        if positives := [cell for cell, reading in said.items() if reading is True]:
            # Any target makes a positive, if nothing on its row objects.
            doubt = min(self._doubt_of_positive(cell, cells) for cell in positives)
            return Finding(None, doubt) if doubt else Finding(True)
        for unclear in (NO_RESULT, INVALID, INCONCLUSIVE):
            if unclear in said.values():
                return Finding(unclear)
        if doubt := next(self._doubts_of_negative(said, cells), ""):
            return Finding(None, doubt)
        if False not in said.values():
            return Finding(None)
        if self.control_target and not self._has_signal(self.control_target, cells):
            return Finding(INVALID, f"its control {shown(self.control_target)} has no signal")
        return Finding(False, cautions=tuple(dict.fromkeys(self._cautions(said, cells))))

    def reads(self, cell: Cell) -> bool:
        """Whether the cell speaks of a target that is to be read."""
        if not cell.target:
            return True
        if self.targets:
            return any(same(cell.target, target) for target in self.targets)
        is_control = same(cell.target, self.control_target)
        return not is_control and not readings.is_internal_control(cell.target)

    def reading(self, cell: Cell) -> Reading | None:
        if cell.role is Role.CT and not cell.text:
            return None if self.blank_doubt else False
        return reading_of(cell.text, self.cutoff, cell.role is Role.CT)

    def _doubt_of_positive(self, positive: Cell, cells: Sequence[Cell]) -> str:
        for cell in cells:
            if cell.line == positive.line and self.reads(cell) and self._denies_positive(cell):
                return f"{_quoted(positive)}, but {_quoted(cell)}"
        return ""

    def _denies_positive(self, cell: Cell) -> bool:
        if cell.role is Role.VERDICT:
            return bool(cell.text.strip("-")) and self.plainly(cell) is not True
        if cell.role in (Role.STATUS, Role.FLAG):
            return not (_is_quiet(cell) or _says_amplified(cell) or self.plainly(cell) is True)
        return False

    def _doubts_of_negative(
        self, said: dict[Cell, Reading | None], cells: Sequence[Cell]
    ) -> Iterator[str]:
        for cell in cells:
            if cell.text and cell not in said and self._denies_negative(cell, cells):
                yield _quoted(cell) + self._advice(cell)
        for cell, reading in said.items():
            if reading is None and cell.role is Role.CT and not cell.text:
                yield f"its Ct is blank, and {self.blank_doubt}"
            elif reading is None and (cell.text or False in said.values()):
                yield _quoted(cell)
        if all(cell.target for cell in said) and any(cell.text for cell in cells if cell.leads):
            for target in self.targets:
                if not any(same(cell.target, target) for cell in said):
                    yield f"it has no result for {shown(target)}"

    def _denies_negative(self, cell: Cell, cells: Sequence[Cell]) -> bool:
        if not self.reads(cell):  # a control that is named has its own rule
            return self.plainly(cell) == INVALID and not same(cell.target, self.control_target)
        if cell.role is Role.REMARK:
            return readings.alarms(cell.text)
        if self.plainly(cell) is False and cell.role in (Role.VERDICT, Role.CT):
            return False
        if cell.role in (Role.VERDICT, Role.CT):
            return True
        if _says_amplified(cell):  # which a Ct past the cut-off explains
            return not any(x.line == cell.line and self._is_late(x) for x in cells)
        return not (_is_quiet(cell) or self.plainly(cell) is False)

    def plainly(self, cell: Cell) -> Reading | None:
        """The reading of a cell that need not have one. Outside a result, 0 and 1 are no words."""
        if cell.role not in (Role.VERDICT, Role.CT):
            if readings.says_yes(cell.text) or readings.says_no(cell.text):
                return None
            if squeezed(cell.text) == "noamp":
                return False
        try:
            return self.reading(cell)
        except ValueError:
            return None

    def _advice(self, cell: Cell) -> str:
        if self.cutoff or not readings.is_measured(cell.text):
            return ""
        return f" (if that is a Ct past your cut-off, give {option('ct_cutoff')})"

    def _is_late(self, cell: Cell) -> bool:
        return cell.role is Role.CT and readings.is_measured(cell.text) and not self.plainly(cell)

    def _has_signal(self, target: str, cells: Sequence[Cell]) -> bool:
        """By its Ct if it has one, since a verdict beside that may be the whole sample's."""
        own = [cell for cell in cells if same(cell.target, target)]
        checks = [cell for cell in own if cell.role in (Role.STATUS, Role.FLAG)]
        if any(map(self._denies_positive, checks)):
            return False
        if cts := [cell for cell in own if cell.role is Role.CT]:
            signal = self.plainly(cts[0]) if self.cutoff else readings.is_measured(cts[0].text)
            return signal is True and INVALID not in map(self.plainly, own)
        verdicts = [cell for cell in own if cell.role is Role.VERDICT]
        return bool(verdicts) and all(self.plainly(x) is True or passes(x.text) for x in verdicts)

    def _cautions(self, said: dict[Cell, Reading | None], cells: Sequence[Cell]) -> Iterator[str]:
        if not all(cell.text for cell in said):
            yield FROM_A_BLANK
        for target in dict.fromkeys(cell.target for cell in cells if not self.reads(cell)):
            if same(target, self.control_target):
                continue
            signal = self._has_signal(target, cells)
            if readings.is_internal_control(target) and not signal:
                yield (
                    f"Taken as negative, though {shown(target)} has no signal (if that is an "
                    f"internal control, name it with {option('control_target')})"
                )
            elif not readings.is_internal_control(target) and signal:
                yield f"Taken as negative, though {shown(target)}, which was not read, has a signal"


def same(target: str | None, other: str | None) -> bool:
    return squeezed(target or "") == squeezed(other or "")


def passes(text: str) -> bool:
    """What a control says in place of a result."""
    return squeezed(text) in ("valid", "pass", "passed", "ok")


def _is_quiet(cell: Cell) -> bool:
    answer = readings.says_yes if cell.role is Role.STATUS else readings.says_no
    return answer(cell.text) or readings.says_all_is_well(cell.text)


def _says_amplified(cell: Cell) -> bool:
    return squeezed(cell.text) in ("amp", "amplified")


def _quoted(cell: Cell) -> str:
    of = f" of {shown(cell.target)}" if cell.target and cell.target not in cell.header else ""
    return f"{shown(cell.header)}{of} is {shown(cell.text) if cell.text else 'blank'}"
