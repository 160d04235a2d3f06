"""The results of tests, from a list, a round's sheet filled in, or an instrument's export."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from gtlib.batch.readings import MAX_CT, Reading, is_ct, reading_of, split_analyte, squeezed
from gtlib.batch.result_layout import Layout, find_layout, sought_results
from gtlib.checks import positive_number, shown
from gtlib.roster.controls import described, is_control
from gtlib.sheets.formulas import unguarded
from gtlib.sheets.grid import Grid
from gtlib.sheets.messages import listed, option, refuse_rows
from gtlib.sheets.opening import as_name, naming, open_grid, read_file
from gtlib.support.bulk import collector_paused


class Result(NamedTuple):
    """One row of a file.

    Attributes:
        row: Its number, as a spreadsheet shows it.
        test: The test's name, as written.
        reading: True, False, "invalid", "inconclusive", or None if the row gives no result.
        text: The result, as written.
        batch: The mark of the batch that the file says it belongs to, if any.
    """

    row: int
    test: str
    reading: Reading
    text: str
    batch: str | None


@dataclass(frozen=True)
class Results:
    """A file's name, its rows in order, and what the reader decided, a sentence each."""

    name: str
    rows: tuple[Result, ...]
    notes: tuple[str, ...]

    @property
    def readings(self) -> dict[str, Reading]:
        """Each test that has a result, once."""
        return {row.test: row.reading for row in self.rows if row.reading is not None}


def read_results(path: str | os.PathLike[str], **options: Any) -> Results:
    """parse_results on a file."""
    file, data = read_file(path)
    return parse_results(data, file.name, **options)


@collector_paused()
def parse_results(
    data: bytes | str,
    name: str,
    *,
    target: str | None = None,
    ct_cutoff: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    by_well: bool = False,
    retests: bool = False,
) -> Results:
    r"""Read results in any encoding, delimiter or kind of workbook that a roster may have.

    The header is the first row that names the tests (`test`, else `pool`, else `sample` and the
    like) and their results (`result` and the like, else `Ct`, `Cq`, or `N1 Ct` for each target). Of
    two columns with one header, the first counts. Titles may stand above it, and the next
    `[section]` or `[end]` closes the table. Bare rows of a name and a word need no header. Where
    the headers are `test` and `result`, and there are ids or a `Batch` line, the file is a round's
    sheet: the columns after `result` are taken for the roster's.

    A result is one of the phrases in `readings`, alone or after its target's name, as in
    "SARS-CoV-2 Not Detected". A blank is no result. Among Ct values a blank, 0, NaN or
    "Undetermined" is no signal, and so negative. A file's words come before its Ct values.

    A test may have several rows, with its result on one or all. An omitted well gives no result.
    Controls are noted and left out: neither they nor other targets are judged. The batch mark
    comes from a line `Batch` above the header, or else from a column `batch`.

    >>> parse_results("Pool,Result\nT1,Not Detected\nT2,POS\nT3,", "pasted rows").readings
    {'T1': False, 'T2': True}

    Args:
        data: An upload's bytes, or pasted rows.
        name: The file's name, for messages.
        target: The target to read, if the file has several.
        ct_cutoff: The highest Ct that is positive. Ct values need it.
        sheet, encoding: As for a roster.
        by_well: Whether a row's well stands for its test, unless the row has a name such as T1.
        retests: Whether a test may have unclear results beside its clear one.

    Raises:
        ValueError: An option is needed, or some rows hold an unknown word, a result without a
            name, or different results for one test. The message gives the rows and the mend.
    """
    if ct_cutoff is not None and (ct_cutoff := positive_number(ct_cutoff, "ct_cutoff")) > MAX_CT:
        raise ValueError(f"ct_cutoff is {ct_cutoff:g}, but must be a Ct of at most {MAX_CT}")
    target = as_name(target)
    with naming(name) as name:
        grid = open_grid(data, sought_results(by_well), sheet, encoding)
        layout = find_layout(grid, bool(target), by_well)
        rows, notes = _results(grid, layout, target, ct_cutoff)
        _refuse_clashes([row for row in rows if not (retests and isinstance(row.reading, str))])
    return Results(name, tuple(rows), (*grid.notes, *layout.table.notes, *notes))


