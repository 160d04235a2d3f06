"""CSV, TSV and pasted rows."""

import re

import pytest

from gtlib.roster import parse_roster

CLEAN = "id,risk\n007,0.05\nJosé,0.125\nNA,0.0735\n1E5,0.2\n"
IDS = ("007", "José", "NA", "1E5")
RISKS = [0.05, 0.125, 0.0735, 0.2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(data, **options):
    return parse_roster(data, "r.csv", **options)


def headed(header):
    return CLEAN.replace("id,risk", header)


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n", "\n,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ", ",,")),
        *map(headed, ["Sample ID,P", " SPECIMEN , Prob. ", "sampleId,predicted_probability"]),
        *(title + CLEAN for title in ("Risk\n", "Risk, June\n\n", "Batch,1\n\n", '"May" run\n')),
        CLEAN.encode("cp1252"),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        GERMAN,
        "sep=;\r\n" + GERMAN,
        "Risk, by sample, June\n" + GERMAN,
        CLEAN.removeprefix("id,risk\n"),
        GERMAN.removeprefix("id;risk\n"),
        'id,risk\n"007" ,"0,05"\nJosé,12.5%\nNA,"7,35\xa0%"\n1E5,2E-1\n',
        "id;Risk (%)\n007;5\nJosé;12,5\nNA;7.35%\n1E5;20\n",
        "id,risk_pct\n007,5\nJosé,12.5\nNA,7.35\n1E5,20\n",
        ",id,risk\n0,007,0.05\n1,José,0.125\n2,NA,0.0735\n3,1E5,0.2\n",
        '"id","risk"\n"1","007",0.05\n"2","José",0.125\n"3","NA",0.0735\n"4","1E5",0.2\n',
        '"risk"\n"007",0.05\n"José",0.125\n"NA",0.0735\n"1E5",0.2\n',
        '"","p"\n"007",0.05\n"José",0.125\n"NA",0.0735\n"1E5",0.2\n',
        "id,risk,risk group\n007,0.05,1\nJosé,0.125\nNA,0.0735,2\n1E5,0.2\n",
    ],
)
def test_saved_forms_read_like_the_clean_file(data):
    roster = read(data)
    assert (roster.ids, roster.risks.tolist()) == (IDS, RISKS)


@pytest.mark.parametrize(
    ("text", "ids", "risks"),
    [
        ("0.05\n0.1", ("1", "2"), [0.05, 0.1]),
        ("0,05\n0,1\n1\n0\n", ("1", "2", "3", "4"), [0.05, 0.1, 1, 0]),
        ("0,1\n1,0\n", ("1", "2"), [0.1, 1]),
        ("risk\n0,1\n0,1\n", ("2", "3"), [0.1, 0.1]),
        ("risk, %\n0,5\n7,5\n", ("2", "3"), [0.005, 0.075]),
        ("\t5,0 %\t\n\t7 %\t\n", ("1", "2"), [0.05, 0.07]),
    ],
)
def test_a_lone_column(text, ids, risks):
    roster = read(text)
    assert (roster.ids, roster.risks.tolist()) == (ids, risks)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "id,risk\nA,17.5",
            "Row 2: the risk '17.5' is above 1. If it is a percentage, write 17.5%",
        ),
        ("id,risk\nA,0.1\n\nB,\n", "Row 4: the risk is missing"),
        ("id,risk\nA,0.1\nB\n", "Row 3: the risk is missing"),
        ("id,risk\nA,-0.1", "Row 2: the risk '-0.1' is not a probability"),
        ("id,risk %\nA,101", "Row 2: the risk '101' is not a probability"),
        *(
            (f"id,risk\nA,0.1\nB,{bad}", f"Row 3: the risk '{bad}' is not a number")
            for bad in ("nan", "inf", "0_1", "0x1", "<0.01", "1/2", "0.1.2", "-", "TRUE")
        ),
        ("sep=;\nid;risk\nA;x", "Row 2: the risk 'x'"),
        ('id,risk,note\nA,0.1,"two\nlines"\nB,x,', "Row 3: the risk 'x'"),
        ("id,risk\nA,0.1\nB,0.1\n A ,0.2", "Row 4: the id 'A' repeats row 2"),
        ("id,risk\né,0.1\ne\u0301,0.1", "repeats row 2"),
        ("id,risk\nA,0.1\n,0.3", "Row 3: the id is missing"),
        ("id,risk,p\nA,0.1,0.2", "Row 1: the risks could be 'risk' (column B) or 'p' (column C)"),
        ("id,risk,new risk\nA,0.1,0.2", "the risk_column option (--risk-column)"),
        ("id,risk,risk\nA,0.1,0.2", "Rename all but one"),
        ("id,relative risk\nA,0.9", "Row 1 holds 'id', 'relative risk'"),
        ("id,probability negative\nA,0.9", "No column has a header such as"),
        ("id,risk ‰\nA,0.9", "No column has a header such as"),
        ("id,chance,result\nA,0.1,P\nB,0.2,1", "Row 1 holds 'id', 'chance', 'result'"),
        ('"","x"\n"1",0.1', "Row 1 holds 'x'"),
        ("0.O5\n0.1\n0.2", "Row 1 holds '0.O5'"),
        ("17.5\n0.1\n0.2", "Row 1: the risk '17.5' is above 1"),
        ("0,05\n0,o7\n0,1", "Row "),
        ("0.1,0.2\n0.3,0.4", "No column has a header such as"),
        (
            "id,risk\nA,0,05\nB,0,1",
            "Row 2: 'A,0,05' has 3 cells, not 2. Write decimals with a point",
        ),
        ("id,risk\n1,0,1\n2,0,1", "Row 2: '1,0,1' has 3 cells"),
        ("id,risk\nA,0.1,0.5\nB,0.2,0.5", "Row 2: 'A,0.1,0.5' has 3 cells"),
        ("id,risk,note\nA,0,05\nB,0,1", "Row 2: '0,05' could be one risk or two cells"),
        ("id,risk,\nA,0,1\nB,0,2", "Row 2: '0,1' could be one risk or two cells"),
        ('id,risk,note\nA,0.1,"cold\nB,0.2,\n', "Row 2: 'A,0.1,\"cold' has a quotation mark"),
        ('id,risk,note\nA,0.1,"cold\nB,0.2,5"\nC,0.1,', "Row 2: a quotation mark"),
        ('id,risk\n"A,0.1\nB",0.2\nC,0.1', "Row 2: a quotation mark"),
        ("id,risk\nA,0.1\nB,0.2\nTotal:,0.3", "Row 4: 'Total:' looks like a summary"),
        ("id,risk\nAmes total,0.4\n" + CLEAN[8:] + "B,0\nC,0", "Row 2: 'Ames total' looks like"),
        ("site,risk\nA,0.1\nA,0.2\nMean,0.15", "Row 4: 'Mean' looks like a summary"),
        ("A,0.1\nid,risk\nS,0.2", "Row 1: '0.1' looks like a risk, but stands above the header"),
        (CLEAN + CLEAN, "Row 6: the risk 'risk' is not a number"),
        ("id,risk\n", "Row 1 is a header with no rows under it"),
        (" \n", "The roster is empty"),
        (b"%PDF-1.7\n\0\1\2 stream", "neither text nor a workbook"),
        (b"\xd0\xcf\x11\xe0\0\0", "it has a password, or is damaged"),
        (CLEAN.encode() + b"Ren\xe9,0.1", "Line 6 is not valid utf-8"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ValueError, match="(?s)^r.csv: .*" + re.escape(message)):
        read(text)


