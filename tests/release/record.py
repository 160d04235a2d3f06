"""What a release promises, as data. Run by a release, it writes that release's folder:

    mkdir release && git archive c0b8c2f | tar -x -C release
    PYTHONPATH=release python tests/release/record.py tests/release/0.1.0

The tests call the same functions on today's gtlib. A stored folder is never edited.
"""

import dataclasses
import inspect
import json
import pickle
import shutil
import sys
from pathlib import Path

import click
import nbformat
from click.testing import CliRunner

import gtlib
from gtlib import views
from gtlib.cli import main
from gtlib.procedures import base
from gtlib.reports import read_parameter_set, write_reports
from gtlib.reports.source import read_source

IDS = ["007", "=1+1", "-5", "+a", "@b", "'quoted", 'say "no"', "a,b", "a;=b", "a\t=b", "two\nlines"]
IDS += ["1e5", "12345678901234567890", "Zoë", "検体", "NA", "2024-01-02", "50%", "'=1"]
RISKS = [(i * 7 % 19 + 1) / 171 for i in range(len(IDS))]
PROCEDURE_PARTS = ["ItemTest", "PoolTest", "Procedure", "Theorems", "any_positive", "either"]
PARAMETER_FILE = """\
version: 1
title: Größe & more
notebooks:
  - notebook: 01_closed_forms.ipynb
    parameters: {pool_risks: [0.2,0.05, 1e-2], procedure: modified_dorfman, equal_risk: 5%}
  - notebook: 02_partition_counterexample.ipynb
    parameters: &drawn {population: 12, mean_risk: 0.04, seed: 010}
  - notebook: 03_dynamic_programming.ipynb
    name: small one
    parameters: {<<: *drawn, risks: "0.3; 1%; 0.02", max_pool_size: null}
  - notebook: 04_simulation_study.ipynb
    parameters: {mean_risks: [0.02,0.15], population: 7, replicates: 1_0, extended_replicates: 2}
  - notebook: 05_pooling_plan.ipynb
    parameters: {roster: worklist.xlsx, sensitivity: 97%, pool_sensitivity: 0.93}
    grid: {procedure: [dorfman], max_pool_size: [4]}
"""


def signature(function):
    """Each parameter's name, kind and default."""

    def default(value):
        return "a function" if inspect.isfunction(value) else repr(value)

    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" = {default(p.default)}")
        for p in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    if not callable(thing):
        return {"value": repr(thing)}
    facts = {"module": thing.__module__, "signature": signature(thing)}
    if inspect.isclass(thing):
        ours = [parent for parent in thing.__mro__ if parent.__module__.startswith("gtlib")]
        public = {n: getattr(thing, n) for parent in ours for n in vars(parent) if n[0] != "_"}
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        facts["attributes"] = sorted({*public, *(f.name for f in fields if f.name[0] != "_")})
        facts["methods"] = {n: signature(v) for n, v in public.items() if inspect.isfunction(v)}
    return facts


def names():
    """Those of gtlib and its views, and those that the manual imports to add a procedure."""
    owners = {gtlib: gtlib.__all__, views: views.__all__, base: PROCEDURE_PARTS}
    return {
        f"{module.__name__}.{name}": describe(getattr(module, name))
        for module, public in owners.items()
        for name in public
        if name[0] != "_"
    }


def flags():
    """For each command, what its arguments and flags take."""
    return {
        name: {
            spelling if isinstance(p, click.Option) else f"argument {place}": {
                "required": p.required,
                "takes a value": not getattr(p, "is_flag", False),
            }
            for place, p in enumerate(command.params)
            for spelling in p.opts
        }
        for name, command in {"": main, **main.commands}.items()
    }


def parameters(notebooks):
    return {path.stem: read_source(path).defaults for path in notebooks}


def plan_json(folder):
    options = "--procedure dorfman --max-pool-size 4 --sensitivity 0.95 --specificity 0.98 --json"
    done = CliRunner().invoke(main, ["plan", str(folder / "worklist.csv"), *options.split()])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def results():
    """Figures that a definition and a seed fix, and that no better search can change."""
    risks = gtlib.draw_risks(0.08, 40, seed=3)
    found = {"draws": risks[:5].tolist()}
    for name in gtlib.PROCEDURES:
        plan = gtlib.plan(risks, name, partition="ordered", assay=gtlib.Assay(0.95, 0.98))
        found[name] = [
            gtlib.plan(risks, name, partition="ordered").expected_tests,
            gtlib.plan(risks[:9], name, max_pool_size=4).expected_tests,
            plan.expected_tests,
            plan.evaluate().overall_sensitivity,
            plan.evaluate().quantile(0.95),
        ]
    study = gtlib.simulation_study([0.01, 0.2], population=30, replicates=2, seed=5, progress=False)
    return found | {"study": study.to_dict("list")}


def searched():
    risks = gtlib.draw_risks(0.03, 40, seed=1)
    return {name: gtlib.plan(risks, name, seed=2).expected_tests for name in gtlib.PROCEDURES}


def runs(folder):
    return {run.name: run.given for run in read_parameter_set(folder / "parameters.yaml").runs}


def headlines(folder, out):
    """The results that each notebook of the folder records for programs."""
    write_reports(read_parameter_set(folder / "parameters.yaml"), out)
    last = {p.stem: nbformat.read(p, as_version=4).cells[-1] for p in sorted(out.glob("*.ipynb"))}
    kind = "application/vnd.gtlib.results+json"
    return {name: cell.outputs[-1].data[kind] for name, cell in last.items()}


def readings(plan, evaluation, assay, roster):
    """What a program would ask of the objects that it pickled."""
    return {
        "plan": [plan.expected_tests, plan.gap, plan.evaluate().variance, len(plan.to_frame())],
        "evaluation": [
            evaluation.quantile(0.9),
            evaluation.expected_rounds,
            evaluation.overall_npv,
        ],
        "assay": [assay.sensitivity, assay.pool_sensitivity, assay.pool_specificity],
        "roster": [list(roster.ids), roster.risks.tolist(), list(roster.other_columns["note"])],
    }


def write(folder, parameter_file=PARAMETER_FILE):
    folder.mkdir(exist_ok=True)
    notebooks = sorted(Path(gtlib.__file__).parents[1].glob("notebooks/*.ipynb"))
    for notebook in notebooks:
        shutil.copy(notebook, folder)
    (folder / "parameters.yaml").write_text(parameter_file, "utf-8")
    roster = gtlib.Roster(tuple(IDS), RISKS, {"note": IDS[::-1]})
    assay = gtlib.Assay(0.99, 0.98, pool_sensitivity=0.9)
    plan = gtlib.plan(RISKS, partition="ordered", assay=assay, max_pool_size=5)
    for name in ("worklist.csv", "worklist.xlsx"):
        gtlib.write_worklist(roster, plan.pools, folder / name)
    objects = (plan, gtlib.evaluate(RISKS, plan.pools, "dorfman", assay=assay), assay, roster)
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects, protocol=4))
    record = {
        "names": names(),
        "flags": flags(),
        "parameters": parameters(notebooks),
        "plan_json": plan_json(folder),
        "results": results(),
        "searched": searched(),
        "runs": runs(folder),
        "headlines": headlines(folder, folder / "reports"),
        "readings": readings(*objects),
        "pools": plan.pools,
    }
    shutil.rmtree(folder / "reports")
    (folder / "record.json").write_text(json.dumps(record, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
