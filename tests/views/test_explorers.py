"""The explorers, driven through their widgets as a kernel would see a user drive them."""

import gc
import io
import json

import ipywidgets as widgets
import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from matplotlib.figure import Figure

import gtlib
from gtlib import views
from gtlib.views.transient import Download

ROSTER = "id,risk\n<b>x</b>,0.01\n=1+1,0.02\n$a$,0.3\nSECRET-7,0.05\n"


def widget(explorer, name):
    return explorer._controls[name].widget


def picture(explorer):
    return bytes(explorer._image.value)


def text(explorer):
    return explorer._text.value


def outputs(explorer):
    InteractiveShell.instance()
    with capture_output() as captured:
        explorer._ipython_display_()
    return [output.data for output in captured.outputs]


def upload(explorer, content, name="mine.csv"):
    file = {"name": name, "type": "", "size": len(content), "last_modified": 0}
    state = {"value": [file | {"content": memoryview(content.encode())}]}
    explorer._controls["roster"]._upload.set_state(state)


@pytest.fixture
def batch(tmp_path):
    (tmp_path / "first.csv").write_text("id,risk\na,0.1\nb,0.2\nc,0.01\n")
    return views.plan_explorer(tmp_path / "first.csv")


def test_a_slider_changes_the_figure_and_its_numbers():
    explorer = views.partition_explorer([0.01, 0.01, 0.4, 0.4])
    before = picture(explorer)
    assert "beats it with 2.83200" in text(explorer)
    widget(explorer, "risk_3").value = 0.02
    assert picture(explorer) != before
    best = gtlib.plan([0.01, 0.01, 0.02, 0.4]).expected_tests
    assert explorer.result.expected_tests[0] == pytest.approx(best)


@pytest.mark.parametrize("procedure", gtlib.PROCEDURES)
def test_every_procedure_can_be_drawn_at_the_extremes(procedure):
    p = [0.0, 1.0, 0.5, 0.5]
    assert len(views.tree_explorer(p, procedure).result) == 8
    assert views.steps_explorer(procedure).result.positives == (1, 4)
    assert len(views.order_explorer(p, procedure).result) == 24
    assert len(views.partition_explorer(p, procedure).result) == 15
    for risks in (p, [0.0], [1.0, 1.0]):
        chosen = views.population_explorer(risks, procedure)
        best = pytest.approx(chosen.result.expected_tests)
        assert views.recursion_explorer(chosen).result[-1] == best
        assert views.bounds_explorer(chosen).result[procedure] == best
        assert views.any_partition_explorer(chosen).result.proven_optimal


@pytest.mark.parametrize("rows", ["a,0", "a,1\nb,1", "a,0\nb,0\nc,0"])
def test_odd_rosters_can_be_drawn(tmp_path, rows):
    (tmp_path / "odd.csv").write_text(f"id,risk\n{rows}\n")
    batch = views.plan_explorer(tmp_path / "odd.csv")
    tests = batch.result.plan.expected_tests
    assert views.procedure_explorer(batch).result["sterrett"].expected_tests == tests
    assert views.cap_explorer(batch).result[1].expected_tests == len(batch.result.roster)
    assert views.workload_explorer(batch).result == tests
    assert views.assay_explorer(batch).result.assay == gtlib.Assay(0.95, 0.98)


@pytest.mark.parametrize(
    ("typed", "message"),
    [("0.1, nan", "is nan"), ("0.1, 1.5", "is 1.5"), ("", "empty"), ("0.1 " * 9, "2 to 7")],
)
def test_bad_input_shows_beside_its_control_and_the_figure_stays(typed, message):
    explorer = views.order_explorer([0.1, 0.2, 0.3])
    before, control = picture(explorer), explorer._controls["risks"]
    control.widget.value = typed
    assert message in control.message.value
    assert picture(explorer) == before
    control.widget.value = "0.1, 0.2"
    assert not control.message.value
    assert len(explorer.result) == 2


def test_bad_parameters_raise_so_that_a_report_fails():
    with pytest.raises(ValueError, match="at most 1,000"):
        views.population_explorer(population=1001)


