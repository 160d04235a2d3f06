"""The options that `plan` and `compare` share: a roster, an assay, and what a plan must meet."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gtlib.cli.console import note

if TYPE_CHECKING:
    from gtlib import Roster

_READING = ("id_column", "risk_column", "sheet", "encoding", "risk", "leave_out")


def option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return click.option(name, metavar=metavar, help=text, **more)


def as_flag(name: str, value: Any) -> str:
    """A keyword of the library, as it is given on the command line."""
    return f"--{name.replace('_', '-')} {value}"


class _ProcedureOption(click.Option):
    """Its help lists the table's procedures. That loads the solvers, so it waits to be asked."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        from gtlib.planning.table import labels

        *names, last = labels()
        flags, text = super().get_help_record(ctx) or ("", "")
        return flags, text.format(procedures=f"{', '.join(names)} or {last}")


def procedure_option(text: str, **more: Any) -> Any:
    """In the text, {procedures} stands for their names."""
    return option("--procedure", "NAME", text, cls=_ProcedureOption, **more)


roster_argument = click.argument("path", metavar="ROSTER", type=click.Path(path_type=Path))
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print the result as one JSON object."
)
sheet_option = option("--sheet", "NAME", "The sheet of a workbook.")
encoding_option = option("--encoding", "NAME", "The code page of a text file, such as cp1250.")

_SHARED = [
    option("--max-pool-size", "K", "The most samples in a test.", type=int),
    option("--max-rounds", "R", "The most rounds of testing, whatever the results.", type=int),
    option(
        "--max-pools-per-item",
        "R",
        "The most pools that a sample is split between in one round.  [default: 5]",
        type=int,
    ),
    option(
        "--sensitivity",
        "P",
        "The chance that a test of a positive reads positive: 0.95 or 95%.  [default: 1]",
    ),
    option(
        "--specificity", "P", "The chance that a test of a negative reads negative.  [default: 1]"
    ),
    option(
        "--pool-sensitivity",
        "[SIZE=]P",
        "The sensitivity of tests of pools, if it differs; or a table by size, as 5=93%,10=91%.",
        multiple=True,
    ),
    option("--pool-specificity", "P", "The specificity of tests of pools, if it differs."),
    option("--min-sensitivity", "P", "The least share of the positives that a plan must find."),
    option(
        "--min-item-sensitivity",
        "P",
        "The least chance that any one sample is found, if it is positive.",
    ),
    option("--miss-cost", "X", "The price of a missed positive, in tests.  [default: 0]"),
    option("--false-cost", "X", "The price of a false positive, in tests.  [default: 0]"),
    option("--id-column", "HEADER", "The column of ids, if it is not found."),
    option("--risk-column", "HEADER", "The column of risks or classes, if it is not found."),
    option(
        "--risk",
        "[CLASS=]P",
        "For a roster without risks: one for all, as 2%, or one for each class, as low=1%.",
        multiple=True,
    ),
    option(
        "--leave-out",
        "ID",
        "An id not to plan, or 'controls' for all that look like controls or empty places.",
        multiple=True,
    ),
    sheet_option,
    encoding_option,
    option("--effort", "KIND", "How long to search: full (the default) or quick."),
    click.option("--seed", type=int, default=0, help="Fixes the search.  [default: 0]"),
    json_option,
]


def question_options(command: Callable[..., None]) -> Callable[..., None]:
    for add in reversed(_SHARED):
        command = add(command)
    return command


def read_question(path: Path, options: dict[str, Any]) -> tuple["Roster", dict[str, Any]]:
    """The roster, and the other options that were given, as keywords for the library."""
    import gtlib
    from gtlib.assay import RATES
    from gtlib.parameters import check_parameter
    from gtlib.planning.options import OPTIONS

    tables = {name: ", ".join(options[name]) or None for name in ("risk", "pool_sensitivity")}
    if not any("=" in text for text in options["pool_sensitivity"]):  # the last one counts
        tables["pool_sensitivity"] = (None, *options["pool_sensitivity"])[-1]
    given = {name: value for name, value in (options | tables).items() if value is not None}

    def take(*names: str) -> dict[str, Any]:
        return {name: check_parameter(name, given.pop(name)) for name in names if name in given}

    checked = take(*(name for name, each in OPTIONS.items() if each.needs_assay))
    checked["assay"] = gtlib.Assay(**{"sensitivity": 1, "specificity": 1, **take(*RATES)})
    roster = gtlib.read_roster(path, **take(*_READING))
    note(roster.notes)
    idle = [name for name, value in checked.items() if value and name != "assay"]
    if idle and checked["assay"] == gtlib.Assay(1, 1):
        flags = " and ".join(f"--{name.replace('_', '-')}" for name in idle)
        note([f"Tests are perfect without --sensitivity or --specificity: {flags} had no effect."])
    return roster, given | checked
