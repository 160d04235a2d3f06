"""The results of tests, from a list, a round's sheet filled in, or an instrument's export."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from gtlib.batch import readings
from gtlib.batch.judging import Cell, Judge, Role, same
from gtlib.batch.readings import HIGHEST_CT, LOWEST_CUTOFF, NO_SIGNAL, squeezed
from gtlib.batch.result_layout import Layout, find_layout, sought_results
from gtlib.batch.run_controls import Control, check_controls
from gtlib.checks import positive_number, shown
from gtlib.roster import Roster
from gtlib.roster.controls import described, is_control
from gtlib.running.group import Reading
from gtlib.sheets.formulas import unguarded
from gtlib.sheets.grid import Grid
from gtlib.sheets.messages import listed, option, refuse_rows
from gtlib.sheets.opening import naming, open_grid, read_file
from gtlib.support.bulk import collector_paused

_UNNAMED = "(unnamed)"  # the target of a row that names none, where others do


class Result(NamedTuple):
    """One measurement in a file: a row, or a row for each target."""

    row: int  # the first, as a spreadsheet numbers it
    test: str  # as written; "" if only the well is
    reading: Reading | None  # None if it gives no result
    text: str  # what the reading was taken from
    mark: str = ""  # what the file says of its batch
    member: str = ""  # the ids beside it
    well: str = ""
    plate: str = ""
    doubt: str = ""  # why there is no reading, or why it is invalid
    cautions: tuple[str, ...] = ()
    values: Mapping[str, str] = {}  # the cells that were judged, as written


@dataclass(frozen=True)
class Options:
    """How a file is read."""

    targets: Sequence[str] = ()  # a test is positive if any of them is
    control_target: str | None = None  # an internal control, which every negative needs
    ct_cutoff: float | None = None  # the highest Ct that is positive
    wells_of: str | None = None  # the plate whose wells stand for the tests
    sheet: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Results:
    """A file's measurements in order, and what the reader decided, a sentence each."""

    name: str
    rows: tuple[Result, ...]
    notes: tuple[str, ...] = ()
    options: Options = Options()
    sha256: str | None = None

    @property
    def readings(self) -> dict[str, Reading]:
        """Each test that has a result, once."""
        return {row.test: row.reading for row in self.rows if row.reading is not None}


def read_results(path: str | os.PathLike[str], roster: Roster, **options: Any) -> Results:
    """parse_results on a file."""
    file, data = read_file(path)
    return parse_results(data, file.name, roster, **options)


@collector_paused()
def parse_results(data: bytes | str, name: str, roster: Roster, **given: Any) -> Results:
    r"""Read results in any format that a roster may have. docs/batches.md gives the rules.

    The keywords are those of `Options`. The batch's `roster` tells ids and its own columns apart
    from results.

    >>> roster = Roster(["S1", "S2"], [0.1, 0.1])
    >>> parse_results("Pool,Result\nT1,Not Detected\nT2,POS\nT3,", "pasted rows", roster).readings
    {'T1': False, 'T2': True}

    Raises:
        ValueError: An option is needed, a control has failed, or some rows hold an unknown word or
            a result without a name. The message gives the rows and the mend.
    """
    options = _checked(Options(**given))
    by_well = bool(options.wells_of)
    with naming(name) as name:
        grid = open_grid(data, sought_results(by_well), options.sheet, options.encoding)
        layout = find_layout(grid, roster, by_well, options.control_target)
        _refuse_faults(grid, layout)
        rows, notes = _results(layout, options)
        _refuse_ids_as_names(layout, roster)
    digest = hashlib.sha256(data.encode() if isinstance(data, str) else data).hexdigest()
    return Results(name, tuple(rows), (*grid.notes, *layout.table.notes, *notes), options, digest)


def _checked(options: Options) -> Options:
    if (cutoff := options.ct_cutoff) is not None:
        cutoff = positive_number(cutoff, "ct_cutoff")
        if not LOWEST_CUTOFF <= cutoff <= HIGHEST_CT:
            raise ValueError(
                f"ct_cutoff is {cutoff:g}, which is implausible. Give the highest Ct that is "
                f"positive, from {LOWEST_CUTOFF} to {HIGHEST_CT}."
            )
    if options.control_target and any(same(x, options.control_target) for x in options.targets):
        raise ValueError(f"{shown(options.control_target)} cannot be a target and its control too.")
    plate = options.wells_of and f"P{options.wells_of.strip().upper().removeprefix('P')}"
    return replace(options, targets=tuple(options.targets), ct_cutoff=cutoff, wells_of=plate)


