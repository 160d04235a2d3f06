"""Notebook 5's form and its followers: the safe floor, warnings, and every kind of plan."""

import csv
import io
import re

import pytest

import gtlib
from gtlib import views
from gtlib.planning.table import labels
from gtlib.views.explorers import pooling_plan
from gtlib.views.variants import largest_test
from tests.views.test_explorers import outputs, text, widget

ASSAY = gtlib.Assay(0.95, 0.98)


def roster_file(folder, risks):
    rows = "".join(f"s{i},{risk:.6f}\n" for i, risk in enumerate(risks))
    (folder / "r.csv").write_text(f"id,risk\n{rows}")
    return folder / "r.csv"


def enter(form, **fields):
    for name, value in fields.items():
        widget(form, name).value = value
    return widget(form, "min_sensitivity").value


@pytest.fixture
def roster(tmp_path):
    return roster_file(tmp_path, gtlib.draw_risks(0.06, 40, beta_shape=9))


@pytest.mark.slow
def test_a_thousand_samples_and_an_assay_get_a_safe_plan(tmp_path):
    form = views.plan_explorer(roster_file(tmp_path, gtlib.draw_risks(0.11, 1000)))
    enter(form, sensitivity="0.95", specificity="0.98")
    form._button.click()
    plan = form.result.plan
    assert plan.assay == ASSAY
    assert plan.evaluate().overall_sensitivity >= 0.85
    assert plan.expected_tests < 500
    assert form._view.warning is None


def test_the_floor_follows_the_assay_until_one_is_typed(roster):
    form = views.plan_explorer(roster, "dorfman")
    assert enter(form) == ""
    assert enter(form, sensitivity="95%") == "0.8525"
    assert enter(form, pool_sensitivity="5=90%, 10=80%") == "0.832043"  # by a pool of two
    assert enter(form, miss_cost="50") == ""
    assert enter(form, miss_cost="", false_cost="3") == "0.832043"
    assert enter(form, sensitivity="high") == "0.832043"
    assert enter(form, sensitivity="1", pool_sensitivity="") == ""
    assert enter(form, min_sensitivity="0.7", sensitivity="0.9", false_cost="3") == "0.7"
    assert enter(form, min_sensitivity="", false_cost="", sensitivity="0.8") == ""


@pytest.mark.parametrize(
    ("fill", "attended", "floor"), [(False, True, None), (True, False, None), (True, True, 0.8525)]
)
def test_a_given_assay_brings_a_floor_only_on_request_and_never_in_a_report(
    roster, monkeypatch, fill, attended, floor
):
    monkeypatch.setattr(pooling_plan, "attended", lambda: attended)
    form = views.plan_explorer(roster, "dorfman", assay=ASSAY, fill_floor=fill)
    assert form.result.plan.min_sensitivity == floor


@pytest.mark.slow
def test_a_released_call_keeps_its_plan_and_is_warned_first(tmp_path):
    assay = gtlib.Assay(0.7, 0.98)
    form = views.plan_explorer(roster_file(tmp_path, [0.4] * 12), assay=assay)
    assert form.result.plan == gtlib.plan([0.4] * 12, assay=assay)
    assert len(form.result.plan.pools) == 1
    safe = gtlib.plan([0.4] * 12, assay=assay, min_sensitivity=0.44)
    followers = (views.cap_explorer, views.procedure_explorer, views.workload_explorer)
    for explorer in (form, *(follow(form) for follow in (*followers, views.assay_explorer))):
        _, above, figure, *_ = outputs(explorer)
        assert "image/png" in figure
        assert "Warning" in above["text/html"]
        assert "0.44 under “Find at least”" in above["text/html"]
        assert f"in {safe.expected_tests:.1f} tests" in above["text/html"]
    caps = text(views.cap_explorer(form))
    assert "12 (unsafe)" in caps
    assert "An unsafe plan finds fewer" in caps
    summary = form.reading(lambda result: "In brief")._bundle()["text/html"]
    assert 0 < summary.index("Warning") < summary.index("In brief")

    enter(form, min_sensitivity="0.44")
    form._button.click()
    assert form.result.plan == safe
    assert "saves tests by missing" not in form._view.warning
    assert "0.45 under “Each at least”" in form._view.warning  # the last samples are seldom found

    enter(form, min_item_sensitivity="0.45")
    form._button.click()
    assert "Warning" not in outputs(form)[1]["text/html"]


