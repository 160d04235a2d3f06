"""The manual's examples run, and what it lists is what there is."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import gtlib
from gtlib import views
from gtlib.cli import main
from gtlib.reports import read_parameter_set
from gtlib.reports.source import read_source
from gtlib.support import bundled
from tests import oracle

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def text(page):
    return PAGES[page].read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.S | re.M)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With the files that the examples speak of."""
    monkeypatch.chdir(tmp_path)
    for name in ("june.csv", "roster.csv", "monday.csv", "tuesday.xlsx"):
        Path(name).write_text("id,risk\na,0.1\nb,0.02\n")
    return tmp_path


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") and p != "architecture.md"]
)
@pytest.mark.slow
def test_python_examples(page, folder, capsys):
    """A comment after a print says what it prints."""
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


def test_commands(folder):
    """The plans are made. Reports, the lab and installing are slow, and have their own tests."""
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("gtlib ")]
    assert {name for name, *_ in commands} == set(main.commands)
    for name, *arguments in commands:
        main.commands[name].make_context(name, list(arguments))
        if name == "plan":
            assert CliRunner().invoke(main, [name, *arguments]).exit_code == 0
    targets = {line.split()[1] for line in lines if line.startswith("make ")}
    assert targets <= set(re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.M))


def test_parameter_files(folder):
    counts = []
    for block in blocks("reports.md", "yaml"):
        Path("example.yaml").write_text(block)
        counts.append(len(read_parameter_set("example.yaml").runs))
    assert counts == [5, 2]


@pytest.mark.slow
def test_a_new_procedure_is_one_file(tmp_path):
    (code,) = blocks("architecture.md", "python")
    shutil.copytree(ROOT / "gtlib", tmp_path / "gtlib")
    (tmp_path / code.splitlines()[0].removeprefix("# ")).write_text(code)
    use = """
import gtlib
from gtlib import views
from pytest import approx

name, p = "sterrett_once", gtlib.draw_risks(0.1, 24)
tree = gtlib.decision_tree(p[:6], name)
assert gtlib.expected_tests(p[:6], name) == approx(sum(b.probability * b.trace.tests for b in tree))
for assay in (None, gtlib.Assay(0.9, 0.95, 0.8, 0.97)):
    for risks in (p, p[:8]):
        plan = gtlib.plan(risks, name, assay=assay)
        assert plan.expected_tests == approx(plan.evaluate().expected_tests)
        assert not plan.proven_optimal
assert len(gtlib.simulation_study([0.1], replicates=2, methods=[name])) == 2
assert name in views.size_explorer(0.05).result
assert len(views.tree_explorer(p[:3], name).result) == 8
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", use], cwd=tmp_path, env=environment, check=True)


def test_every_public_name_is_documented():
    for module, page in ((gtlib, "python.md"), (views, "notebooks.md")):
        assert [n for n in module.__all__ if not re.search(rf"[`.]{n}\b", text(page))] == []
    assert all(hasattr(gtlib, name) for name in gtlib.__all__)


def test_every_parameter_is_explained_in_its_cell():
    for path in bundled.notebooks().values():
        source = read_source(path)
        assert [name for name in source.defaults if not source.meanings.get(name)] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text(page))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", text(page)):
        headings = re.findall(r"^#+ (.*)", text(Path(target).name or page), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


def test_the_headline_table_is_current():
    rows = oracle.reference("table1")["rows"]
    study = gtlib.simulation_study([row["mean_risk"] for row in rows], progress=False)
    means = study.pivot_table("expected_tests", "mean_risk", "method")
    for row in rows:
        ours = means.loc[row["mean_risk"]]
        cells = [f"{ours.dorfman:.2f}", f"{row['sterrett_published'][0]:g}"]
        cells += [f"{ours.sterrett_published:.2f}", f"{ours.sterrett:.2f}"]
        line = next(
            x for x in text("README.md").splitlines() if x.startswith(f"| {row['mean_risk']} |")
        )
        assert " | ".join(cells) in line
        assert line.endswith(f"| {ours.entropy:.2f} |")


def test_the_mathematics_loads_no_plotting_widgets_or_file_formats():
    code = "import sys, gtlib; gtlib.plan([0.1, 0.2]).evaluate(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"matplotlib", "ipywidgets", "pandas", "papermill", "xlsxwriter", "python_calamine"}
    assert not heavy & set(loaded.stdout.split())
