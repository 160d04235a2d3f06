"""Where results stand in a grid: their header, their section, and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gtlib.batch.readings import is_word
from gtlib.roster import headers
from gtlib.roster.controls import is_well, kind_columns
from gtlib.roster.table import Table, refuse_swallowed_rows, tabulate
from gtlib.sheets.grid import TOP_ROWS, Grid, Row, Sought, cell, filled, top
from gtlib.sheets.messages import first_rows, option

_NAMED = "(name|id|no|number)?"
# Patterns for headers, best first.
_TEST = (f"test{_NAMED}", f"pool{_NAMED}", f"(sample|specimen){_NAMED}", "name|id|.*barcode")
_WELL = ("(destination)?well(position|id)?", "pos(ition)?")
_RESULT = ("results?", "(test|final|pool)result|reading|call|interpretation|outcome|ergebnis")
_CT = "(?:ct|cq|cp|crt|c\N{CYRILLIC SMALL LETTER TE})"
_TARGET = ("(target|detector|gene|analyte)(name)?", "fluor|reporter|dye")
_STATISTIC = re.compile("mean|avg|average|sd|std|dev|threshold|conf|delta|δ|auto|cut|error|status")
_SECTION = re.compile(r"\[end\].*|\[[A-Za-z ]+\]", re.IGNORECASE)
_BATCH_LINE = re.compile(r"batch(?: id)?(?:\s*[:=]\s*(.*)|\s+(\S+))?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """The table of results, and its columns.

    Attributes:
        test: The tests' names.
        values: The results, by the target that their header names; "" if it names none.
        ct: Whether those are Ct values.
        target, omit, kinds: Each row's target, whether it is omitted, and whether it is a control.
        well: The wells, if they are to stand for the tests.
        batches: Each row's batch mark, or "".
    """

    table: Table
    test: int
    values: dict[str, int]
    ct: bool
    target: int | None
    omit: int | None
    kinds: list[int]
    well: int | None
    batches: Sequence[str]


def _find_header(rows: Sequence[Row], by_well: bool) -> int | None:
    """The first row, near the top of the file or of a [section], to name tests and results."""
    starts = [0, *(i for i, row in enumerate(rows) if row and row[0].startswith("["))]
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        for i, row in top(rows[start:stop]):
            named = _columns(row, _WELL if by_well else _TEST)
            if named and (_columns(row, _RESULT) or _ct_columns(row)):
                return start + i
    return None


def _bare_rows(rows: Sequence[Row]) -> int:
    """How many of the top rows are a name and a word, if the first is."""
    bare = [filled(row) == [0, 1] and is_word(row[1]) for _, row in top(rows)]
    return sum(bare) if bare and bare[0] else 0


def sought_results(by_well: bool) -> Sought:
    return Sought(
        "results",
        lambda rows: (_find_header(rows, by_well), _bare_rows(rows)),
        lambda rows: _find_header(rows, by_well) is not None,
    )


def find_layout(grid: Grid, by_target: bool, by_well: bool) -> Layout:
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
    table = tabulate(replace(grid, rows=grid.rows[:end]), header, start)
    refuse_swallowed_rows(grid, table)
    if again := {row for row in table.rows if grid.rows[row] == header}:
        table = table.without(again)
    notes = ["There is no header, so every row was read as a test and its result."] * (at is None)
    if any(top(grid.rows[end + 1 :])):
        notes.append(f"The results end at row {end + 1}: what follows was not read.")

    header = table.header
    tests, words, cts = _columns(header, _TEST), _columns(header, _RESULT), _ct_columns(header)
    wells = [j for j in _columns(header, _WELL) if by_well and any(map(is_well, table.columns[j]))]
    if by_well and at is not None and not wells:
        raise ValueError("No column holds wells such as A1. Wells given by number are not read.")
    tests = tests or wells[:1]
    test = tests[0]
    if min(tests) < test and not _short_names(table.columns[test]):  # it may name the assay
        test = next((j for j in tests if _short_names(table.columns[j])), test)
    plain = bool(words) and test in _columns(header, _TEST[:1])
    if len(tests) > 1 and not plain and not wells:
        notes.append(f"The tests' names were taken from {header[test]!r}.")
    ct = not words or (bool(cts) and not plain and not any(table.columns[words[0]]))
    # On a round's sheet, the columns after the results are the roster's, whatever their names.
    title = _batch_line(grid.rows[: at or 0])
    sheet = plain and bool(title or _columns(header, ["ids?|members?"]))
    own = header[: words[0]] if sheet else header
    if cts and not ct and not (sheet and any(table.columns[words[0]])):
        notes.append(f"The results were taken from {header[words[0]]!r}, not from the Ct values.")
    targets = [j for j in _columns(header if by_target else own, _TARGET) if any(table.columns[j])]
    omit = _columns(own, ["omit(ted)?|exclude(d)?"])
    column = _columns(header, [f"batch{_NAMED}"])
    return Layout(
        replace(table, notes=notes),
        test,
        cts if ct else {"": words[0]},
        ct,
        targets[0] if targets else None,
        omit[0] if omit else None,
        kind_columns(own),
        wells[0] if wells else None,
        table.columns[column[0]] if column and not title else [title] * len(table.rows),
    )


def _columns(header: Row, patterns: Sequence[str]) -> list[int]:
    keys = list(map(headers.key, header))
    return [j for usual in patterns for j, key in enumerate(keys) if re.fullmatch(usual, key)]


def _ct_columns(header: Row) -> dict[str, int]:
    """One plain column, or one for each target, as in "N1 Ct" and "Ct (RP)"."""
    if plain := _columns(header, [f"{_CT}(value)?"]):
        return {"": plain[0]}
    found: dict[str, int] = {}
    for j, text in enumerate(header):
        target, count = re.subn(rf"(?i)(?<![^\W_]){_CT}(?:[ _]value)?(?![^\W_])", "", text, count=1)
        if count and not _STATISTIC.search(target.casefold()):
            found.setdefault(target.strip(" _-:()[]"), j)
    return found


def _short_names(cells: Row) -> bool:
    """Whether most are like T1 or R2-T14."""
    names = [text for text in cells[:TOP_ROWS] if text]
    short = [re.fullmatch(r"(?:[A-Za-z]{0,4}[-_. ]?\d++)+", text) for text in names]
    return 2 * sum(map(bool, short)) > len(names)


def _batch_line(above: Sequence[Row]) -> str:
    for row in above:
        texts = [cell(row, j) for j in filled(row)]
        if texts and (line := _BATCH_LINE.fullmatch(texts[0])):
            beside = "".join(texts[1:2])
            if mark := line[1] or ("" if line[2] and beside else line[2] or beside):
                return mark
    return ""
