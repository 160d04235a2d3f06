"""Number formats, held to what LibreOffice shows: see cases/README.md."""

import csv
import re

import pytest

from gtlib.roster.table import sought_risks
from gtlib.sheets.opening import open_grid
from tests.roster.test_workbook import CASES, read, workbook

VALUES = [0, 0.0004, 0.05, 0.3, 7.35]
with (CASES / "formats_shown.tsv").open(encoding="utf-8", newline="") as file:
    SHOWN = list(csv.reader(file, delimiter="\t"))


def agrees(ours, value, shown):
    """Whether a percentage rounds to the one shown, and any other number is left as it is."""
    shown = re.sub(r'top 5%:|\(95% CI\)|["\\ ]', "", shown)
    if "%" not in shown:
        return ours == str(value)
    digits = re.sub(r"[^\d.]", "", shown)
    number, seen = float(ours.removesuffix("%")), float("0" + digits)
    if shown[0] in "<>":
        return ours.endswith("%") and (number < seen) == (shown[0] == "<")
    return ours.endswith("%") and abs(number - seen) <= 0.501 / 10 ** len(digits.partition(".")[2])


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_percent_is_decided_as_a_spreadsheet_does(kind):
    if kind == "xlsx":
        data = workbook(data=[["x", *((value, code) for value in VALUES)] for code, *_ in SHOWN])
    else:
        data = (CASES / f"formats.{kind}").read_bytes()
    grid = open_grid(data, sought_risks(None), None, None)
    refused = {SHOWN[i][0] for i, _ in grid.faults}
    assert all(kind == "ods" and ("<0.1%" in code or "0," in code) for code in refused)
    assert len(SHOWN) > 60
    wrong = [
        (code, value, ours, shown)
        for (code, *texts), row in zip(SHOWN, grid.rows, strict=True)
        if code not in refused
        for value, ours, shown in zip(VALUES, row[1:], texts, strict=True)
        if not (agrees(ours, value, shown) if value else float(ours.strip("%")) == 0)
    ]
    assert not wrong, str(wrong)


@pytest.mark.parametrize(
    ("cell", "risk"),
    [
        ((0.0004, '[<0.001]"<0.1%";0.0%'), 0.0004),
        ((0.0004, '[<0.001]"rare";0.0%'), 0.0004),
        ((0.04, '[<0.1]"<0.1%";0.0"%"'), 0.0004),
        ((0.5, '0.0" percent"'), 0.005),
    ],
)
@pytest.mark.parametrize("header", ["risk", "risk (%)"])
def test_text_in_a_format_keeps_the_scale_of_its_numbers(header, cell, risk):
    assert read(workbook(data=[[header], [cell]])).risks.tolist() == [risk]


def test_per_mille_is_not_taken_for_a_fraction():
    with pytest.raises(ValueError, match="5‰' is not a number"):
        read(workbook(data=[["risk"], [(0.5, '0.0"‰"')]]))