def _refuse_faults(grid: Grid, layout: Layout) -> None:
    judged = {column.at for column in layout.evidence if column.role is not Role.REMARK}
    faults = {row: (j, why) for (row, j), why in grid.faults.items() if j in judged}
    rows, columns = layout.table.rows, layout.table.columns

    def problem(i: int) -> str:
        j, why = faults[rows[i]]
        return f"the result {shown(columns[j][i])} {why}"

    refuse_rows([i for i, row in enumerate(rows) if row in faults], rows, problem)


def _refuse_ids_as_names(layout: Layout, roster: Roster) -> None:
    """Samples may be called T1 and T2 too, and the file may be the roster itself."""
    if layout.test is None or layout.well is not None:
        return
    header, names = layout.table.label(layout.test), set(filter(None, layout.cells(layout.test)))
    if names <= set(roster.ids) and not header.casefold().startswith(("test", "pool")):
        raise ValueError(
            f"{shown(header)} holds the ids of samples. Results go by the names of tests, such as "
            "T1, in a column 'test'."
        )


def _results(layout: Layout, options: Options) -> tuple[list[Result], list[str]]:
    table, labels, wells = layout.table, layout.cells(layout.test), layout.cells(layout.well)
    if not any(labels) and not any(wells):
        raise ValueError(
            f"No test is named: {shown(table.label(layout.test or 0))} is empty. For results by "
            f"well, give {option('wells_of')} their plate."
        )
    cells, kinds = _cells(layout, options), _control_labels(layout)
    named = [i for i, kind in enumerate(kinds) if not kind and (labels[i] or wells[i])]
    judge, notes = _judge([cell for i in named for cell in cells[i]], cells, options)
    finding, members, plates = (
        cache(judge.finding),
        *map(layout.cells, (layout.member, layout.plate)),
    )

    results, controls, problems, strays = [], [], {}, {}
    for lines in _measurements(zip(labels, wells, kinds, strict=True), cells):
        i = lines[0]
        own = tuple(x._replace(line=k) if k else x for k, j in enumerate(lines) for x in cells[j])
        leading = [cell for cell in own if cell.leads and judge.reads(cell)]
        text = ", ".join(cell.text for cell in leading)
        if kinds[i]:
            controls.append(Control([table.rows[j] for j in lines], kinds[i], own))
        elif labels[i] or wells[i]:
            try:
                reading, doubt, cautions = finding(own)
            except ValueError as error:
                problems[i] = str(error)
                continue
            whose = layout.marks[i], members[i], wells[i], plates[i]
            row = table.rows[i] + 1
            results.append(
                Result(row, labels[i], reading, text, *whose, doubt, cautions, _values(own))
            )
        elif any(cell.text and cell.role is Role.VERDICT for cell in leading):
            problems[i] = f"the result {shown(text)} has no test's name beside it. Fill it in."
        elif any(readings.is_measured(cell.text) for cell in leading):
            strays[table.rows[i]] = text
    refuse_rows(list(problems), table.rows, problems.__getitem__)
    notes += check_controls(controls, judge)
    if strays:
        notes.append(f"Wells without a name were left out: {described(strays.items())}.")
    return results, notes


def _cells(layout: Layout, options: Options) -> list[list[Cell]]:
    """For each row, the cells that may say something, each with the target that it speaks of."""
    asked = frozenset(map(squeezed, [*options.targets, options.control_target or "none"]))
    split = cache(lambda text: readings.split_analyte(unguarded(text), asked))
    of_row = list(layout.cells(layout.target))
    if layout.target is not None:
        of_row = [target or _UNNAMED for target in of_row]
    rows: list[list[Cell]] = [[] for _ in of_row]
    for at, role, of_column, leads in layout.evidence:
        header = layout.table.label(at)
        for row, target, text in zip(rows, of_row, layout.table.columns[at], strict=True):
            if text or leads or role is Role.CT:
                analyte, word = split(text) if role is Role.VERDICT else ("", text)
                row.append(Cell(header, role, leads, of_column or target or analyte, word, 0))
    return rows


