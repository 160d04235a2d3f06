import csv
import io
import os
import re
import stat

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gtlib
from gtlib.roster import Roster, parse_roster, read_roster
from gtlib.roster.worklist import check_destination, worklist_bytes, write_worklist

TEXT = "id,risk,Pool,change\n007,0.05,east,-3.5\n=1+1,20%,@west,\nZoë,0.1,east,2\n"
POOLS = [(2, 0), (1,)]
AWKWARD = ["=1+1", "'=1+1", "-5", "+A1", "@x", "'a", "{=1}", "<b>", "<r>&</r>", "1E5", "NA"]
AWKWARD += ["http://example.org", 'a,"b";c', "two\nlines", "a\x01b", "_x0041_", "#N/A", "Mean"]
SUFFIXES = pytest.mark.parametrize("suffix", [".csv", ".xlsx"])


@pytest.fixture
def roster(tmp_path):
    path = tmp_path / "roster.csv"
    path.write_text(TEXT, encoding="utf-8")
    return read_roster(path)


def test_csv(roster):
    assert worklist_bytes(roster, POOLS, ".csv").decode().split("\r\n") == [
        "\ufeffpool,place,id,risk,Pool (2),change",
        "1,1,Zoë,0.1,east,2",
        "1,2,007,0.05,east,-3.5",
        "2,1,'=1+1,0.2,'@west,",
        "",
    ]


def test_xlsx(roster):
    sheet = openpyxl.load_workbook(io.BytesIO(worklist_bytes(roster, POOLS, ".XLSX"))).active
    assert list(sheet.values) == [
        ("pool", "place", "id", "risk", "Pool (2)", "change"),
        (1, 1, "Zoë", 0.1, "east", "2"),
        (1, 2, "007", 0.05, "east", "-3.5"),
        (2, 1, "=1+1", 0.2, "@west", None),
    ]
    assert {(cell.data_type, cell.number_format) for cell in sheet["C"]} == {("s", "@")}


@SUFFIXES
def test_a_worklist_reads_back_as_a_roster(suffix):
    size = len(AWKWARD)
    others = {"p": ("0.5",) * size, "=x": tuple(AWKWARD)}
    roster = Roster(tuple(AWKWARD), np.random.default_rng(0).random(size) ** 9, others)
    again = parse_roster(worklist_bytes(roster, [np.arange(size)], suffix), "worklist")
    assert (again.ids, again.risks.tolist()) == (roster.ids, roster.risks.tolist())
    assert again.other_columns["=x"] == roster.ids


@SUFFIXES
@settings(deadline=None, max_examples=40)
@given(st.text("ab1'=-\",;\t\n <>&é山").map(str.strip).filter(bool), st.floats(0, 1))
def test_any_id_and_risk_read_back(suffix, name, risk):
    roster = Roster((name,), np.array([risk]))
    again = parse_roster(worklist_bytes(roster, [[0]], suffix), "worklist")
    assert (again.ids, again.risks.tolist()) == ((name,), [risk])


@pytest.mark.parametrize(
    ("pools", "message"),
    [
        ([[0, 1]], "Sample 2 is missing"),
        ([[0, 1], [1, 2]], r"Sample 1 stands in the pools more than once"),
        ([[0, 1, -1]], r"pools\[0\] holds -1"),
        ([[0, 1, 2.0]], r"pools\[0\] holds 2.0"),
        ([[0, 1, 2], []], r"pools\[1\] is \[\]"),
        ([0, 1, 2], "must be a list of indices"),
    ],
)
def test_pools_must_hold_each_item_once(roster, pools, message):
    with pytest.raises(ValueError, match=message):
        worklist_bytes(roster, pools, ".csv")


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_roster_is_never_overwritten(roster, tmp_path, link):
    path = tmp_path / ".." / tmp_path.name / ("link.csv" if link else "roster.csv")
    if link:
        link(roster.path, path)
    with pytest.raises(ValueError, match="the roster itself"):
        write_worklist(roster, POOLS, path)
    assert roster.path.read_text(encoding="utf-8") == TEXT


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.txt", "must end in .csv or .xlsx, not '.txt'"),
        ("absent/out.csv", "there is no folder"),
        (".", "it is a folder"),
        ("x" * 300 + ".csv", "in the folder .*: the name is too long"),
    ],
)
def test_bad_destinations(roster, tmp_path, name, message):
    with pytest.raises(ValueError, match=message):
        check_destination(roster, tmp_path / name)


@pytest.mark.parametrize(
    ("ids", "message"),
    [(("a",) * 2**20, "1,048,577 rows"), (("a" * 2**15,), "32,768 characters")],
    ids=["rows", "characters"],
)
def test_too_much_for_xlsx(tmp_path, ids, message):
    roster = Roster(ids, np.zeros(len(ids)))
    check_destination(roster, tmp_path / "out.csv")
    with pytest.raises(ValueError, match=message):
        check_destination(roster, tmp_path / "out.xlsx")