@pytest.mark.slow
@pytest.mark.parametrize("procedure", [x for x in labels() if x not in gtlib.PROCEDURES])
def test_every_kind_of_plan_is_shown_truly(roster, procedure):
    assay = gtlib.Assay(0.97, 0.98, {4: 0.95, 6: 0.9})
    deadline = None if procedure == "nested" else 3
    options = {"assay": assay, "max_rounds": deadline, "false_cost": 2, "miss_cost": 5}
    form = views.plan_explorer(roster, procedure, **options)
    plan = form.result.plan
    assert plan == gtlib.plan(form.result.roster.risks, procedure, **options)

    first = next(csv.DictReader(io.StringIO(form._view.downloads[0].content().decode("utf-8-sig"))))
    assert first["id"] in text(form)
    assert f">{first.get('first tests', first['id'])}<" in text(form)
    assert max(len(test.items) for test in plan.start().due) <= largest_test(plan) <= 6

    caps = views.cap_explorer(form).result
    assert caps[largest_test(plan)] is plan.evaluate()
    simulated = plan.evaluate().standard_error("variance") is not None
    assert simulated == any(scheme.noun != "pool" for scheme in plan._schemes)
    assert ("standard error" in text(views.workload_explorer(form))) == simulated
    assert views.assay_explorer(form).result.assay == assay


@pytest.mark.slow
def test_the_what_if_draws_the_plans_of_the_cap_table(roster):
    form = views.plan_explorer(roster, assay=ASSAY, max_pool_size=4)
    table = views.cap_explorer(form).result
    points = views.assay_explorer(form)._view.data().query("panel == 'left'")
    drawn = points[points.procedure == "sterrett"].set_index("cap").tests.to_dict()
    assert drawn == pytest.approx({cap: x.expected_tests for cap, x in table.items()})


def test_the_least_protected_sample_has_its_id_only_in_private(roster):
    form = views.plan_explorer(roster, "hierarchical", assay=gtlib.Assay(0.8, 0.98))
    number = int(re.search(r"for sample number (\d+)", form._view.html)[1])
    result = form.result.evaluation
    assert result.sensitivity[number - 1] == pytest.approx(result.lowest_sensitivity)
    assert f"is s{number - 1}." in form._view.private_html
    assert not re.search(r"\bs\d", form._view.html + form._view.warning)
    assert "Each at least" in form._view.warning

    enter(form, min_item_sensitivity="60%")
    form._button.click()
    assert form.result.evaluation.lowest_sensitivity >= 0.6 > result.lowest_sensitivity


def test_the_comparison_names_the_cheapest_plan_for_a_deadline(roster):
    form = views.plan_explorer(roster, "dorfman", max_pool_size=6)
    comparison = views.comparison_explorer(form)
    best = gtlib.plan(form.result.roster.risks, "best", max_pool_size=6, max_rounds=3)
    table = comparison.result
    assert table[table.max_rounds == 3].cost.min() == pytest.approx(best.cost, rel=0.01)
    assert f"{table[table.max_rounds == 3].cost.min():.1f}" in text(comparison)
    form._button.click()
    assert "Compare" in comparison._marked


@pytest.mark.slow
def test_a_large_roster_is_compared_by_risks_like_its_own(tmp_path):
    p = gtlib.draw_risks(0.1, 1500)
    form = views.plan_explorer(roster_file(tmp_path, p), "dorfman", max_pool_size=2)
    comparison = views.comparison_explorer(form)
    assert comparison.result.plan[0].risks.mean() == pytest.approx(p.mean(), rel=0.01)
    assert "1,000 samples whose risks are spread like those of your 1,500" in text(comparison)
    assert "Your plan" not in text(comparison)