def _control_labels(layout: Layout) -> list[str]:
    """For each row, the words that show it to be a control, or ""."""
    control, labels = cache(is_control), layout.cells(layout.test)
    found = []
    for label, *kinds in zip(labels, *map(layout.cells, layout.kinds), strict=True):
        kinds = [kind for kind in kinds if kind.strip("-") and control(kind)]
        words = dict.fromkeys(filter(None, [label, *kinds]))
        found.append(", ".join(words) if kinds or control(label) else "")
    return found


def _measurements(names: Iterable[object], cells: Sequence[Sequence[Cell]]) -> list[list[int]]:
    """The rows of each. Those of one name belong together until a target comes again."""
    seen: Counter[object] = Counter()
    found: dict[object, list[int]] = {}
    for i, (name, row) in enumerate(zip(names, cells, strict=True)):
        target = next(cell.target for cell in row if cell.leads)
        seen[name, target] += 1
        found.setdefault((name, seen[name, target]), []).append(i)
    return list(found.values())


def _values(cells: Sequence[Cell]) -> dict[str, str]:
    return {
        cell.header if cell.target in cell.header else f"{cell.target} {cell.header}": cell.text
        for cell in cells
        if cell.role is not Role.REMARK
    }


def _judge(
    of_tests: Sequence[Cell], rows: Sequence[Sequence[Cell]], options: Options
) -> tuple[Judge, list[str]]:
    """The way to read the file, and notes. It asks at once for all the options that are missing."""
    leading = [cell for cell in dict.fromkeys(of_tests) if cell.leads]
    everywhere = [x for x in dict.fromkeys(x.target for x in of_tests) if x and x != _UNNAMED]
    seen = [x for x in everywhere if any(cell.target == x for cell in leading)]
    seen = [x for x in seen if not same(x, options.control_target)]
    numbers = any(cell.role is Role.CT or readings.is_measured(cell.text) for cell in leading)
    needs = []
    for name, wanted, among in (
        *(("target", target, seen) for target in options.targets if seen),
        ("control_target", options.control_target, everywhere),
    ):
        if wanted and not any(same(wanted, x) for x in among):
            choice = f"Give {option(name)} one of {listed(among)}." if among else "It names none."
            needs.append(f"No result is for the target {shown(wanted)}. {choice}")
    if len(set(map(squeezed, seen))) > 1 and not options.targets:
        needs.append(
            f"There are several targets: {listed(seen)}. Give each that is to be read with "
            f"{option('target')}, and an internal control with {option('control_target')}."
        )
    if numbers and not options.ct_cutoff:
        needs.append(f"Ct values need the highest that is positive: give {option('ct_cutoff')}.")
    if needs:
        raise ValueError(" ".join(needs))

    # Beside one verdict for all targets, every Ct but a control's may object to a negative.
    targets = (options.targets or seen) if seen else ()
    if not options.targets and any(map(readings.is_internal_control, targets)):
        raise ValueError(
            f"The only target is {listed(targets)}, which looks like an internal control. If it "
            f"is the one to read, give it with {option('target')}."
        )
    judge = Judge(targets, options.control_target, options.ct_cutoff, _blank_doubt(rows))
    notes = []
    columns = list(dict.fromkeys(cell.header for cell in leading if judge.reads(cell)))
    if columns and columns != ["result"]:
        notes.append(f"The results were taken from {listed(columns)}.")
    if unread := [x for x in seen if not any(same(x, target) for target in targets)]:
        notes.append(f"The targets read were {listed(targets)}, and not {listed(unread)}.")
    elif options.targets and not seen:
        notes.append(
            f"The file has one result for all targets, not one for {listed(options.targets)}."
        )
    if numbers:
        notes.append(f"A Ct above 0 and up to {options.ct_cutoff:g} was read as positive.")
    return judge, notes


def _blank_doubt(rows: Sequence[Sequence[Cell]]) -> str:
    """Many instruments write no signal as a blank. But so is a well that nobody has read."""
    texts = dict.fromkeys(x.text for row in rows for x in row if x.role is Role.CT and x.text)
    if spelled := [text for text in texts if readings.ct_of(text) == NO_SIGNAL]:
        return f"this file writes no signal as {shown(spelled[0])}"
    return "" if texts else "so is every other in this file"
