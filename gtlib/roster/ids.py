"""Choosing and checking the ids."""

import math
import re
import unicodedata
from collections.abc import Sequence

from gtlib.checks import Floats, shown
from gtlib.roster import headers
from gtlib.roster.messages import listed, option, refuse_rows
from gtlib.roster.risks import is_number
from gtlib.roster.table import Table

_TOTAL = re.compile(r"(.* )?(sub-?)?totals?( ?\(.*\))? ?:?", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"{_TOTAL.pattern}|sum|summe|gesamt|mean|average|avg|median|mittelwert|moyenne|promedio"
    r"|(total|mean|average|overall) (risk|probability|prevalence)",
    re.IGNORECASE,
)
_SUMMARY_ROWS = 5
# What a spreadsheet makes of 3-4 and of a long barcode.
_CONVERTED = re.compile(r"\d{4}-\d\d-\d\d|\d(\.\d+)?[eE]\+\d\d")


def choose_ids(table: Table, name: str | None) -> tuple[int | None, list[str]]:
    """The column of ids, if there is one, and a note if the choice was not plain."""
    if name:
        return _named_column(table, name), []
    usual = [j for j in headers.id_columns(table.header) if j != table.risk]
    used = [j for j in usual if any(table.columns[j])]
    if len(used) == 1:
        return used[0], []
    column = used[0] if used else _unusual_column(table)
    if column is None:
        return None, ["No column of ids was found, so each item's id is its row number."]
    return column, [f"The ids were taken from {shown(table.label(column))}."]


def check_ids(ids: Sequence[str], rows: Sequence[int]) -> None:
    # An accented letter has two spellings in Unicode, which look the same on a worklist.
    keys = ids if "".join(ids).isascii() else [unicodedata.normalize("NFC", text) for text in ids]
    if _all_distinct(keys):
        return
    first: dict[str, int] = {}
    bad = [i for i, key in enumerate(keys) if not key or first.setdefault(key, i) != i]

    def problem(i: int) -> str:
        if not ids[i]:
            return "the id is missing. Fill it in, or delete the row if it is not an item."
        return (
            f"the id {shown(ids[i])} repeats row {rows[first[keys[i]]] + 1}. Give each item its "
            f"own id, or choose another column with {option('id_column')}."
        )

    refuse_rows(bad, rows, problem)


def refuse_totals(table: Table, column: int | None) -> None:
    """A total or a mean would be planned as an item. Sum and Mean count only at the foot."""
    size = len(table.rows)
    labels = {}
    if column is not None and "total" in "".join(table.columns[column]).lower():
        labels = {i: text for i, text in enumerate(table.columns[column]) if _TOTAL.fullmatch(text)}
    for i in range(max(size - _SUMMARY_ROWS, 1), size):
        has_id = column is not None and table.columns[column][i]
        for j, cells in enumerate(table.columns):
            if (j == column or not has_id) and _is_summary(cells, i):
                labels[i] = cells[i]
    refuse_rows(
        sorted(labels),
        table.rows,
        lambda i: (
            f"{shown(labels[i])} looks like a summary of other rows. "
            "Delete the row or, if it is an item, rename it."
        ),
    )


def unlabelled_total_notes(risks: Floats, rows: Sequence[int]) -> list[str]:
    """With no ids only arithmetic can hint at a total, and it may be a coincidence."""
    rest = risks[:-1]
    if len(rest) < 3 or rest.min() == rest.max():
        return []
    return [
        f"Row {rows[-1] + 1} is the {kind} of the risks above it. Delete it if it is not an item."
        for kind, value in (("sum", rest.sum()), ("mean", rest.mean()))
        if math.isclose(risks[-1], value, rel_tol=1e-6)
    ]


def converted_id_notes(ids: Sequence[str], rows: Sequence[int]) -> list[str]:
    converted = next(filter(_CONVERTED.fullmatch, ids), None)
    if converted is None:
        return []
    return [
        f"The id {shown(converted)} in row {rows[ids.index(converted)] + 1} may be one that a "
        "spreadsheet turned into a date or a rounded number. If so, retype it as text."
    ]


def _named_column(table: Table, name: str) -> int:
    labels = [table.label(j) for j in range(len(table.header))]
    found = headers.named_columns(labels, name)
    if not found:
        raise ValueError(
            f"No column is headed {shown(name)}. "
            f"Give {option('id_column')} one of {listed(labels)}."
        )
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns are headed {shown(name)}. Rename all but one.")
    if found[0] == table.risk:
        raise ValueError(
            f"{shown(name)} holds the risks. Give {option('id_column')} another column."
        )
    return found[0]


def _unusual_column(table: Table) -> int | None:
    """A column that tells all items apart: a "... id", a name, or a leading index or label."""
    others = [j for j, cells in enumerate(table.columns) if j != table.risk and any(cells)]
    words = {j: headers.words(table.header[j]) for j in others}
    likely = [j for j in others if "id" in words[j]] + [j for j in others if words[j] == ["name"]]
    for j in others[:1]:
        unnamed = words[j] in ([], ["unnamed", "0"])
        if j < table.risk and (unnamed or not is_number(table.columns[j][0])):
            likely.append(j)
    return next((j for j in likely if _all_distinct(table.columns[j])), None)


def _all_distinct(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _is_summary(cells: Sequence[str], i: int) -> bool:
    """A word that recurs in its column, such as "average", is a category."""
    return bool(_SUMMARY.fullmatch(cells[i].rstrip(": "))) and cells.count(cells[i]) == 1
