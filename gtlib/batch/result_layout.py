"""Where results stand in a grid: their header, their section, and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gtlib.batch.judging import Role, same
from gtlib.batch.readings import is_internal_control, is_word
from gtlib.checks import shown
from gtlib.roster import Roster, headers
from gtlib.roster.controls import is_well, kind_columns
from gtlib.roster.table import Table, refuse_swallowed_rows, tabulate
from gtlib.sheets.grid import TOP_ROWS, Grid, Row, Sought, cell, filled, top
from gtlib.sheets.messages import first_rows, option

MARK = re.compile(r"(GT-[0-9A-F]{8})(-[0-9A-F]{6})?", re.IGNORECASE)  # a batch's, and a sheet's

_NAMED = "(name|id|no|number)?"
# Patterns for headers, best first.
_TEST = (f"test{_NAMED}", f"pool{_NAMED}")
_SAMPLE = (f"(sample|specimen){_NAMED}", "name|id|.*barcode")
_MEMBER = ("ids?|members?", f"(sample|specimen|tube|item|patient)s?{_NAMED}|.*barcode")
_WELL = ("(destination)?well(position|id)?", "pos(ition)?|location")
_VERDICT = (
    "results?",
    "(test|final|pool|overall|sample)?(result|call|interpretation)|reading|outcome|ergebnis",
)
_STATUS = (
    "(amp|amplification|well|run|test|result|sample|qc|call|ct|cq|analysis|overall|final)?status"
    "|inc|included?|valid|validity|qc|qcresult|approved|accepted|passed",
)
_FLAG = (
    "(well|run|test|result|sample|qc)?(flags?|errors?|warnings?|alarms?)(code|message)?"
    "|omit(ted)?|excluded?|invalid|failed|inhibited|(repeat|retest|rerun)(needed|required)?",
)
_TARGET = ("(target|detector|gene|analyte)(name)?", "fluor|reporter|dye")
_CT = re.compile(
    r"(?<![^\W_])(?:ct|cq|cp|crt|c\N{CYRILLIC SMALL LETTER TE})(?:[ _]?value)?(?![^\W_])",
    re.IGNORECASE,
)
_MEAN = re.compile("mean|avg|average", re.IGNORECASE)
_STATISTIC = re.compile("sd|std|dev|threshold|conf|delta|δ|auto|cut|error|status")
_SECTION = re.compile(r"\[end\].*|\[[A-Za-z ]+\]", re.IGNORECASE)
_BATCH_LINE = re.compile(r"batch(?: id)?(?:\s*[:=]\s*(.*)|\s+(\S+))?", re.IGNORECASE)
_FAILED_RUN = re.compile(
    r"\W*(run|plate|qc|controls?)( status| validity| result)?\W+"
    r"(invalid|fail(ed)?|aborted|error)\b",
    re.IGNORECASE,
)


class Column(NamedTuple):
    """One that may say something of a result."""

    at: int
    role: Role
    target: str = ""  # if its header names one
    leads: bool = False  # whether the readings come from it


@dataclass(frozen=True)
class Layout:
    """The table of results, and which of its columns holds what. None is a column that it lacks.

    Cells that only repeat the roster are blank in the table.
    """

    table: Table
    test: int | None
    member: int | None
    well: int | None
    plate: int | None
    target: int | None
    kinds: list[int]  # those that say whether a row is a control
    evidence: list[Column]
    marks: Sequence[str]  # for each row, what the file says of its batch

    def cells(self, column: int | None) -> Sequence[str]:
        return [""] * len(self.table.rows) if column is None else self.table.columns[column]


def sought_results(by_well: bool) -> Sought:
    return Sought(
        "results",
        lambda rows: (_find_header(rows, by_well), _bare_rows(rows)),
        lambda rows: _find_header(rows, by_well) is not None,
    )


def find_layout(grid: Grid, roster: Roster, by_well: bool, control_target: str | None) -> Layout:
    table, title = _results_table(grid, by_well)
    wells = [j for j in _columns(table.header, _WELL) if any(map(is_well, table.columns[j]))]
    test = _test_column(table)
    if by_well and not wells and any(map(is_well, table.columns[test or 0])):
        wells, test = [test or 0], None
    if by_well and not wells:
        raise ValueError("No column holds wells such as A1. Wells given by number are not read.")
    member = _member_column(table, roster, test, wells)
    table, copied = _without_the_roster(table, roster, member, test)

    def used(patterns: Sequence[str]) -> int | None:
        return next((j for j in _columns(table.header, patterns) if any(table.columns[j])), None)

    target, batch = used(_TARGET), used([f"batch{_NAMED}"])
    plate, kinds = used([f"(destination)?plate{_NAMED}"]), kind_columns(table.header)
    taken = {test, member, target, batch, plate, *wells}
    evidence = [_column(table, j, control_target) for j in range(len(table.header))]
    evidence = _with_leaders([x for x in evidence if x.at not in taken], table, copied)
    in_rows = [""] * len(table.rows) if batch is None else table.columns[batch]
    marks = [text if MARK.search(text) else title or text for text in in_rows]
    well = wells[0] if by_well else None
    return Layout(table, test, member, well, plate, target, kinds, evidence, marks)


def _results_table(grid: Grid, by_well: bool) -> tuple[Table, str]:
    """The table, and what its title says of its batch."""
    at = _find_header(grid.rows, by_well)
    if at is None and not _bare_rows(grid.rows):
        names = "wells 'well'" if by_well else "tests' names 'test', 'pool' or 'sample'"
        hint = "" if by_well else f" For results by well, give {option('wells_of')} their plate."
        raise ValueError(
            f"No results were found. {first_rows(grid.rows)} Head the {names}, and their results "
            f"'result' or 'Ct'.{hint}"
        )
    header, start = (("test", "result"), 0) if at is None else (grid.rows[at], at + 1)
    ends = (i for i, row in enumerate(grid.rows) if i >= start and _SECTION.fullmatch(cell(row, 0)))
    end = next(ends, len(grid.rows))
    table = tabulate(replace(grid, rows=grid.rows[:end]), header, start, guarded=True)
    refuse_swallowed_rows(grid, table)
    if again := {i for i, row in enumerate(table.rows) if grid.rows[row] == header}:
        table = table.without(again)
    if header in grid.rows[end:]:
        raise ValueError(
            f"Row {grid.rows.index(header, end) + 1}: a second table of results begins here. "
            "Give each in a file of its own."
        )
    notes = []
    if at is None:
        notes.append("There is no header, so every row was read as a test and its result.")
    if any(top(grid.rows[end + 1 :])):
        notes.append(f"The results end at row {end + 1}: what follows was not read.")
    return replace(table, notes=notes), _title(grid.rows[: at or 0])


def _find_header(rows: Sequence[Row], by_well: bool) -> int | None:
    """The first row, near the top of the file or of a [section], to name tests and results."""
    starts = [0, *(i for i, row in enumerate(rows) if row and row[0].startswith("["))]
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        for i, row in top(rows[start:stop]):
            named = _columns(row, _WELL if by_well else _TEST + _SAMPLE)
            cts = [text for text in row if _ct_target(text) is not None and not _MEAN.search(text)]
            if named and (cts or _columns(row, _VERDICT)):
                return start + i
    return None


def _bare_rows(rows: Sequence[Row]) -> int:
    """How many of the top rows are a name and a word, if the first is."""
    bare = [filled(row) == [0, 1] and is_word(row[1]) for _, row in top(rows)]
    return sum(bare) if bare and bare[0] else 0


def _title(above: Sequence[Row]) -> str:
    """A mark anywhere above the header, or else what a line "Batch" says."""
    found = ""
    for i, row in enumerate(above):
        texts = [cell(row, j) for j in filled(row)]
        if _FAILED_RUN.match(line := " ".join(texts)):
            raise ValueError(f"Row {i + 1}: {shown(line)} says that the run failed. Repeat it.")
        if texts and (batch := _BATCH_LINE.fullmatch(texts[0])) and not MARK.search(found):
            beside = "".join(texts[1:2])
            found = batch[1] or (found if batch[2] and beside else batch[2] or beside)
        if (mark := MARK.search(line)) and not MARK.search(found):
            found = mark[0]
    return found


def _columns(header: Row, patterns: Sequence[str]) -> list[int]:
    keys = list(map(headers.key, header))
    found = (j for usual in patterns for j, key in enumerate(keys) if re.fullmatch(usual, key))
    return list(dict.fromkeys(found))


def _test_column(table: Table) -> int | None:
    """The best by its header, unless that names the assay and a later one has names like T1."""
    found = _columns(table.header, _TEST + _SAMPLE)
    return next(
        (j for j in found if _are_test_names(table.columns[j])), found[0] if found else None
    )


def _are_test_names(cells: Row) -> bool:
    return any(re.fullmatch(r"[Tt]\d+", text) for text in cells[:TOP_ROWS])


def _member_column(table: Table, roster: Roster, test: int | None, wells: list[int]) -> int | None:
    """The one that holds the samples' ids, by its content or else by its header.

    An instrument takes a pool for a sample, and may give it an id of its own. So a header alone
    counts only beside a column "test" or "pool".
    """
    ids, theirs = set(roster.ids), set(map(_stem, roster.other_columns))
    named = [j for j in _columns(table.header, _MEMBER) if j != test and any(table.columns[j])]
    if named and headers.key(table.header[named[0]]) == "id":
        theirs.discard("id")
    free = [
        j
        for j in dict.fromkeys([*named, *range(len(table.header))])
        if j != test and j not in wells and _stem(table.header[j]) not in theirs
    ]
    if test in _columns(table.header, _TEST) and free and free[0] in named:
        if headers.key(table.header[free[0]]) == "id":
            return free[0]
        return next((j for j in free if not ids.isdisjoint(table.columns[j])), free[0])
    for j in free:
        known = ids.intersection(table.columns[j])
        if known and (j in named or not all(map(str.isdigit, known))):
            return j
    return None


def _without_the_roster(
    table: Table, roster: Roster, member: int | None, test: int | None
) -> tuple[Table, list[int]]:
    """Blank the cells that were copied from the roster, and say which columns those are.

    Sheets and transfers have them after the ids, and number a header that is taken: "result (2)".
    """
    if member is None:
        return table, []
    number = {name: i for i, name in enumerate(roster.ids)}
    items = [number.get(name) for name in table.columns[member]]
    free = [j for j in range(len(table.header)) if j not in (member, test)]
    columns, copied = list(table.columns), []
    for header, values in reversed(list(roster.other_columns.items())):
        if not (alike := [j for j in free if _stem(table.header[j]) == _stem(header)]):
            continue
        j = alike[-1]
        changed = tuple(
            "" if name and (i is None or text == values[i].strip()) else text
            for name, i, text in zip(table.columns[member], items, columns[j], strict=True)
        )
        if j > member or (any(columns[j]) and not any(changed)):
            columns[j] = changed
            free.remove(j)
            copied.append(j)
    return replace(table, columns=columns), copied


def _stem(header: str) -> str:
    return re.sub(r"( \(\d+\))+$", "", header.strip()).casefold()


def _column(table: Table, j: int, control_target: str | None) -> Column:
    header = table.header[j]
    for patterns, role in ((_VERDICT, Role.VERDICT), (_STATUS, Role.STATUS), (_FLAG, Role.FLAG)):
        if _columns([header], patterns):
            return Column(j, role)
    if (target := _ct_target(header)) is not None:
        return Column(j, Role.CT, target)
    subject = re.sub(r"(?i)[\W_]*(result|call|status|interpretation)$", "", header)
    if subject and (is_internal_control(subject) or same(subject, control_target)):
        return Column(j, Role.VERDICT, subject)
    return Column(j, Role.REMARK)


def _ct_target(header: str) -> str | None:
    """The target in a header such as "N1 Ct" or "Ct (RP)". None if it is not one of Ct values."""
    rest, count = _CT.subn("", header, count=1)
    if not count or _STATISTIC.search(rest.casefold()):
        return None
    return _MEAN.sub("", rest).strip(" _-:()[]")


def _with_leaders(evidence: list[Column], table: Table, copied: list[int]) -> list[Column]:
    """The best column of verdicts leads or, if none is in use, each target's first of Ct values."""
    own = {column.at: column for column in evidence if column.at not in copied}
    verdicts = [j for j in _columns(table.header, _VERDICT) if j in own]
    cts: dict[str, int] = {}
    for j, column in own.items():
        if column.role is Role.CT and not _MEAN.search(table.header[j]):
            cts.setdefault(column.target, j)
    in_use = [j for j in verdicts if any(table.columns[j])]
    leaders = in_use[:1] or list(cts.values()) or verdicts[:1]
    if not leaders:
        theirs = [x for x in evidence if x.at in copied and x.role in (Role.VERDICT, Role.CT)]
        raise ValueError(
            f"{shown(table.header[theirs[0].at])} is a column of the roster, and is never read as "
            "results. Fill in the round's sheet, or put the results under another header, such as "
            "'call'."
            if theirs
            else "No results were found. Head them 'result' or 'Ct'."
        )
    return [
        column._replace(leads=column.at in leaders)
        for column in evidence
        if column.at in leaders or column.role is Role.CT or any(table.columns[column.at])
    ]
