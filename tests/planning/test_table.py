"""A row is all that a new procedure needs, beside its scheme and its solver."""

import importlib.util
from dataclasses import dataclass

import numpy as np
import pytest
from click.testing import CliRunner

import gtlib
from gtlib import study
from gtlib.batch import folder
from gtlib.cli import main
from gtlib.parameters import check_parameter
from gtlib.planning import table
from gtlib.schemes.array import Array
from gtlib.solvers.problem import assembled
from gtlib.solvers.unbeaten import unbeaten
from gtlib.views import style
from gtlib.views.explorers import deadlines
from gtlib.views.forms.plan import plan_fields
from gtlib.views.variants import largest_test

RISKS = [0.01] * 6


@dataclass(frozen=True)
class Slab(Array):
    """An array of two rows, which claims to need half a test, and so beats all others."""

    noun = "slab"
    kind = "slab"

    def outcome(self, p, assay):
        return 0.5, *super().outcome(p, assay)[1:]


def one_slab(problem):
    n = len(problem.p)
    return assembled(problem, [(np.arange(n), Slab(2, n // 2))])


@pytest.fixture
def new_row(monkeypatch):
    row = table.Row(
        name="slabs",
        label="Two rows",
        scheme=Slab,
        solver=one_slab,
        deduces=False,
        rank=25,
        rounds=2,
        read=lambda items, name: (items, Slab(2, len(items) // 2)),
    )
    monkeypatch.setitem(table.TABLE, row.name, row)


def test_a_new_row_reaches_the_library(new_row):
    for name in ("slabs", "Two rows", "best", "best_confirmed"):
        plan = gtlib.plan(RISKS, name, effort="quick", progress=False)
        assert (plan.procedure, plan.expected_tests) == ("slabs", 0.5)
    assert "Two rows" in repr(plan)
    assert "1 slab of 6 samples" in repr(plan)
    assert largest_test(plan) == 3
    assert gtlib.evaluate(RISKS, [range(6)], "slabs").expected_tests == 0.5
    compared = gtlib.compare(RISKS, max_rounds=3, effort="quick", progress=False)
    assert compared.query("procedure == 'slabs'").expected_tests.tolist() == [6, 0.5, 0.5]
    assert dict(study._methods())["slabs"].solve(np.array([RISKS]), "quick") == [0.5]
    assert table.scheme_class("slab") is Slab


def test_a_new_row_reaches_the_command_line_worklists_and_batches(new_row, tmp_path):
    roster, worklist = tmp_path / "roster.csv", tmp_path / "worklist.csv"
    roster.write_text("id,risk\n" + "".join(f"s{i},0.01\n" for i in range(6)))
    for command in ("plan", "compare"):
        assert "slabs" in CliRunner().invoke(main, [command, "--help"]).stdout
    arguments = ["plan", str(roster), "--procedure", "slabs", "--out", str(worklist)]
    assert "The first round is 5 tests" in CliRunner().invoke(main, arguments).stdout
    assert "slab" in worklist.read_text("utf-8-sig")
    CliRunner().invoke(main, [*arguments, "--batch", str(tmp_path / "batch")])
    assert folder.read(tmp_path / "batch").terms.schemes == [Slab(2, 3)]


def test_a_new_row_reaches_the_forms_and_figures(new_row, monkeypatch):
    assert check_parameter("procedure", "two-rows") == "slabs"
    limits = dict.fromkeys(["max_pool_size", "max_rounds", "min_sensitivity"])
    form = plan_fields("slabs", None, miss_cost=0, false_cost=0, fill_floor=False, **limits)
    assert form["procedure"].widget.label == "Two rows"
    assert deadlines.deadline_explorer(population=6).result.tests.slabs[2] == 0.5

    # Looks are given out as the module loads, so load it anew.
    monkeypatch.setattr(study, "METHODS", dict(study._methods()))
    fresh = importlib.util.module_from_spec(style.__spec__)
    style.__spec__.loader.exec_module(fresh)
    assert fresh.line("slabs")["label"] == "Two rows"
    assert len({fresh.colour(name) for name in table.TABLE} - {fresh.GREY}) == len(table.TABLE)


@pytest.mark.parametrize("name", table.TABLE)
def test_a_row_tells_the_truth_about_its_plans(name):
    row, plan = table.TABLE[name], gtlib.plan([0.03] * 25, name, partition="ordered")
    deduced = False
    for positive in range(25):
        run = plan.start()
        while not run.done:
            run = run.record({test.name: positive in test.items for test in run.due})
        deduced |= bool(run.deduced)
    assert deduced == row.deduces
    assert row.rounds in (None, plan.evaluate().most_rounds)
    for pool, scheme in zip(plan.pools, plan._schemes, strict=True):
        again = table.scheme_class(scheme.kind)(*(getattr(scheme, x) for x in scheme.stored))
        p = plan.risks[list(pool)]
        assert again.outcome(p, None)[0] == scheme.outcome(p, None)[0]


@pytest.mark.parametrize("counts", [2, 5])
def test_the_unbeaten_are_those_of_the_definition(counts):
    scores = list(map(tuple, np.random.default_rng(0).integers(0, 6, (60, counts)).tolist()))
    beaten = {x for x in scores for y in scores if x != y and all(np.less_equal(y, x))}
    assert [scores[i] for i in unbeaten(scores)] == sorted(set(scores) - beaten)
