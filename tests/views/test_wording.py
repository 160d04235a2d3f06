"""A form's message names the box on screen."""

import html

import pytest

from gtlib import views
from gtlib.views.variants import as_box
from gtlib.views.wording import in_form_words


def refusal(explorer, name, text):
    control = explorer._controls[name]
    control.state = text
    return html.unescape(control.message.value)


def test_an_entry_of_a_list_counts_from_one():
    explorer = views.order_explorer([0.1, 0.2])
    name, control = next((n, c) for n, c in explorer._controls.items() if "pool_risks" in c.boxes)
    assert f"Entry 2 of “{control.widget.description}” is 7" in refusal(explorer, name, "0.1, 7")


def test_the_plans_form_names_no_option():
    explorer = views.plan_explorer(procedure="dorfman")
    assert "“Pool cap” is 0" in refusal(explorer, "cap", "0")
    assert "“Miss cost” is -1" in refusal(explorer, "miss_cost", "-1")
    roster = explorer._controls["roster"]
    roster._paste.value = "id\nS1\nNTC"
    assert "one for all with “Risk, if not listed”" in html.unescape(roster.message.value)
    roster._options["risk"].state = "2%"
    assert "give “Leave out” the word" in roster._chosen.value


def test_a_pool_size_is_not_taken_for_a_place_in_a_list():
    explorer = views.plan_explorer(procedure="dorfman")
    explorer._controls["pool_sensitivity"].state = "1=90%, 5=80%"
    explorer._button.click()
    assert "At size 1, “Pool sensitivity” must" in explorer._message.value


def test_advice_names_the_box_but_in_a_report_the_parameter(monkeypatch):
    assert as_box("min_sensitivity", 0.8) == "0.8 under “Find at least”"
    monkeypatch.setenv("GTLIB_REPORT", "1")
    assert as_box("min_sensitivity", 0.8) == "min_sensitivity=0.8"


@pytest.mark.parametrize("text", ["the id 'leave_out' repeats", "a risk is 2", "time_limit is 0"])
def test_other_words_stay(text):
    assert in_form_words(text, {"leave_out": "Leave out", "risk": "Risk"}) == text
