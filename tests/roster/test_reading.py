import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gtlib.roster import example_roster, parse_roster, read_roster
from gtlib.sheets import limits


def test_a_file_is_read_by_its_content(tmp_path):
    path = tmp_path / "export.xls"
    path.write_text("id\trisk\nA\t0.1\nB\t0.3\n")
    roster = read_roster(str(path))
    assert (roster.ids, roster.name, roster.path) == (("A", "B"), "export.xls", path.resolve())
    assert repr(roster) == "<Roster export.xls: 2 samples, mean risk 20.00%>"
    with pytest.raises(ValueError, match="read-only"):
        roster.risks[0] = 0.5


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_an_unreadable_path(tmp_path, name):
    with pytest.raises(ValueError, match="Cannot read"):
        read_roster(tmp_path / name)


def test_an_upload_has_a_name_and_no_path():
    roster = parse_roster(memoryview(b"0.1"), "C:\\fakepath\\june.csv")
    assert (roster.name, roster.path, len(roster)) == ("june.csv", None, 1)


@pytest.mark.parametrize(
    ("limit", "size", "unit"),
    [("MAX_FILE_BYTES", 20, "bytes"), ("MAX_ROWS", 3, "lines"), ("MAX_CELLS", 6, "cells")],
)
def test_limits(tmp_path, monkeypatch, limit, size, unit):
    path = tmp_path / "r.csv"
    path.write_bytes(b"id,risk\nA,0.1\nB,0.2\n")
    monkeypatch.setattr(limits, limit, size)
    assert len(read_roster(path)) == 2
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(ValueError, match=f"has {size} {unit}, but the limit is {size - 1}"):
        read_roster(path)


def test_html_is_escaped():
    html = parse_roster("tube<s>,risk,<i>\n<b>,0.1,<u>", "<a>.csv")._repr_html_()
    for tag in "sibua":
        assert f"<{tag}>" not in html
        assert f"&lt;{tag}&gt;" in html


def test_the_example_follows_the_iowa_rates():
    roster = example_roster()
    assert (roster.name, roster.notes) == ("synthetic_roster.csv", ())
    assert (roster.ids[0], roster.ids[-1]) == ("SYN-001", "SYN-200")
    groups = np.array(roster.other_columns["group"])
    found = {g: (n, round(roster.risks[groups == g].mean(), 4)) for g, n in Counter(groups).items()}
    assert found == {
        "female swab": (120, 0.0735),
        "female urine": (35, 0.0899),
        "male swab": (8, 0.1579),
        "male urine": (37, 0.1574),
    }


def test_reading_text_loads_no_heavy_library():
    code = "import sys, gtlib.roster.worklist; gtlib.roster.example_roster(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "python_calamine", "xlsxwriter"} & set(modules)


PIECES = ["id", "risk", "p", "0.1", "0", "5", "%", "A", "é", " ", *',,;\t"\n\n\r', "sep="]


@settings(deadline=None, max_examples=300)
@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.binary())
def test_any_input_is_read_or_refused(data):
    try:
        roster = parse_roster(data, "r.csv")
    except ValueError:
        return
    assert len(set(roster.ids)) == len(roster.risks) > 0
    assert 0 <= roster.risks.min() <= roster.risks.max() <= 1