def test_past_a_methods_limit_the_rest_is_still_shown():
    assert "offered up to 500" in text(views.mixing_explorer(0.1, 501))
    study = views.study_explorer([0.1], population=2001, replicates=2)
    methods = set(views.extension_explorer(study, 2).result.replicates.method)
    assert "sterrett_any" in methods
    assert "nested" not in methods


def test_a_replaced_follower_says_so(batch):
    first, _ = views.workload_explorer(batch), views.workload_explorer(batch)
    assert "taken this one's place" in first._note.value


def test_slow_work_waits_for_its_button_and_followers_follow():
    chosen = views.population_explorer(population=8)
    steps, bounds = views.recursion_explorer(chosen), views.bounds_explorer(chosen)
    reading = bounds.reading(lambda costs: f"<{costs['entropy']:.1f}>")
    widget(chosen, "risks").value = "0.5, 0.5, 0.5"
    assert len(chosen.result.risks) == 8
    assert "Press the button" in chosen._note.value
    chosen._button.click()
    assert steps.result.tolist() == [0, 1, 2, 3]
    assert "&lt;3.0&gt;" in reading._widget.value
    widget(steps, "step").value = widget(steps, "step").max
    assert "Every item now has its pool" in text(steps)

    widget(chosen, "risks").value = "0.1 " * 1001
    chosen._button.click()
    assert "at most 1,000" in chosen._message.value
    assert len(chosen.result.risks) == 3


def test_the_loss_map_has_example_3_and_a_clean_control():
    maps = views.loss_explorer().result
    assert pd.DataFrame(maps["dorfman"]).max(axis=None) == 0
    assert maps["sterrett"][79, 1] == pytest.approx(100 * (2.83794 / 2.832 - 1))


def test_the_study_downloads():
    study = views.study_explorer([0.01, 0.02], replicates=4)
    as_csv, as_latex = (button.download.content() for button in study._downloads.children)
    table = pd.read_csv(io.BytesIO(as_csv), index_col=[0, 1])
    pd.testing.assert_frame_equal(table, study.result.summary)
    assert as_latex.isascii()
    assert f"0.01 & {table['mean'][0.01, 'dorfman']:.3f}~(" in as_latex.decode()
    assert text(study).count("the paper") == 1


def test_an_explorer_has_a_static_twin(batch):
    settings, figure, below = outputs(batch)
    assert all("application/vnd.jupyter.widget-view+json" in data for data in (figure, below))
    assert "Procedure: Sterrett" in settings["text/html"]
    assert figure["image/png"].startswith("iVBOR")
    assert '<a download="first_worklist.xlsx" href="data:' in below["text/html"]


@pytest.mark.parametrize("how", ["upload", "paste"])
def test_a_given_roster_is_planned_and_never_saved(batch, how):
    workload = views.workload_explorer(batch)
    if how == "upload":
        upload(batch, ROSTER)
    else:
        batch._controls["roster"]._paste.value = ROSTER.replace(",", "\t")
    assert batch._downloads.layout.display == "none"
    batch._button.click()

    assert batch.result.roster.ids == ("<b>x</b>", "=1+1", "$a$", "SECRET-7")
    assert workload.result == batch.result.evaluation.quantile(0.95)
    assert "&lt;b&gt;x" in text(batch)
    assert "<b>" not in text(batch)
    assert b"SECRET-7" in batch._downloads.children[0].download.content()

    upload(batch, ROSTER + "SECRET-7,0.1\n")
    assert "SECRET-7" in batch._controls["roster"].message.value
    state = widgets.Widget.get_manager_state()
    assert "SECRET" not in json.dumps([state, outputs(batch)], default=str)
    holders = {model["model_name"] for model in state["state"].values() if model.get("buffers")}
    assert holders == {"ImageModel"}
    assert "download=" not in outputs(batch)[2]["text/html"]


def test_a_download_link_escapes_its_name():
    assert '"><' not in Download("x", '"><img>', bytes).link().removesuffix("</a>")


def test_slider_moves_leak_nothing():
    def alive():
        gc.collect()
        return sum(isinstance(thing, Figure | widgets.Widget) for thing in gc.get_objects())

    explorer = views.steps_explorer()
    before = alive()
    for step in range(1, 15):
        widget(explorer, "shown").value = step
    assert alive() <= before
