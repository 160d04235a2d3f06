"""``gtlib next``"""

import gc
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gtlib.cli.console import note, refusing, some_ids, some_tests, warn
from gtlib.cli.options import encoding_option, json_option, option, sheet_option
from gtlib.support.bulk import collector_paused

if TYPE_CHECKING:
    from gtlib.batch.model import Batch


@click.command("next")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.argument("paths", metavar="[RESULTS]...", nargs=-1, type=click.Path(path_type=Path))
@option("--target", "NAME", "The target to read, if an export has several.")
@option("--ct-cutoff", "X", "The highest Ct that is positive.", type=float)
@option("--wells-of", "PLATE", "The results name wells and not tests, on this plate: P1, P2 ...")
@sheet_option
@encoding_option
@click.option("--undo", is_flag=True, help="Take back the last file of results.")
@json_option
@collector_paused()
def next_round(
    folder: Path,
    paths: tuple[Path, ...],
    wells_of: str | None,
    undo: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Record RESULTS in the batch in DIR, and write the next round's sheet or the final calls.

    RESULTS are round sheets filled in, lists with the columns test and result, or an instrument's
    exports. If any row is refused, nothing changes. With no RESULTS, say where the batch stands.
    """
    from gtlib.batch.folder import update
    from gtlib.batch.matching import recorded, taken_back
    from gtlib.batch.results import read_results

    with refusing():
        if undo and paths:
            raise ValueError("--undo takes no RESULTS. Undo first, then give the corrected file.")
        if wells_of and len(paths) != 1:
            raise ValueError("--wells-of names the plate of one file. Give one file at a time.")
        files = (read_results(x, by_well=bool(wells_of), retests=True, **reading) for x in paths)
        change = taken_back if undo else lambda batch: recorded(batch, files, wells_of)
        batch, notes = update(folder.expanduser(), change)
    warn(batch.terms.caution, as_json)
    note(notes)
    click.echo(json.dumps(_record(batch, notes)) if as_json else _summary(batch, folder))
    gc.freeze()


def _record(batch: "Batch", notes: list[str]) -> dict[str, Any]:
    from gtlib.batch.handouts import files
    from gtlib.batch.summary import check_risks

    run, ids, check = batch.run, batch.roster.ids, check_risks(batch)
    due = [
        {"name": test.name, "ids": [ids[i] for i in test.items], "round": test.round}
        | dict(zip(("plate", "well"), sheet.wells.get(test.name, (None, None)), strict=True))
        | {"sheet": f"{sheet.name}.xlsx"}
        for sheet, tests in batch.open_sheets.items()
        for test in tests
    ]
    calls = {"positive": run.positives, "negative": run.negatives, "pending": run.pending}
    return {
        "caution": batch.terms.caution,
        "batch": batch.mark,
        "done": run.done,
        "tests": run.tests,
        "rounds": run.rounds,
        "due": due,
        **{key: [ids[i] for i in x] for key, x in (calls | {"deduced": run.deduced}).items()},
        "unexplained": [test.name for test in run.unexplained],
        "expected_tests": batch.terms.expected_tests,
        "expected_positives": batch.terms.expected_positives,
        "risks": check._asdict() if check else None,
        "files": list(files(batch)),
        "notes": notes,
    }


def _summary(batch: "Batch", folder: Path) -> str:
    from gtlib.batch.summary import check_risks, progress_facts, terms_facts
    from gtlib.support.display import facts_text

    run, ids = batch.run, batch.roster.ids
    facts = [("Batch", batch.mark), *terms_facts(batch), *progress_facts(batch, check_risks(batch))]
    lines = [facts_text(facts), ""]
    if not run.done:
        lines += some_tests(ids, [(test.name, test.items) for test in run.due])
    elif run.positives:
        lines.append(f"Positive: {some_ids(ids, run.positives)}")
    return "\n".join([*lines, what_next(batch, folder)])


def what_next(batch: "Batch", folder: Path) -> str:
    from gtlib.batch.handouts import files
    from gtlib.support.display import counted

    if batch.run.done:
        return f"The batch is done. The calls are in {folder}: {' and '.join(files(batch))}."
    due = {folder / f"{sheet.name}.xlsx": len(tests) for sheet, tests in batch.open_sheets.items()}
    lines = [f"Due: {counted(count, 'test')} on {path}" for path, count in due.items()]
    names = (f'"{x}"' if " " in str(x) else str(x) for x in (folder, next(iter(due))))
    return "\n".join([*lines, f"Fill the results in, then run: gtlib next {' '.join(names)}"])