def test_permissions_are_those_of_an_ordinary_write(roster, tmp_path):
    path = tmp_path / "out.csv"
    write_worklist(roster, POOLS, path)
    assert path.stat().st_mode == roster.path.stat().st_mode
    path.chmod(0o600)
    write_worklist(roster, [[0, 1, 2]], path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert read_roster(path).ids == roster.ids


def test_a_failed_write_leaves_the_earlier_file(roster, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.csv"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(
        ValueError, match=f"out.csv in the folder {re.escape(str(tmp_path))}: the disk is full"
    ):
        write_worklist(roster, POOLS, path)
    assert path.read_text() == "earlier"
    assert sorted(file.name for file in tmp_path.iterdir()) == ["out.csv", "roster.csv"]


def test_a_roster_made_in_python_is_checked(tmp_path):
    gtlib.write_worklist(gtlib.Roster(("a", "b"), [0.1, 0.2]), [[1, 0]], tmp_path / "w.csv")
    assert gtlib.read_roster(tmp_path / "w.csv").ids == ("b", "a")
    with pytest.raises(ValueError, match="2 risks, but ids has 1"):
        gtlib.Roster(("a",), [0.1, 0.2])


def test_a_sorted_frame_is_taken_by_position():
    frame = pd.DataFrame({"id": [7, 8, 9], "risk": [0.3, 0.1, 0.2], "ward": ["c", None, "b"]})
    frame = frame.sort_values("risk")
    for others in ({"ward": frame["ward"]}, frame[["ward"]]):
        roster = Roster(frame["id"], frame["risk"], others)
        lines = worklist_bytes(roster, [[0, 1, 2]], ".csv").decode().split()
        assert lines[1:] == ["1,1,8,0.1,", "1,2,9,0.2,b", "1,3,7,0.3,c"]
    with pytest.raises(ValueError, match="a set has no order"):
        Roster({"a", "b"}, [0.1, 0.2])


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_formula_is_live_whatever_separates_the_cells(delimiter):
    texts = ("see;=1+1;x", "a\t=1+1", 'a;"=1+1"', "a\n=1+1", "=1;+2;'-3", "a; @x", "a;'=1")
    data = worklist_bytes(Roster(texts, [0.1] * 7, {"x;=y": texts}), [range(7)], ".csv")
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""), delimiter=delimiter)
    assert [text for row in rows for text in row if re.match(r'[" ]*[=+@-]', text)] == []
    again = parse_roster(data, "worklist")
    assert again.ids == again.other_columns["x;=y"] == texts


def test_inner_apostrophes_of_an_older_worklist_are_its_own():
    older = "\ufeffpool,place,id,risk\r\n1,1,a;'=1,0.1\r\n1,2,a;=1,0.1\r\n1,3,'=b,0.1\r\n"
    assert parse_roster(older.encode(), "worklist").ids == ("a;'=1", "a;=1", "=b")


@SUFFIXES
def test_a_file_that_is_not_a_worklist_is_kept(roster, tmp_path, suffix):
    path, book = tmp_path / f"may{suffix}", openpyxl.Workbook()
    book.active.append(["id", "risk"])
    for name, write in (("may.kept", book.save), ("may.kept-2", lambda p: p.write_text(TEXT[:20]))):
        write(path)
        before = path.read_bytes()
        with pytest.warns(UserWarning, match=f"not a worklist, so it is kept as .*{name}{suffix}"):
            write_worklist(roster, POOLS, path)
        assert (tmp_path / (name + suffix)).read_bytes() == before
    write_worklist(roster, [[0, 1, 2]], path)
    assert read_roster(path).ids == roster.ids
    assert len(list(tmp_path.glob("may*"))) == 3


def ends_first(items):
    """The last item waits."""
    tested = [(i,) for i in items]
    readings = [*(yield tested[:-1]), *(yield tested[-1:])] if len(items) > 1 else (yield tested)
    return [i for i in items if readings[i]]


@pytest.mark.parametrize("procedure", ["array", "nested", "adaptive", ends_first])
def test_the_first_round_is_shown_truly(tmp_path, procedure):
    roster = Roster([f"s{i}" for i in range(49)], [0.05] * 49, {"ward": ["a"] * 49})
    cap = 3 if callable(procedure) else None
    plan = gtlib.plan(roster.risks, procedure, max_pool_size=cap)
    write_worklist(roster, plan, tmp_path / "w.csv")
    assert (tmp_path / "w.csv").read_bytes() == worklist_bytes(roster, plan.pools, ".csv")
    table = pd.read_csv(tmp_path / "w.csv")
    assert list(table) == ["pool", "place", "id", "risk", "worked as", "first tests", "ward"]
    listed = {(name, row["id"]) for _, row in table.iterrows() for name in row.iloc[5].split()}
    due = {(test.name, f"s{i}") for test in plan.start().due for i in test.items}
    waiting = set(roster.ids) - {item for _, item in due}
    assert listed == due | {("later", item) for item in waiting}
    assert "first tests" not in read_roster(tmp_path / "w.csv").other_columns
