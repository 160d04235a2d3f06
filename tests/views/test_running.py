"""Notebook 8's explorer, without a browser."""

import pytest

import gtlib
from gtlib import views
from gtlib.batch import folder
from gtlib.views.explorers import running
from tests.batch.bench import Bench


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


def test_nature_hides_what_a_simulation_would_find(played, planned):
    press(played, "Nature answers a round")
    assert (played.result.run.rounds, played.result.simulated) == (1, True)
    press(played, "Nature answers all")
    control = played._controls["bench"]
    states, run = control.nature.states(control.read()), played.result.run
    assert list(run.positives) == states.nonzero()[0].tolist() != []
    assert run.tests == gtlib.simulate(planned.result.plan, states, replicates=1).tests[0]
    assert all(file.filename.startswith("simulated-") for file in played._view.downloads)
    assert "ID" in played._view.private_html
    assert "ID" not in played._view.html


def test_simulated_results_never_reach_a_folder(played, tmp_path):
    press(played, "Nature answers all")
    played._controls["bench"]._path.state = str(tmp_path / "real")
    press(played, "Start the plan in this folder")
    press(played, "Nature answers a round")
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

    press(played, "Nature answers a round")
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
