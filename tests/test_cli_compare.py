import json

import pytest
from click.testing import CliRunner

import gtlib
from gtlib.cli import main

RISKS = [0.01, 0.02, 0.03, 0.05, 0.08, 0.1, 0.2, 0.02]
ASSAY = ["--sensitivity", "90%", "--specificity", "98%"]


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "roster.csv"
    path.write_text("risk\n" + "\n".join(map(str, RISKS)))
    return lambda name, *options: CliRunner().invoke(
        main, [name, str(path), *options], catch_exceptions=False
    )


def test_each_plan_has_one_row(run):
    names = ["dorfman", "adaptive"]
    options = [f"--procedure={name}" for name in names]
    rows = json.loads(run("compare", "--json", *options).stdout)["rows"]
    table = gtlib.compare(RISKS, names)
    assert {row["expected_tests"] for row in rows} == set(table.expected_tests)
    assert [row["max_rounds"] for row in rows if row["procedure"] == "dorfman"] == [1, 2]
    assert sum(row["most_rounds"] == 1 for row in rows) == 1
    leading, everything = run("compare", *options).stdout.split("All plans:")
    recommended = [line[2:].split()[:2] for line in leading.strip().splitlines()[4:]]
    assert recommended[:3] == [["dorfman", "1"], ["dorfman", "2"], ["adaptive", "3"]]
    assert len(recommended) == sum(row["recommended"] for row in rows)
    lines = [line for line in everything.splitlines() if line.startswith(" ")]
    assert [line[1] == "*" for line in lines[1:-1]] == [row["unbeaten"] for row in rows]


@pytest.mark.parametrize("kind", [["--max-rounds", "3"], ["--frontier"]])
def test_a_row_says_how_to_get_its_plan(run, kind):
    result = run("compare", "--json", "--procedure", "sterrett", *ASSAY, *kind)
    rows = json.loads(result.stdout)["rows"]
    assert len(rows) > 1
    for row in rows:
        plan = json.loads(run("plan", "--json", *ASSAY, *row["options"].split()).stdout)
        assert plan["expected_tests"] == pytest.approx(row["expected_tests"], rel=0.05)
        assert plan["accuracy"]["overall_sensitivity"] >= row["min_sensitivity"]
        assert plan["max_rounds"] == row["max_rounds"]


def test_a_warning_comes_first(run, tmp_path):
    (tmp_path / "roster.csv").write_text("risk\n" + "0.2\n" * 60)
    options = "--procedure=sterrett --sensitivity=0.8 --min-sensitivity=0 --effort=quick"
    text = run("compare", *options.split()).stdout
    assert text.startswith("WARNING")
    assert "\n!" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--frontier"], "give --frontier a --sensitivity"),
        (["--frontier", *ASSAY, "--miss-cost", "3"], "no --miss-cost"),
        (["--procedure", "nested", "--max-rounds", "3"], "takes no max_rounds"),
    ],
)
def test_mistakes(run, options, message):
    result = run("compare", *options)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


def test_a_floor_for_each_item_reaches_both_commands(run):
    options = [*ASSAY, "--procedure=adaptive", "--max-rounds=4", "--effort=quick"]
    floor = ["--min-item-sensitivity", "80%"]
    free, plan = (json.loads(run("plan", "--json", *options, *x).stdout) for x in ([], floor))
    assert free["accuracy"]["lowest_sensitivity"] < 0.8 <= plan["accuracy"]["lowest_sensitivity"]
    assert plan["min_item_sensitivity"] == 0.8
    for kind in ([], ["--frontier"]):
        rows = json.loads(run("compare", "--json", *options, *floor, *kind).stdout)["rows"]
        assert min(row["lowest_sensitivity"] for row in rows) >= 0.8
