"""Notebook 8's explorer, without a browser."""

import pytest

import gtlib
from gtlib import views
from gtlib.batch import folder
from gtlib.views.explorers import running
from gtlib.views.forms.batch import KEEP
from tests.batch.bench import CASES, Bench, started


@pytest.fixture
def planned(tmp_path):
    (tmp_path / "r.csv").write_text("id,risk\n" + "".join(f"ID{i}x,0.1\n" for i in range(60)))
    return views.plan_explorer(str(tmp_path / "r.csv"), "dorfman")


@pytest.fixture
def played(planned, monkeypatch):
    monkeypatch.setattr(running, "attended", lambda: True)
    return views.batch_explorer(planned, seed=4)


def press(played, label):
    played._controls["bench"]._buttons[label].click()


def click(played, word):
    """The first test in the list."""
    due = played._controls["bench"]._due
    test = due._content["tests"][0]
    due._receive(None, {"results": [[test["mark"], test["name"], word]]}, [])


def said(played):
    return played._controls["bench"]._said.value


def test_a_rehearsal_finds_what_a_simulation_would(played, planned):
    press(played, "Simulate a round")
    assert (played.result.run.rounds, played.result.simulated) == (1, True)
    press(played, "Simulate the rest")
    control = played._controls["bench"]
    states, run = control.nature.states(control.read()), played.result.run
    assert list(run.positives) == states.nonzero()[0].tolist() != []
    assert run.tests == gtlib.simulate(planned.result.plan, states, replicates=1).tests[0]
    assert all(file.filename.startswith("simulated-") for file in played._view.downloads)
    assert "ID" in played._view.private_html
    assert "ID" not in played._view.html


def test_simulated_results_never_reach_a_folder(played, tmp_path):
    press(played, "Simulate the rest")
    played._controls["bench"]._path.state = str(tmp_path / "real")
    press(played, KEEP)
    press(played, "Simulate a round")
    assert "never go into a folder" in said(played)
    assert folder.read(tmp_path / "real").run.tests == 0
    click(played, "positive")
    assert folder.read(tmp_path / "real").steps[1].readings == {"T1": True}
    assert not played.result.simulated


def test_a_new_plan_replaces_a_rehearsal_but_not_a_persons_results(played, planned):
    def cap(size):
        planned._controls["cap"].state = str(size)
        planned._button.click()
        return len(played.result.run.due[-1].items)

    press(played, "Simulate a round")
    assert (cap(3), played.result.run.tests) == (3, 0)
    click(played, "negative")
    assert (cap(2), played.result.run.tests) == (3, 1)
    assert "keeps its plan" in played._view.html
    press(played, "Start again")
    assert len(played.result.run.due[-1].items) == 2


def test_a_folder_is_only_read_until_a_result_is_given(tmp_path, monkeypatch):
    monkeypatch.setenv("GTLIB_REPORT", "1")
    bench = Bench(tmp_path / "monday").start("--procedure", "dorfman")
    bench.next(bench.file("T1 neg"))
    for name in (".lock", "round-1.xlsx"):
        (bench.folder / name).unlink(missing_ok=True)
    before = {path: path.read_bytes() for path in bench.folder.iterdir()}
    played = views.batch_explorer(batch=str(bench.folder))
    assert (played.result.run.tests, played.result.simulated) == (1, False)
    assert "Download round-1.xlsx" in played._html()
    assert {path: path.read_bytes() for path in bench.folder.iterdir()} == before

    bench.next(bench.file("T2 neg"))
    press(played, "Undo")
    assert "The folder has changed" in said(played)
    assert bench.next()["tests"] == 2


def test_a_report_on_no_batch_fails(tmp_path):
    with pytest.raises(ValueError, match="There is no batch"):
        views.batch_explorer(batch=str(tmp_path))


def test_results_in_memory_move_into_the_folder_with_the_batch(played, tmp_path):
    control = played._controls["bench"]
    press(played, "Simulate a round")
    press(played, "Undo")
    click(played, "positive")
    before = control.read()
    control._path.state = str(tmp_path / "real")
    assert (control.message.value, played._marked) == ("", "")
    assert "holds no batch yet" in played._view.html
    control._fields.plate.state = 96
    press(played, KEEP)
    kept = folder.read(tmp_path / "real")
    assert (kept.mark, kept.run.results, kept.plate) == (before.mark, before.run.results, 96)
    assert [undo.step.readings for undo in kept.undos] == [{}]
    assert f"choose {tmp_path / 'real'} under" in played._view.html


def test_results_that_rest_on_simulated_ones_stay_out_of_a_folder(played, tmp_path):
    press(played, "Simulate a round")
    click(played, "negative")
    played._controls["bench"]._path.state = str(tmp_path / "real")
    press(played, KEEP)
    assert ("simulated results" in said(played), (tmp_path / "real").exists()) == (True, False)


def test_a_batch_starts_from_the_plan_on_screen_and_is_offered_for_opening(
    planned, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(running, "attended", lambda: True)
    (starter,) = planned._action.children
    planned._controls["cap"].state = "3"
    assert planned._action.layout.display == "none"
    planned._button.click()
    starter._fields.path.state = "monday"
    starter._button.click()
    starter._button.click()
    assert "holds a batch already" in starter._said.value

    played = views.batch_explorer(views.plan_explorer(procedure="dorfman", max_pool_size=2))
    played._controls["bench"]._open.state = "monday"
    assert tuple(test.items for test in played.result.run.due) == planned.result.plan.pools
    assert played.result.roster.ids == planned.result.roster.ids


def test_a_worklist_that_is_planned_anew_warns_first(planned, tmp_path):
    roster, plan = planned.result.roster, planned.result.plan
    gtlib.write_worklist(roster, plan.pools[::-1], file := tmp_path / "list.csv")
    again = views.plan_explorer(str(file), "sterrett")
    for explorer in (again, views.batch_explorer(again)):
        assert explorer._warning.startswith("list.csv is a worklist, and this is a new plan")
    assert planned._warning is None


def test_an_upload_is_read_by_the_commands_rules(tmp_path):
    lab = started(tmp_path / "b")
    played = views.batch_explorer(batch=str(lab.folder))
    control = played._controls["bench"]

    def upload(name, **options):
        for option, text in options.items():
            control._options[option].state = text
        control._uploaded({"new": [{"name": name, "content": (CASES / name).read_bytes()}]})

    upload("round_1.csv")
    upload("round_2_all_negative.csv")
    assert played._warning.endswith("nothing explains: 4 samples.")
    assert ("S11" in played._view.private_html, "S11" in played._view.html) == (True, False)
    press(played, "Undo")
    press(played, "Undo")
    upload("two_targets.csv", targets="N1, N2", control_target="RP", ct_cutoff="soon")
    assert "“Ct cut-off” is &#x27;soon&#x27;" in said(played)
    upload("two_targets.csv", ct_cutoff="")
    assert "give “Ct cut-off”." in said(played)
    upload("two_targets.csv", ct_cutoff="38")
    assert [reading for _, reading in played.result.run.results] == [True, True, "invalid"]
    assert 'role="alert"' in said(played)
