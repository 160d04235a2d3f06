"""``gtlib compare``"""

import gc
import json
import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gtlib.cli.console import note, refusing
from gtlib.cli.options import procedure_option, question_options, read_question, roster_argument

if TYPE_CHECKING:
    import pandas as pd

    from gtlib import Plan, Roster

Row = dict[str, Any]

_FIGURES = ["expected_tests", "expected_rounds", "most_rounds", "expected_missed_positives"]


@click.command()
@roster_argument
@procedure_option("Only this one; may be repeated. {procedures}.", multiple=True)
@click.option(
    "--frontier",
    is_flag=True,
    help="Set tests against missed positives, for one procedure (by default sterrett).",
)
@question_options
def compare(
    path: Path, procedure: tuple[str, ...], frontier: bool, as_json: bool, **options: Any
) -> None:
    """Compare the ways to test a ROSTER: tests, rounds and errors, for each deadline."""
    import gtlib

    with refusing():
        roster, given = read_question(path, options)
        if not frontier:
            table = gtlib.compare(roster.risks, procedure or None, **given)
        elif given["assay"] == gtlib.Assay(1, 1):
            raise ValueError("Perfect tests miss nothing: give --frontier a --sensitivity.")
        elif len(procedure) > 1 or given.keys() & {"miss_cost", "min_sensitivity"}:
            raise ValueError(
                "--frontier takes one --procedure, and no --miss-cost or --min-sensitivity, "
                "since it tries them all."
            )
        else:
            table = gtlib.frontier(roster.risks, *procedure, **given)
    plan = table["plan"].iloc[0]
    notes = list(dict.fromkeys(text for each in table["plan"] for text in each.notes))
    rows = _rows(table if frontier else _without_repeats(table), frontier)
    if as_json:
        about = {"items": len(roster), "assay": vars(plan.assay) if plan.assay else None}
        click.echo(json.dumps(about | {"notes": roster.notes, "plan_notes": notes, "rows": rows}))
    else:
        click.echo(_text(roster, plan, rows, frontier))
        note(notes)
    gc.freeze()


def _without_repeats(table: "pd.DataFrame") -> "pd.DataFrame":
    """Each plan at its shortest deadline. In one round, every procedure tests one by one."""
    kind = table["procedure"].where(table["most_rounds"] > 1, "")
    return table[~table[_FIGURES].round(9).assign(kind=kind).duplicated()]


def _rows(table: "pd.DataFrame", frontier: bool) -> list[Row]:
    """With None for what is missing, and the `options` that make `gtlib plan` give the plan."""
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    for row in rows:
        plan = row.pop("plan")
        floor = plan._floor
        row["min_sensitivity"] = math.floor(floor * 1e6) / 1e6 if frontier and floor else floor
        given = [x for x in ("procedure", "max_rounds", "min_sensitivity") if row[x] is not None]
        row["options"] = " ".join(f"--{name.replace('_', '-')} {row[name]}" for name in given)
    return rows


def _text(roster: "Roster", plan: "Plan", rows: list[Row], frontier: bool) -> str:
    from gtlib.planning.result import floor_facts
    from gtlib.support.display import facts_text

    def column(name: str, style: str) -> list[str]:
        return ["-" if row[name] is None else format(row[name], style) for row in rows]

    def marks(name: str, mark: str) -> list[str]:
        return [mark if row.get(name) not in (None, False) else " " for row in rows]

    simulated = [row for row in rows if row["simulated_rounds_se"] is not None]
    rounds = zip(marks("simulated_rounds_se", "~"), column("expected_rounds", ",.2f"), strict=True)
    columns = {
        "": list(map(str.__add__, marks("caution", "!"), marks("unbeaten", "*"))),
        "Procedure": column("procedure", ""),
        "Deadline": column("max_rounds", "d"),
        "Tests": column("expected_tests", ",.2f"),
        "Rounds": list(map("".join, rounds)),
        "At most": column("most_rounds", ","),
    }
    facts = [("Roster", f"{roster}, {roster.risks.sum():,.1f} positives expected")]
    facts += [("Cap", f"{plan.max_pool_size:,} items in a test")] if plan.max_pool_size else []
    if plan.assay:
        facts.append(("Assay", str(plan.assay)))
        columns["Missed"] = column("expected_missed_positives", ",.3f")
        columns["False"] = column("expected_false_positives", ",.3f")
        columns["Found"] = column("overall_sensitivity", ".2%")
        if frontier:
            columns["Floor"] = column("min_sensitivity", ".6f")
        else:
            facts += floor_facts(plan)
        if plan._priced:
            columns["Cost"] = column("cost", ",.2f")
    padded = [
        [
            (cell.ljust if j < 2 else cell.rjust)(max(map(len, [header, *cells])))
            for cell in (header, *cells)
        ]
        for j, (header, cells) in enumerate(columns.items())
    ]
    table = ["  ".join(line) for line in zip(*padded, strict=True)]

    example = min(rows, key=lambda row: (row["caution"], not row["max_rounds"], row["cost"]))
    legend = ["'At most' is the most rounds, whatever the results. Tests and rounds are averages."]
    if plan.assay:
        legend.append("So are missed and false positives. 'Found' is a share of the positives.")
    if not frontier:
        errors = ", rounds and errors" if plan.assay else " and rounds"
        legend.append(f"* Unbeaten: no other plan is as good in tests{errors}, and better in one.")
        legend.append(
            "A deadline that changes nothing has no row. In one round, all are tested alone."
        )
    legend += [
        f"~ The rounds of {row['procedure']} ({row['expected_rounds']:,.2f}) are simulated, with "
        f"standard error {row['simulated_rounds_se']:.2g}."
        for row in simulated
    ]
    legend.append("For a row's plan, run gtlib plan with the same options and that row's, as in")
    lines = [facts_text(facts), "", *table, "", *(textwrap.fill(x, 100) for x in legend)]
    if any(row["caution"] for row in rows):
        warning = "WARNING: The plans marked ! save tests by missing many positives.\n"
        lines.insert(0, click.style(warning, fg="red", bold=True))
    return "\n".join([*lines, f"  gtlib plan ... {example['options']}"])
