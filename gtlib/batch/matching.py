"""Which rows of a file of results are new to a batch, which repeat it, and which are refused.

An unclear test is due again under its name, so a row may speak of any attempt at it. A sheet's mark
or a plate says which. Without either, a row that could repeat an earlier file is taken to: the test
then stays due, and no item is called by it.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from gtlib.batch.model import Batch, Sheet, attempt
from gtlib.batch.results import Result, Results
from gtlib.checks import shown
from gtlib.roster.controls import described, is_well
from gtlib.running.group import Reading
from gtlib.running.run import worded
from gtlib.sheets.messages import listed, option, refuse_rows
from gtlib.sheets.opening import naming
from gtlib.support.display import counted

_MARK = re.compile(r"GT-[0-9A-F]{8}")


def recorded(
    batch: Batch, files: Iterable[Results], plate: str | None = None
) -> tuple[Batch, list[str]]:
    """The batch after these files, and notes. With a `plate`, rows name tests by its wells."""
    notes, first, known = [], len(batch.steps), set(batch.run.due)
    for results in files:
        with naming(results.name):
            results = _by_well(batch, results, plate) if plate else results
            news, remarks = _news(batch, results.rows)
        notes += [f"{results.name}: {text}" for text in (*results.notes, *remarks)]
        if news:
            # Files given together share a sheet, unless one answers the sheet of another.
            joined = len(batch.steps) > first and not any(
                test.name in news for test in batch.sheets[-1].tests if test not in known
            )
            batch = batch.after(results.name, news, joined)
    return batch, notes


def taken_back(batch: Batch) -> tuple[Batch, list[str]]:
    """The batch without its last file of results, and notes."""
    earlier, (source, readings, issued, _) = batch.undone(), batch.steps[-1]
    notes = [f"Took back {counted(len(readings), 'result')}, from {source}."]
    if issued:
        notes.append(
            f"That withdraws {listed([test.name for test in issued], str)}. These names may go to "
            "other pools, so discard any printed sheet or plate map that has them."
        )
    return earlier, notes


def _by_well(batch: Batch, results: Results, plate: str) -> Results:
    plate = f"P{plate.strip().upper().removeprefix('P')}"
    for sheet in batch.sheets:
        if names := {well: name for name, (on, well) in sheet.wells.items() if on == plate}:
            break
    else:
        due = [on for sheet in batch.open_sheets for on, _ in sheet.wells.values()]
        known = f"Tests are due on {listed(list(dict.fromkeys(due)))}." if due else ""
        raise ValueError(f"The batch has no plate {shown(plate)}. {known}".strip())
    rows, strays = [], {}
    for row in results.rows:
        well = re.sub(r"[: ]?0?(\d+)", r"\1", row.test.upper()) if is_well(row.test) else None
        if well is None or well in names:
            mark = row.batch if _MARK.match(row.batch or "") else sheet.mark
            rows.append(row._replace(test=names.get(well or "", row.test), batch=mark))
        elif row.reading:
            strays[row.row - 1] = f"{row.test}: {row.text}"
    notes = [f"Wells that hold no test on {plate} were left out: {described(strays)}."]
    return replace(results, rows=tuple(rows), notes=(*results.notes, *notes * bool(strays)))


def _news(batch: Batch, rows: Iterable[Result]) -> tuple[dict[str, Reading], list[str]]:
    rows = [row._replace(test=row.test.upper()) for row in rows]
    marks, notes = _marks(batch, rows)
    rows = [row for row in rows if row.reading is not None]
    given = {(row.test, row.reading) for row in rows}
    made = {attempt(test): result for test, result in batch.run.results}
    past: dict[str, list[Reading]] = {}
    for (name, _), result in made.items():
        past.setdefault(name, []).append(result)
    due = {test.name: test.round for test in batch.run.due}
    # Signs of the past: a settled result, two for one test, or all of an earlier file.
    cumulative = len(given) > len({name for name, _ in given if name in due})
    echoed = {x for step in batch.steps if given >= step.readings.items() for x in step.readings}
    news: dict[str, Reading] = {}
    problems, doubtful = {}, []
    for i, (_, name, reading, text, mark) in enumerate(rows):
        assert reading is not None
        rounds = marks.get(mark)
        earlier = past.get(name, [])
        if name not in due and not earlier:
            problems[i] = f"no test {shown(name)} is due. {batch.run._due_in_words()}"
        elif rounds is not None and name not in rounds:
            problems[i] = f"{name} is not on this sheet. Give its result on its own sheet."
        elif rounds is None and reading in earlier and (cumulative or name in echoed):
            doubtful.append(name)
        elif name in due and (rounds is None or rounds[name] == due[name]):
            if news.setdefault(name, reading) != reading:
                problems[i] = (
                    f"{name} reads {shown(text)} here, but {worded(news[name])} above. "
                    "Give each test one result."
                )
        elif (before := made[name, rounds[name]] if rounds else earlier[-1]) != reading:
            mend = "Put its repeat on the later sheet. " if name in due else ""
            problems[i] = (
                f"{name} reads {shown(text)}, but was recorded as {worded(before)}. {mend}"
                f"To correct a result, take it back with {option('undo')}."
            )
    refuse_rows(list(problems), [row.row - 1 for row in rows], problems.__getitem__)
    if unsure := [name for name in dict.fromkeys(doubtful) if name in due and name not in news]:
        notes.append(
            f"Taken for the unclear results already recorded, and still due: {listed(unsure)}. "
            "If a repeat was unclear too, give that on its own sheet."
        )
    if not news:
        notes.append("All of its results were recorded before." if rows else "It has no results.")
    elif old := len({name for name, _ in given} - news.keys()):
        notes.append(f"{counted(old, 'result')} had been recorded before.")
    return news, notes


def _marks(
    batch: Batch, rows: list[Result]
) -> tuple[Mapping[str | None, Mapping[str, int]], list[str]]:
    """For each sheet's mark that the rows bear, its tests' rounds."""
    found: dict[str | None, Mapping[str, int]] = {}
    notes = []
    for mark, row in {row.batch: row.row for row in reversed(rows) if row.batch}.items():
        text = mark.upper()
        if not _MARK.match(text):
            notes = [f"Its batch, {shown(mark)}, is not a mark of gtlib's, and was not checked."]
        elif not text.startswith(batch.mark):
            raise ValueError(
                f"Row {row}: this is from another batch, {mark}. This one is {batch.mark}."
            )
        elif text != batch.mark:
            sheet: Sheet | None = next((x for x in batch.sheets if x.mark == text), None)
            if sheet is None:
                raise ValueError(
                    f"Row {row}: the sheet {mark} was withdrawn by an undo, and its names may now "
                    "mean other pools. Work from the sheets that are due."
                )
            found[mark] = dict(map(attempt, sheet.tests))
    return found, notes