def test_several_bad_rows_are_reported_at_once():
    with pytest.raises(ValueError, match="8 rows need mending") as refusal:
        read("risk\n0.1\n" + "high\n" * 8)
    assert re.findall(r"Row (\d+)", str(refusal.value)) == ["3", "4", "5", "6", "7"]
    assert str(refusal.value).endswith("and 3 more.")


@pytest.mark.parametrize(
    ("name", "page"), [("Иванов", "cp1251"), ("Michał Wałęsa", "cp1250"), ("山田太郎", "cp932")]
)
def test_a_code_page_that_is_not_western_must_be_named(name, page):
    data = f"id,risk\n{name},0.1\n".encode(page)
    with pytest.raises(ValueError, match=f"Line 2 reads .*'{name}' in {page}.*--encoding"):
        read(data)
    assert read(data, encoding=page).ids == (name,)


@pytest.mark.parametrize(
    ("data", "note"),
    [
        (CLEAN.encode("cp1252"), "cp1252 was assumed: line 3 reads 'José'"),
        ("risk\n0.1", "each sample's id is its row number"),
        ("risk\n0.1\n\n0.2", "Row 3 is empty and was skipped"),
        ("0.1\n0.2\n0.05\n0.35", "Row 4 is the sum of the risks above it"),
        ("June\nLab 2\n" + CLEAN, "Rows 1 to 2 were taken for a title"),
        ("id,risk (%)\nA,0.5", "0.5 was read as a risk of 0.005"),
        ("id,risk\nA,5%\nB,0.5", "0.5 was read as 50%"),
        ("patient id,sample id,risk\nP,S,0.1", "The ids were taken from 'sample id'"),
        ("id,risk\n1.23457E+15,0.1", "'1.23457E+15' in row 2 may be one that a spreadsheet"),
    ],
)
def test_decisions_are_noted(data, note):
    assert note in " ".join(read(data).notes)


def test_a_clean_file_needs_no_notes():
    assert read(CLEAN).notes == ()


def test_options_name_the_columns():
    text = "id,Tube,risk,Model 2\nA,t1,0.1,0.3\nA,t2,0.2,0.4\n"
    roster = read(text, id_column="tube", risk_column="model_2")
    assert (roster.ids, roster.risks.tolist()) == (("t1", "t2"), [0.3, 0.4])
    assert roster.other_columns == {"id": ("A", "A"), "risk": ("0.1", "0.2")}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risk_column": "chance"}, "No column is headed 'chance'. Row 1 holds 'id', 'risk'"),
        ({"id_column": "tube"}, "No column is headed 'tube'.*--id-column.*'id', 'risk'"),
        ({"id_column": "risk"}, "'risk' holds the risks"),
        ({"encoding": "klingon"}, "Unknown encoding 'klingon'"),
        ({"encoding": "ascii"}, "Line 3 is not valid ascii"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ValueError, match=message):
        read(CLEAN.encode(), **options)


def test_other_columns_lose_nothing():
    roster = read('note,id,,risk,note,,empty\na,A,x,0.1,"b,\nc",,\n')
    assert list(roster.other_columns.items()) == [
        ("note", ("a",)),
        ("column C", ("x",)),
        ("note (2)", ("b,\nc",)),
        ("empty", ("",)),
    ]
