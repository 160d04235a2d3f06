"""Choosing and checking the ids."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from gtlib.checks import Floats, shown
from gtlib.roster import headers
from gtlib.roster.controls import is_control, is_well
from gtlib.roster.risks import is_number
from gtlib.roster.table import Table
from gtlib.sheets.grid import TOP_ROWS
from gtlib.sheets.messages import listed, option, refuse_rows

_TOTAL = re.compile(r"(.* )?(sub-?)?totals?( ?\(.*\))? ?:?", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"{_TOTAL.pattern}|sum|summe|gesamt|mean|average|avg|median|mittelwert|moyenne|promedio"
    r"|(total|mean|average|overall) (risk|probability|prevalence)",
    re.IGNORECASE,
)
_SUMMARY_ROWS = 5
# What a spreadsheet makes of 3-4 and of a long barcode.
_CONVERTED = re.compile(r"\d{4}-\d\d-\d\d|\d(\.\d+)?[eE]\+\d\d")
_CODE = re.compile(r"(?=.*[A-Za-z])(?=.*\d)[\w.-]+|\d{6,}")


def id_choices(table: Table, name: str | None, manifest: bool) -> list[int]:
    """The columns that could hold the ids, best first: the bench needs what is on the tube."""
    if name:
        if (column := table.named(name, "id_column")) == table.risk:
            raise ValueError(
                f"{shown(name)} holds the risks. Give {option('id_column')} another column."
            )
        return [column]
    if headers.is_worklist(table.header) or table.header == headers.PLATE_HEADERS:
        return [table.header.index("id")]
    header, used = table.header, _used_columns(table)
    plain = _plain_column(table)
    telling = [j for j in used if _tells_apart(table.columns[j])]
    usual = [j for j in headers.id_columns(header) if j in used]
    best = [j for j in usual if headers.key(header[j]) in ("id", "ids", "identifier")]
    best += headers.barcode_columns(header)
    samples = [j for j in usual if not headers.names_person(header[j])]
    best += [j for j in samples if j == plain or _are_codes(table.columns[j])]
    if manifest if plain is None else plain not in usual + telling:
        best += [j for j in telling if _are_codes(table.columns[j])]
    best = [j for j in best if j in telling]
    if not any(header):
        best += telling + used
    if plain is not None:
        best.append(plain)
    elif manifest:
        best += [j for j in used[:1] if j in telling or len(used) == 1]
    others = [j for j in headers.label_columns(header) if j in used]
    leading = [
        j for j in used[:1] if j not in best and header[j] and _all_distinct(table.columns[j])
    ]
    return list(dict.fromkeys(best + others + leading)) if best else []


def choose_ids(table: Table, choices: Sequence[int], lenient: bool) -> tuple[int | None, list[str]]:
    """The column of ids, if there is one, and a note if there was a choice.

    A best column with repeats gives way to the next that tells all items apart. If lenient, one
    with gaps gives way too, to a plain one that has none.
    """
    if not choices:
        return None, ["No column of ids was found, so each sample's id is its row number."]
    column, reason = choices[0], ""
    cells, plain = table.columns[column], _plain_column(table) if lenient else column
    if plain != column and (not _all_distinct(cells) or any(x[0] == "#" for x in cells)):  # #N/A
        if plain is None:
            return choose_ids(table, [], lenient)
        if _all_distinct(table.columns[plain]):
            reason = f" In {shown(table.label(column))}, some are missing or repeated."
            column = plain
    if len(choices) > 1 and (repeated := _first_repeat(table.columns[column])):
        whole = (j for j in choices if _all_distinct(table.columns[j]))
        if (better := next((j for j in whole if _tells_apart(table.columns[j])), None)) is not None:
            reason = f" In {shown(table.label(column))}, {shown(repeated)} is repeated."
            column = better
    others = [table.label(j) for j in choices if j != column]
    note = f"The ids were taken from {shown(table.label(column))}"
    if others:
        return column, [f"{note}, not {listed(others)}.{reason} See {option('id_column')}."]
    known = headers.id_columns(table.header) + headers.barcode_columns(table.header)
    return column, [] if column in known else [f"{note}."]


def check_ids(ids: Sequence[str], rows: Sequence[int]) -> None:
    keys = _keys(ids)
    if _all_distinct(keys):
        return
    first: dict[str, int] = {}
    bad = [i for i, key in enumerate(keys) if not key or first.setdefault(key, i) != i]

    def problem(i: int) -> str:
        if not ids[i]:
            return "the id is missing. Fill it in, or delete the row if it is not a sample."
        return (
            f"the id {shown(ids[i])} repeats row {rows[first[keys[i]]] + 1}. Give each sample its "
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
            "Delete the row or, if it is a sample, rename it."
        ),
    )


def unlabelled_total_notes(risks: Floats, rows: Sequence[int]) -> list[str]:
    """With no ids only arithmetic can hint at a total, and it may be a coincidence."""
    rest = risks[:-1]
    if len(rest) < 3 or rest.min() == rest.max():
        return []
    return [
        f"Row {rows[-1] + 1} is the {kind} of the risks above it. Delete it if it is not a sample."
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


def _used_columns(table: Table) -> list[int]:
    return [j for j, cells in enumerate(table.columns) if j != table.risk and any(cells)]


def _plain_column(table: Table) -> int | None:
    """One with a usual header; or, if its cells all differ, a "... id", a name or a first label."""
    used = _used_columns(table)
    if usual := [j for j in headers.id_columns(table.header) if j in used]:
        return usual[0]
    words = {j: headers.words(table.header[j]) for j in used}
    likely = [j for j in used if "id" in words[j]] + [j for j in used if words[j] == ["name"]]
    for j in used[:1]:
        unnamed = words[j] in ([], ["unnamed", "0"])
        leads = table.risk is None or j < table.risk
        if leads and (unnamed or not is_number(table.columns[j][0])):
            likely.append(j)
    return next((j for j in likely if _all_distinct(table.columns[j])), None)


def _samples(cells: Sequence[str]) -> list[str]:
    return [text for text in cells[:TOP_ROWS] if text and not is_control(text)]


def _tells_apart(cells: Sequence[str]) -> bool:
    """Whether the cells mostly differ, and are more than a count of rows or their wells."""
    texts = _samples(cells)
    counter = all(text.isdecimal() and len(text) < 5 for text in texts) and (
        cells[0].lstrip("0") in ("", "1")
    )
    return 2 * len(set(texts)) > len(texts) and not counter and not all(map(is_well, texts))


def _are_codes(cells: Sequence[str]) -> bool:
    texts = _samples(cells)
    return 2 * sum(bool(_CODE.fullmatch(text)) for text in texts) > len(texts)


def _all_distinct(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _keys(ids: Sequence[str]) -> Sequence[str]:
    """An accented letter has two spellings in Unicode, which look the same on a worklist."""
    return ids if "".join(ids).isascii() else [unicodedata.normalize("NFC", text) for text in ids]


def _first_repeat(cells: Sequence[str]) -> str | None:
    """Controls and empty places may well repeat."""
    if _all_distinct(keys := _keys(cells)):
        return None
    repeats = (text for text, count in Counter(keys).items() if count > 1)
    return next((text for text in repeats if text and not is_control(text)), None)


def _is_summary(cells: Sequence[str], i: int) -> bool:
    """A word that recurs in its column, such as "average", is a category."""
    return bool(_SUMMARY.fullmatch(cells[i].rstrip(": "))) and cells.count(cells[i]) == 1