def _results(
    grid: Grid, layout: Layout, target: str | None, cutoff: float | None
) -> tuple[list[Result], list[str]]:
    table, control = layout.table, cache(is_control)
    labels = names = list(map(unguarded, table.columns[layout.test]))
    if layout.well is not None:
        pairs = zip(labels, table.columns[layout.well], strict=True)
        names = [name if re.fullmatch(r"[Tt]\d+", name) else well for name, well in pairs]
    if not any(names):
        raise ValueError(
            f"No test is named: {shown(table.label(layout.test))} is empty. For results by well, "
            f"give {option('wells_of')} their plate."
        )
    column = next((j for name, j in layout.values.items() if _same(name, target)), None)
    column = min(layout.values.values()) if column is None else column
    texts = list(map(unguarded, table.columns[column]))
    split = {text: split_analyte(text, target) for text in set(texts)}
    targets = (
        [split[x][0] for x in texts] if layout.target is None else table.columns[layout.target]
    )

    controls: dict[int, str] = {}
    for cells in (*(table.columns[j] for j in layout.kinds), labels):
        controls |= {i: labels[i] or text for i, text in enumerate(cells) if control(text)}
    named = [i for i, name in enumerate(names) if name and i not in controls]
    headed = [name for name in layout.values if name]
    seen = headed or list(dict.fromkeys(targets[i] for i in named if targets[i]))
    numbers = layout.ct or any(is_ct(text) for text in {texts[i] for i in named})
    notes = _check_options(seen, target, numbers, cutoff)
    # Among several targets, a row with an empty cell for its own belongs to none.
    kept = {x for x in set(targets) if headed or not (target and seen) or _same(x, target)}
    if layout.target is None:
        kept.add("")

    rows, problems, stray, omissions = [], {}, {}, {}
    read = cache(lambda text: reading_of(split[text][1], cutoff, layout.ct))
    for i, (row, name, text) in enumerate(zip(table.rows, names, texts, strict=True)):
        if i in controls or targets[i] not in kept:
            continue
        if not name:
            if layout.ct and is_ct(text):
                stray[row] = text
            elif text and not layout.ct:
                problems[i] = f"the result {shown(text)} has no test's name beside it. Fill it in."
            continue
        try:
            if fault := grid.faults.get((row, column)):
                raise ValueError(f"the result {shown(text)} {fault}")
            omitted = layout.omit is not None and _is_set(table.columns[layout.omit][i])
            reading = None if omitted else read(text)
            rows.append(Result(row + 1, name, reading, text, unguarded(layout.batches[i]) or None))
            if omitted:
                omissions[row] = name
        except ValueError as error:
            problems[i] = str(error)
    refuse_rows(list(problems), table.rows, problems.__getitem__)
    if controls:
        shows = {table.rows[i]: f"{x}: {texts[i]}".strip(": ") for i, x in controls.items()}
        notes.append(f"Controls were left out, and not judged: {described(shows)}.")
    if omissions:
        notes.append(f"Omitted wells give no result: {described(omissions)}.")
    if stray:
        notes.append(f"Wells without a name were left out: {described(stray)}.")
    if layout.ct and rows and not any(row.text for row in rows):
        notes.append("Every Ct is blank, which was read as no signal.")
    return rows, notes


def _same(name: str, target: str | None) -> bool:
    return squeezed(name) == squeezed(target or "")


def _is_set(mark: str) -> bool:
    return mark.casefold() not in ("", "false", "no", "n", "0", "falsch", "faux", "falso")


def _check_options(
    seen: Sequence[str], target: str | None, numbers: bool, cutoff: float | None
) -> list[str]:
    """Ask at once for all that is missing, and note what was given."""
    needs, notes = [], []
    several = len(set(map(squeezed, seen))) > 1
    if target and seen and not any(_same(name, target) for name in seen):
        needs.append(
            f"No result is for the target {shown(target)}. "
            f"Give {option('target')} one of {listed(seen)}."
        )
    elif several and not target:
        needs.append(
            f"There are several targets: {listed(seen)}. Choose one with {option('target')}."
        )
    if numbers and not cutoff:
        needs.append(f"Ct values need the highest that is positive: give {option('ct_cutoff')}.")
    if needs:
        raise ValueError(" ".join(needs))
    if several:
        notes.append(f"Of the targets {listed(seen)}, only {shown(target)} was read.")
    elif target and not seen:
        notes.append(f"The file names no targets, so all of it was read for {shown(target)}.")
    if numbers:
        notes.append(f"A Ct above 0 and up to {cutoff:g} was read as positive.")
    return notes


def _refuse_clashes(rows: Sequence[Result]) -> None:
    first: dict[str, Result] = {}
    clashes = [
        (row, earlier)
        for row in rows
        if row.reading is not None
        and (earlier := first.setdefault(row.test.casefold(), row)).reading != row.reading
    ]

    def problem(i: int) -> str:
        row, earlier = clashes[i]
        return (
            f"{shown(row.test)} reads {shown(row.text)} here, but {shown(earlier.text)} in row "
            f"{earlier.row}. Give each test one result."
        )

    refuse_rows(range(len(clashes)), [row.row - 1 for row, _ in clashes], problem)
